// Package gateway joins the gateway's two halves: the slot loop, which drives
// the radio, and the network manager. Each half belongs to one goroutine, and
// bounded queues lie between them, so the slot loop never waits. The agent and
// the simulator both run it. It knows nothing of NATS, sockets or logs.
package gateway

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/manager"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/internal/timing"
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
	Network synth.Network
	Options synth.Options
	// Baud is the rate of the line to the radio, or 0 if there is none.
	Baud int
	// Seed must differ from one run to the next.
	Seed [32]byte
	// FirstASN is the slot at which the first radio starts.
	FirstASN slotclock.ASN
	// Source gives the packets of flows that start at the gateway, on the slot
	// goroutine. Without it they are empty.
	Source mesh.Source
}

// Gateway is a base station. Each method says which goroutine may call it.
type Gateway struct {
	slot time.Duration
	loop slotLoop

	manager *manager.Manager
	// unsent holds the orders that found their queue full.
	unsent []mesh.Order

	results chan mesh.Result
	orders  chan mesh.Order
	ready   chan struct{}
	shared  shared
}

// shared is written by the slot goroutine and read by any.
type shared struct {
	// asn is the present slot. All results of slots before settled are queued.
	asn, settled atomic.Uint64
	// wallZero is the wall time of slot 0 in Unix nanoseconds.
	wallZero                                             atomic.Int64
	served, missed, serialGarbage, airGarbage, overflows atomic.Uint64
	// unreadable is the manager goroutine's count of garbage.
	unreadable atomic.Uint64
}

// New returns a gateway with no radio. It refuses a network that cannot be
// planned, or whose slot is too short for the line.
func New(cfg Config) (*Gateway, error) {
	m, first, err := manager.New(cfg.Network, cfg.Options, cfg.FirstASN)
	if err != nil {
		return nil, err
	}
	n := cfg.Network.WithDefaults()
	line, payload := timing.Line{Baud: cfg.Baud, ByteTime: n.PHY.ByteTime()}, 0
	for _, f := range n.Flows {
		payload = max(payload, f.Payload)
	}
	if line.Serial() && !n.PHY.Standard() {
		return nil, synth.Faults{{Field: "phy", Cause: "a co-processor has only the standard " + synth.OQPSK + " PHY; others can be planned and simulated"}}
	}
	if err := line.Check(n.Slot, payload); err != nil {
		return nil, synth.Faults{{Field: "slot", Cause: err.Error()}}
	}
	g := &Gateway{
		slot: n.Slot, manager: m,
		results: make(chan mesh.Result, resultBacklog), orders: make(chan mesh.Order, orderBacklog), ready: make(chan struct{}, 1),
	}
	node := mesh.NewGateway(mesh.GatewayConfig{
		PAN: mesh.PANOf(n.Name), Epoch: frame.Epoch(rand.NewChaCha8(cfg.Seed).Uint64()) | 1,
		Slot: n.Slot, Concurrent: n.Flood == synth.Concurrent, First: first, Source: cfg.Source, Emit: g.emit,
	})
	g.loop = slotLoop{node: node, line: line, packets: make([]byte, (resultBacklog+2)*payload), payload: payload}
	g.loop.origin.ASN = cfg.FirstASN
	g.mark(cfg.FirstASN, 0)
	return g, nil
}

// ASN returns the present slot, to within a batch. Any goroutine may call it.
func (g *Gateway) ASN() slotclock.ASN { return slotclock.ASN(g.shared.asn.Load()) }

// Wall labels a slot's start with wall time. Any goroutine may call it.
func (g *Gateway) Wall(asn slotclock.ASN) time.Time {
	return time.Unix(0, g.shared.wallZero.Load()).Add(time.Duration(asn) * g.slot)
}

// Slots returns the slot loop's record. Any goroutine may call it.
func (g *Gateway) Slots() telemetry.Slots {
	s := &g.shared
	return telemetry.Slots{
		Served: s.served.Load(), Missed: s.missed.Load(), SerialGarbage: s.serialGarbage.Load(),
		AirGarbage: s.airGarbage.Load() + s.unreadable.Load(), Overflows: s.overflows.Load(),
	}
}
