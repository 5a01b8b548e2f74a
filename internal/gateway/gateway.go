// Package gateway joins the gateway's two halves: the slot loop, which drives
// the radio, and the network manager. Each half belongs to one goroutine, and
// bounded queues lie between them, so the slot loop never waits. The agent and
// the simulator both run it. It knows nothing of NATS, sockets or logs.
package gateway

import (
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// resultBacklog holds what a busy mesh yields while a large network is planned.
	resultBacklog = 8192
	orderBacklog  = 256
)

// Config is what a gateway starts from.
type Config struct {
	manager.Config
	// Baud is the rate of the line to the radio, or 0 if there is none.
	Baud int
	// Bus and Nodes bear on the shortest slot, and Bus on when frames are handed over.
	Bus   timing.Bus
	Nodes timing.NodeKind
	// Source gives the packets of flows that start at the gateway, on the slot
	// goroutine. Without it they come from Send.
	Source mesh.Source
	// Uptime is a clock that outlasts the process and never goes back. Resume and Save need it.
	Uptime func() time.Duration
	// Resume, if set, is the last checkpoint of an earlier process, which must have ended.
	Resume *Checkpoint
	// Save, if set, is given each checkpoint on the manager goroutine. Nil means
	// that the last is no longer to be used.
	Save func(*Checkpoint, error)
}

// Gateway is a base station. Each method says which goroutine may call it.
type Gateway struct {
	// Resumed is set if the gateway went on from Config.Resume. If it could not, NotResumed says why.
	Resumed    bool
	NotResumed error

	uptime func() time.Duration
	saver  saver
	slot   time.Duration
	line   timing.Line
	loop   slotLoop

	View
	manager *manager.Manager
	// unsent holds the orders that found their queue full.
	unsent []mesh.Order
	// outage is the last that the manager was told of.
	outage uint64

	results chan mesh.Result
	orders  chan mesh.Order
	ready   chan struct{}
	shared  shared

	downlink downlink
	tap      atomic.Pointer[tap]
}

// shared is written by the slot goroutine and read by any.
type shared struct {
	// asn is the present slot. All results of slots before settled are queued.
	asn, settled atomic.Uint64
	// wallZero is the wall time of slot 0 in Unix nanoseconds.
	wallZero                                 atomic.Int64
	served, missed, serialGarbage, overflows atomic.Uint64
	// air is counted by the slot goroutine, and records by the manager's.
	air, records counters
	recent       recent
	// outage is the last slot in which the radio is known to have been lost, or 0.
	outage atomic.Uint64
	// zero is as in a Checkpoint, once placed is set.
	zero   atomic.Int64
	placed atomic.Bool
}

type counters struct{ garbage, foreign, rejected, rivals atomic.Uint64 }

func (c *counters) store(from mesh.Counters) {
	c.garbage.Store(from.Garbage)
	c.foreign.Store(from.Foreign)
	c.rejected.Store(from.Rejected)
	c.rivals.Store(from.Rivals)
}

// New returns a gateway with no radio. It refuses a network that cannot be
// planned, or whose slot is too short for the line.
func New(cfg Config) (*Gateway, error) {
	var notResumed error
	if c := cfg.Resume; c != nil {
		resumed := cfg
		resumed.Start = c.asnAt(cfg.Uptime())
		m, start, err := manager.Resume(resumed.Config, &c.Checkpoint)
		if notResumed = err; err == nil {
			return build(resumed, m, start)
		}
	}
	m, start, err := manager.New(cfg.Config)
	if err != nil {
		return nil, err
	}
	cfg.Resume = nil
	g, err := build(cfg, m, start)
	if err == nil {
		g.NotResumed = notResumed
	}
	return g, err
}

func build(cfg Config, m *manager.Manager, start mesh.GatewayConfig) (*Gateway, error) {
	n := m.Network()
	g := &Gateway{
		uptime: cfg.Uptime, saver: saver{save: cfg.Save},
		slot: n.Slot, line: timing.Line{Baud: cfg.Baud, ByteTime: n.PHY.ByteTime(), Bus: cfg.Bus, Nodes: cfg.Nodes}, manager: m, View: m,
		results: make(chan mesh.Result, resultBacklog), orders: make(chan mesh.Order, orderBacklog), ready: make(chan struct{}, 1),
	}
	if err := g.CheckLine(n); err != nil {
		return nil, err
	}
	start.Source, start.Emit = cfg.Source, g.emit
	if g.downlink.boxes.Store(&mailboxes{}); cfg.Source == nil {
		start.Source = g.downlink.sample
	}
	payload := n.PHY.MaxPayload()
	g.loop = slotLoop{node: mesh.NewGatewayNode(start), packets: make([]byte, (resultBacklog+2)*payload), payload: payload}
	g.loop.origin.ASN = cfg.Start
	if cfg.Resume != nil {
		// The time up to the first radio is one more outage.
		g.Resumed, g.loop.lost = true, true
		g.shared.zero.Store(int64(cfg.Resume.Zero))
		g.shared.placed.Store(true)
	}
	g.mark(cfg.Start, 0)
	return g, nil
}

// CheckLine refuses a network, with its defaults, that the line to the radio cannot serve.
// Any goroutine may call it.
func (g *Gateway) CheckLine(n synth.Network) error {
	if g.line.Serial() && !n.PHY.Standard() {
		return synth.Faults{{Field: "phy", Cause: "a co-processor has only the standard " + synth.OQPSK + " PHY; others can be planned and simulated"}}
	}
	payload := 0
	for _, f := range n.Flows {
		payload = max(payload, f.Payload)
	}
	if err := g.line.Check(n.Slot, payload); err != nil {
		return synth.Faults{{Field: "slot", Cause: err.Error()}}
	}
	return nil
}

// ASN returns the present slot, to within a batch. Any goroutine may call it.
func (g *Gateway) ASN() slotclock.ASN { return slotclock.ASN(g.shared.asn.Load()) }

// Wall labels a slot's start with wall time. Any goroutine may call it.
func (g *Gateway) Wall(asn slotclock.ASN) time.Time {
	return time.Unix(0, g.shared.wallZero.Load()).Add(time.Duration(asn) * g.slot)
}

// Rivals counts the beacons heard from another gateway with this network's PAN. Any goroutine may call it.
func (g *Gateway) Rivals() uint64 { return g.shared.air.rivals.Load() }

// Slots returns the slot loop's record. Any goroutine may call it.
func (g *Gateway) Slots() telemetry.Slots {
	s := &g.shared
	return telemetry.Slots{
		Served: s.served.Load(), Missed: s.missed.Load(), SerialGarbage: s.serialGarbage.Load(),
		AirGarbage: s.air.garbage.Load() + s.records.garbage.Load(), AirForeign: s.air.foreign.Load(),
		AirRejected: s.air.rejected.Load() + s.records.rejected.Load(), Overflows: s.overflows.Load(),
	}
}
