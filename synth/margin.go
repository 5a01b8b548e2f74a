package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// MaxMargin is the most steps of margin that a flow can ask for.
const MaxMargin = 4

const (
	// With any margin, a flow is planned to lose this share of what its target
	// allows. At the second step it loses at most sureLoss too, which leaves a bound of 99.99% room for patience.
	marginShare, sureLoss = 0.1, 8.5e-5
	// From the third step on it loses at most sagLoss, with floors that are lower by marginSag for each step after the first.
	marginSag, sagLoss = 0.05, 1e-3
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
	loss := float64((1 - f.Reliability) * marginShare)
	switch steps {
	case 0:
		return f.Reliability
	case 1:
		return 1 - loss
	case 2:
		return 1 - min(loss, sureLoss)
	}
	for i, h := range hops {
		// A link whose own floor is lower than the network's has that much of the sag behind it.
		from := max(h.Floor, floor)
		hops[i].Floor = min(h.Floor, max(from-float64(marginSag*float64(steps-1)), from/2))
	}
	// The third step's sag alone would leave a flow less sure than the second did.
	return 1 - min(loss, sagLoss*float64(steps-2)/2)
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
