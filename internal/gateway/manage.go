package gateway

import (
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Output is what the gateway has to tell the outside.
type Output struct {
	Samples []telemetry.Sample
	Events  []telemetry.Event
}

// Ready says when Manage has work: at each sample, and at each Serve or Idle.
func (g *Gateway) Ready() <-chan struct{} { return g.ready }

// Manage hands the slot loop's results to the manager and its orders back. It
// may plan, which takes a while. It, Reload and the View are for the manager
// goroutine.
func (g *Gateway) Manage() Output {
	settled := slotclock.ASN(g.shared.settled.Load())
	queued := len(g.results)
	if outage := g.shared.outage.Load(); outage != g.outage {
		g.outage = outage
		g.manager.Outage(slotclock.ASN(outage))
	}
	for range queued {
		r := <-g.results
		g.manager.Handle(&r)
	}
	out := g.manager.Advance(settled)
	g.shared.records.store(g.manager.Counters())
	g.settleValues()
	g.checkpoint(len(out.Orders) > 0)
	g.unsent = append(g.unsent, out.Orders...)
	for ; len(g.unsent) > 0 && len(g.orders) < cap(g.orders); g.unsent = g.unsent[1:] {
		g.orders <- g.unsent[0]
	}
	return Output{Samples: out.Samples, Events: out.Events}
}

// Reload takes a changed network or join keys. If it fails, nothing has changed.
func (g *Gateway) Reload(d manager.Declared) error {
	if err := g.CheckLine(d.Network.WithDefaults()); err != nil {
		return err
	}
	return g.manager.Reload(d)
}

// View is what the manager goroutine may ask of the manager directly.
type View interface {
	Mesh() telemetry.Mesh
	Links() []telemetry.Link
	Flows() []telemetry.Flow
	Guaranteed(yield func(flow string, holds bool) bool)
	Nodes() []telemetry.Node
	Network() synth.Network
	Policy() *synth.Policy
	Learned() []synth.Link
	Addresses() []string
	NetworkKey() (frame.Key, uint8)
	Replan() error
}
