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
	// EventsWait holds the events back until StartEvents, except for the links
	// that are set at time 0, which describe the site.
	EventsWait bool
	// JoinKeys are, by name, those that the nodes are installed with. The other
	// nodes get keys made from the seed.
	JoinKeys map[string][16]byte
	// Hosted names the field nodes that are not simulated. Each gets a
	// co-processor like the gateway's, for a real node to drive.
	Hosted []string
	// Protocol1 names the simulated nodes that speak only that.
	Protocol1 []string
	// Memory, if not zero, is what every simulated node has for policies, whatever is declared.
	Memory int
	// Firmware, if set, starts a simulated node's program each time that it is switched on.
	// It returns nil for a node that is to run the mesh's own code.
	Firmware func(Board) Program
}

// Plant is all of a site but the gateway's host. It is not safe for concurrent use.
type Plant struct {
	Queue *vtime.Queue
	// OnEvent, if set, is told of each scheduled event once it has been applied.
	OnEvent func(Event)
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
	clocks   *rand.Rand
	// fields is by node, with nil for the gateway and the hosted nodes.
	fields []*fieldNode
	hosted map[string]*hostedNode
	// traced is how many of the first nodes a trace may know.
	traced int
	// intact holds each link that an event has changed, as it was before.
	intact     map[linkEnds]air.Pair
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
	n, nodes := cfg.Network, cfg.EveryNode()
	p := &Plant{
		Queue: new(vtime.Queue), cfg: cfg, declared: n, joinKeys: map[string]frame.Key{}, links: air.NewLinks(len(nodes)),
		index: map[string]int{}, fields: make([]*fieldNode, len(nodes)), traffic: newTraffic(!cfg.RealAgent), boots: 1, gatewayOn: true,
		clocks: vtime.Stream(cfg.Seed, "clocks"), hosted: map[string]*hostedNode{}, traced: len(nodes), intact: map[linkEnds]air.Pair{},
	}
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i], p.index[node.Name] = node.Name, i
		p.joinKeys[node.Name] = p.seededKey(node.Name)
	}
	p.installKeys(cfg.JoinKeys)
	if err := cfg.CheckHosted(); err != nil {
		return nil, err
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
	for i, node := range nodes {
		p.fit(i, node)
		if i < len(n.Nodes) && p.fields[i] != nil {
			p.fields[i].powerOn()
		}
	}
	if !cfg.EventsWait {
		return p, p.Schedule(cfg.Events...)
	}
	for _, e := range cfg.Events {
		if err := p.check(e); err != nil {
			return nil, err
		}
		if e.describesSite() {
			p.apply(e)
		}
	}
	return p, nil
}

// fit gives a node its radio, and whatever drives that.
func (p *Plant) fit(i int, node synth.Node) {
	switch radio := p.air.NewRadio(i, randomClock(p.clocks)); {
	case node.Name == p.cfg.Network.Gateway:
		p.fitGateway(radio)
	case slices.Contains(p.cfg.Hosted, node.Name):
		p.hosted[node.Name] = newHostedNode(p, i, radio)
	default:
		p.fields[i] = newFieldNode(p, node, radio)
	}
}

// EveryNode lists the network's nodes, and then those that reloads will add.
func (cfg Config) EveryNode() []synth.Node {
	nodes := slices.Clone(cfg.Network.WithDefaults().Nodes)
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
	delete(p.intact, p.ends(l.A, l.B))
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

func (p *Plant) seededKey(node string) frame.Key {
	return frame.Key(secret(p.cfg.Seed, "join key "+node)[:len(frame.Key{})])
}

func (p *Plant) installKeys(keys map[string][16]byte) {
	for name, key := range keys {
		p.joinKeys[name] = key
	}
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
func (p *Plant) collide(_ int, a, b air.Sent) {
	if scheduled(a) || scheduled(b) {
		p.collisions++
	}
}

// scheduled knows a request or a reply by its being the only kind of frame that has
// one destination and does not wait for a clear channel.
func scheduled(f air.Sent) bool {
	h, _, err := frame.Peek(f.PSDU)
	return err == nil && h.Dst != frame.Broadcast && !f.CCA
}
