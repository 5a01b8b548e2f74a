// Package sim owns a virtual plant: field nodes on the virtual air, a virtual
// co-processor for the gateway, and a run of the whole stack in virtual time.
// The nodes share no memory with the gateway. It knows nothing of NATS,
// sockets or the real clock.
package sim

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/recorp-net/recorp/internal/k7"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/synth"
)

// maxPPM is the standard's limit on how fast or slow a radio's crystal runs.
const maxPPM = 40

// Config describes a plant.
type Config struct {
	Network synth.Network
	// Options are for the gateway's planner.
	Options synth.Options
	Seed    uint64
	// LinkQuality, if not zero, replaces the quality of every declared link.
	// Otherwise a link has its measured quality or, without one, its floor.
	LinkQuality float64
	// Trace, if set, takes over the links between the nodes that it knows.
	Trace  *k7.Trace
	Events []Event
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

	cfg   Config
	links *air.Links
	air   *air.Air
	// fields is by node, with nil for the gateway.
	fields     []*field
	index      map[string]int
	ledger     *ledger
	collisions uint64
	// boots counts the times the gateway was switched on, and gatewayOn says if it is.
	boots     int
	gatewayOn bool
}

// NewPlant returns a plant whose nodes have just been switched on.
func NewPlant(cfg Config) (*Plant, error) {
	if err := cfg.Network.Validate(); err != nil {
		return nil, err
	}
	cfg.Network = cfg.Network.WithDefaults()
	n := cfg.Network
	p := &Plant{
		Queue: new(vtime.Queue), cfg: cfg, links: air.NewLinks(len(n.Nodes)), index: map[string]int{},
		fields: make([]*field, len(n.Nodes)), ledger: newLedger(n), boots: 1, gatewayOn: true,
	}
	names := make([]string, len(n.Nodes))
	for i, node := range n.Nodes {
		names[i], p.index[node.Name] = node.Name, i
	}
	for _, l := range n.Links {
		p.links.Set(p.index[l.A], p.index[l.B], cmp.Or(cfg.LinkQuality, l.Quality, n.Floor(l)))
	}
	if cfg.Trace != nil {
		if err := cfg.Trace.Replay(p.Queue, p.links, names); err != nil {
			return nil, err
		}
	}
	p.air = air.New(p.Queue, p.links, air.Config{Seed: cfg.Seed, ByteTime: n.PHY.ByteTime()})
	p.air.OnCollision = p.collide
	clocks := vtime.Stream(cfg.Seed, "clocks")
	for i, node := range n.Nodes {
		radio := p.air.NewRadio(i, randomClock(clocks))
		if node.Name == n.Gateway {
			p.fitGateway(radio)
		} else {
			p.fields[i] = newField(p, node, radio)
		}
	}
	return p, p.schedule(cfg.Events)
}

func (p *Plant) fitGateway(r *air.Radio) {
	r.SetAddress(uint16(frame.Gateway))
	if p.cfg.Network.PHY.Standard() {
		p.RCP = rcp.New(p.Queue, r, rcp.DefaultProfile())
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

func scheduled(psdu []byte) bool {
	h, _, err := frame.Parse(psdu)
	return err == nil && (h.Kind == frame.KindRequest || h.Kind == frame.KindReply)
}
