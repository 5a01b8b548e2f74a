// Package sim owns a virtual plant: field nodes on the virtual air, a virtual
// co-processor for the gateway, and a run of the whole stack in virtual time.
// The nodes share no memory with the gateway. It knows nothing of NATS,
// sockets or the real clock.
package sim

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/replay"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/synth"
)

// maxPPM is the standard's limit on how fast or slow a radio's crystal runs.
const maxPPM = 40

// A receive stamp may be off by a symbol. Concurrent floods need radios that
// stamp in hardware, to within a tick of a 16 MHz timer.
const (
	stampJitter   = 16 * time.Microsecond
	captureJitter = 62 * time.Nanosecond
)

// Config describes a plant.
type Config struct {
	Network synth.Network
	// Options are for the gateway's planner.
	Options synth.Options
	Seed    uint64
	// Radio is the gateway's co-processor: one of rcp.Profiles, or zero for the default.
	Radio rcp.Profile
	// LinkQuality, if not zero, replaces the quality of every declared link.
	// Otherwise a link has its measured quality or, without one, its floor.
	LinkQuality float64
	// Trace, if set, takes over the links between the nodes that it knows.
	Trace  *k7.Trace
	Events []Event
	// NoRepair has the gateway announce faults and do nothing about them.
	NoRepair bool
	// RealAgent says that an agent will be the gateway, and not a Run.
	RealAgent bool
}

// Plant is all of a site but the gateway's host. It is not safe for concurrent use.
type Plant struct {
	Queue *vtime.Queue
	// RCP is the gateway's co-processor. On a PHY that has none it is nil, and
	// onChip is set.
	RCP    *rcp.Device
	onChip *onChip
	power  interface {
		PowerOn()
		PowerOff()
	}

	cfg Config
	// declared is the network as the last reload left it, and reloads counts those.
	declared synth.Network
	reloads  int
	joinKeys map[string]frame.Key
	links    *air.Links
	air      *air.Air
	// fields is by node, with nil for the gateway.
	fields     []*fieldNode
	index      map[string]int
	traffic    *traffic
	collisions uint64
	// boots counts the times the gateway was switched on, and gatewayOn says if it is.
	boots     int
	gatewayOn bool
	// restarts counts the agent's restarts, which keep it away until awayUntil.
	restarts  int
	awayUntil time.Duration
}

// NewPlant returns a plant whose nodes have just been switched on.
func NewPlant(cfg Config) (*Plant, error) {
	if err := cfg.Network.Validate(); err != nil {
		return nil, err
	}
	cfg.Network, cfg.Radio = cfg.Network.WithDefaults(), cmp.Or(cfg.Radio, rcp.DefaultProfile())
	n, nodes := cfg.Network, everyNode(cfg)
	p := &Plant{
		Queue: new(vtime.Queue), cfg: cfg, declared: n, joinKeys: map[string]frame.Key{}, links: air.NewLinks(len(nodes)),
		index: map[string]int{}, fields: make([]*fieldNode, len(nodes)), traffic: newTraffic(!cfg.RealAgent), boots: 1, gatewayOn: true,
	}
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i], p.index[node.Name] = node.Name, i
		p.joinKeys[node.Name] = frame.Key(secret(cfg.Seed, "join key "+node.Name)[:len(frame.Key{})])
	}
	p.traffic.declare(n)
	for _, l := range n.Links {
		p.setLink(n, l)
	}
	if cfg.Trace != nil {
		if err := replay.Start(cfg.Trace, p.Queue, p.links, names); err != nil {
			return nil, err
		}
	}
	jitter := stampJitter
	if n.Flood == synth.Concurrent {
		jitter = captureJitter
	}
	p.air = air.New(p.Queue, p.links, air.Config{Seed: cfg.Seed, ByteTime: n.PHY.ByteTime(), Jitter: jitter})
	p.air.OnCollision = p.collide
	clocks := vtime.Stream(cfg.Seed, "clocks")
	for i, node := range nodes {
		radio := p.air.NewRadio(i, randomClock(clocks))
		if node.Name == n.Gateway {
			p.fitGateway(radio)
		} else {
			p.fields[i] = newFieldNode(p, node, radio)
		}
		if i < len(n.Nodes) && p.fields[i] != nil {
			p.fields[i].powerOn()
		}
	}
	return p, p.Schedule(cfg.Events...)
}

// everyNode lists the network's nodes, and then those that reloads will add.
func everyNode(cfg Config) []synth.Node {
	nodes := slices.Clone(cfg.Network.Nodes)
	for _, e := range cfg.Events {
		if e.Kind != Reload {
			continue
		}
		for _, node := range e.Network.WithDefaults().Nodes {
			if !slices.ContainsFunc(nodes, func(known synth.Node) bool { return known.Name == node.Name }) {
				nodes = append(nodes, node)
			}
		}
	}
	return nodes
}

func (p *Plant) setLink(n synth.Network, l synth.Link) {
	p.links.Set(p.index[l.A], p.index[l.B], cmp.Or(p.cfg.LinkQuality, l.Quality, n.Floor(l)))
}

// secret returns 32 bytes that stand in for a real machine's random ones.
func secret(seed uint64, concern string) []byte {
	r, b := vtime.Stream(seed, concern), []byte(nil)
	for range 4 {
		b = binary.LittleEndian.AppendUint64(b, r.Uint64())
	}
	return b
}

// JoinKeys returns, by name, the keys that the nodes were installed with.
func (p *Plant) JoinKeys() map[string][16]byte {
	keys := map[string][16]byte{}
	for name, key := range p.joinKeys {
		keys[name] = key
	}
	return keys
}

func (p *Plant) fitGateway(r *air.Radio) {
	r.SetAddress(uint16(frame.Gateway))
	if p.cfg.Network.PHY.Standard() {
		p.RCP = rcp.New(p.Queue, r, p.cfg.Radio)
		p.power = p.RCP
	} else {
		p.onChip = newOnChip(p.Queue, r)
		p.power = p.onChip
	}
}

// randomClock starts anywhere in the range of a co-processor's 32-bit stamps.
func randomClock(r *rand.Rand) air.Clock {
	return air.Clock{Offset: time.Duration(r.Uint32()) * time.Microsecond, PPM: maxPPM * (2*r.Float64() - 1)}
}

// collide counts an overlap if either frame belongs to a scheduled entry.
func (p *Plant) collide(_ int, a, b []byte) {
	if scheduled(a) || scheduled(b) {
		p.collisions++
	}
}

// scheduled knows a request or a reply, which is encrypted, by its being the
// only kind of frame that is not broadcast.
func scheduled(psdu []byte) bool {
	h, _, err := frame.Peek(psdu)
	return err == nil && h.Dst != frame.Broadcast
}
