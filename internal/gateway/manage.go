package gateway

import (
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

// Output is what the gateway has to tell the outside.
type Output struct {
	Samples []telemetry.Sample
	Events  []telemetry.Event
}

// Ready says when Manage has work: at each sample, and at each Serve or Idle.
func (g *Gateway) Ready() <-chan struct{} { return g.ready }

// Manage hands the slot loop's results to the manager and its orders back. It
// may plan, which takes a while. It and the methods below are for the manager
// goroutine.
func (g *Gateway) Manage() Output {
	settled := slotclock.ASN(g.shared.settled.Load())
	for range len(g.results) {
		r := <-g.results
		g.manager.Handle(&r)
	}
	out := g.manager.Advance(settled)
	g.shared.unreadable.Store(g.manager.Unreadable())
	g.unsent = append(g.unsent, out.Orders...)
	for ; len(g.unsent) > 0 && len(g.orders) < cap(g.orders); g.unsent = g.unsent[1:] {
		g.orders <- g.unsent[0]
	}
	return Output{Samples: out.Samples, Events: out.Events}
}

// Mesh sums up the network.
func (g *Gateway) Mesh() telemetry.Mesh { return g.manager.Mesh() }

// Links returns every link that has had an exchange.
func (g *Gateway) Links() []telemetry.Link { return g.manager.Links() }

// Flows returns the declared flows.
func (g *Gateway) Flows() []telemetry.Flow { return g.manager.Flows() }

// Nodes returns the declared nodes.
func (g *Gateway) Nodes() []telemetry.Node { return g.manager.Nodes() }
