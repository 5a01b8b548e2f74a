package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// MaxMargin is the most steps of margin that a flow can ask for.
const MaxMargin = 4

const (
	// With any margin, a flow is planned to lose this share of what its target
	// allows. From the second step on it is planned to lose at most marginLoss too.
	marginShare, marginLoss = 0.1, 1e-3
	// marginSag is how far each step after the first lowers the floors that are planned for.
	marginSag = 0.05
)

// marginOf is a flow's steps of margin. A battery node is awake in every slot of its
// hops, so a flow that passes one gets none.
func marginOf(f Flow, hops []builder.Hop) int {
	if slices.ContainsFunc(hops, func(h builder.Hop) bool { return h.Alone }) {
		return 0
	}
	return min(max(f.Margin, 0), MaxMargin)
}

// aim returns the reliability to plan a flow for, and lowers its hops' floors, by its margin.
func aim(f Flow, hops []builder.Hop, floor float64) float64 {
	steps := marginOf(f, hops)
	if steps == 0 {
		return f.Reliability
	}
	for i, h := range hops {
		// A link whose own floor is lower than the network's has that much of the sag behind it.
		from := max(h.Floor, floor)
		hops[i].Floor = min(h.Floor, max(from-float64(marginSag*float64(steps-1)), from/2))
	}
	loss := float64((1 - f.Reliability) * marginShare)
	if steps > 1 {
		loss = min(loss, marginLoss)
	}
	return 1 - loss
}

func (n Network) asksForMargin() bool {
	return slices.ContainsFunc(n.Flows, func(f Flow) bool { return f.Margin > 0 })
}

// creditMargin raises the bounds of a policy that was planned for lower floors
// to what they are at the true ones.
func (n Network) creditMargin(p *Policy) {
	if !n.asksForMargin() {
		return
	}
	floors := n.floors()
	for i, bound := range p.Bounds(func(a, b string) float64 { return floors[endsOf(a, b)] }) {
		p.Flows[i].Bound = max(p.Flows[i].Bound, bound)
	}
}
