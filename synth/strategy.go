package synth

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// strategy is one way in which Default sets up the builder.
type strategy struct {
	// aversion is the router's, to busy relays.
	aversion float64
	// focus steers the loss budget toward busy nodes: 0 shares it equally.
	focus int
	// base is an idle node's claim to the budget, where the busiest has 1.
	base float64
	// claim is the builder's Claim.
	claim float64
	// byDue orders hops by when they are due. The rest applies only then.
	byDue bool
	// lead is the slots that a hop leaves for each hop after it.
	lead float64
	// pace is the part of its deadline that a flow spreads over its hops instead.
	pace float64
	// favour is how many slots earlier the busiest node's hops are due.
	favour int
	// haste shrinks every deadline by this part.
	haste float64
}

// negligibleShare is the part of the smallest budget below which the evaluator
// gives up a state.
const negligibleShare = 1e-4

// inward makes the end of each hop that is nearer the gateway its coordinator.
// Control flows stay pulls.
func inward(w *builder.Workload, flows []Flow, t Tree) {
	depth := func(node string) int {
		if d, ok := t.Depth(node); ok {
			return d
		}
		return math.MaxInt
	}
	for i, f := range flows {
		outbound := false
		for h := range w.Flows[i].Hops {
			from, to := depth(f.Path[h]), depth(f.Path[h+1])
			if from != to {
				outbound = from < to
			}
			if hop := &w.Flows[i].Hops[h]; outbound && !f.Control {
				hop.Coordinator, hop.Peer = hop.Peer, hop.Coordinator
			}
		}
	}
}

// loads gives the least share of slots in which each node must take part.
func loads(w *builder.Workload, flows []Flow, control bool) []float64 {
	load := make([]float64, w.Nodes)
	for i, f := range flows {
		if f.Control && !control {
			continue
		}
		for _, h := range w.Flows[i].Hops {
			share := f.Reliability / (h.Floor * float64(f.Period))
			load[h.Coordinator] += share
			load[h.Peer] += share
		}
	}
	return load
}

// apply sets the workload's tactics, and each hop's budget and due time.
func (s strategy) apply(w *builder.Workload, flows []Flow) {
	load := loads(w, flows, false)
	most := slices.Max(load)
	busiest := builder.Node(slices.Index(load, most))
	price := func(n builder.Node) float64 {
		p := 1.0
		for i := 0; i < s.focus && most > 0; i++ {
			p *= load[n] / most
		}
		return s.base + float64(p)
	}
	least := 1.0
	for i, f := range flows {
		hops, total := w.Flows[i].Hops, 0.0
		for _, h := range hops {
			total += price(h.Coordinator) + price(h.Peer)
		}
		for k := range hops {
			h, after := &hops[k], float64(len(hops)-1-k)
			h.Budget = 1 - math.Pow(f.Reliability, (price(h.Coordinator)+price(h.Peer))/total)
			h.Due = int(float64(float64(f.Deadline)*(1-s.haste)*(1-s.pace*after/float64(len(hops)))) - float64(s.lead*after))
			if h.Coordinator == busiest {
				h.Due -= s.favour
			}
			least = min(least, h.Budget)
		}
		w.Flows[i].Background = f.Control
	}
	w.Tactics = builder.Tactics{ByDue: s.byDue, PassSurplus: true, Claim: s.claim, Negligible: least * negligibleShare}
}
