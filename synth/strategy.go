package synth

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// strategy is one way in which Default sets up the builder.
type strategy struct {
	// relayPenalty is how many slots of detour a route takes to avoid one slot
	// at a relay that is never idle.
	relayPenalty float64
	// paired takes a longer route where only that leaves a separate one for a backup.
	paired bool
	// busyWeight gives hops at busy nodes more of a flow's loss budget, so that
	// they retire sooner. At 0, all hops share the budget equally.
	busyWeight float64
	// minChance is how likely a hop's turn must be before the hop may keep its
	// peer from less urgent hops.
	minChance float64
	// timing says when hops are due. Without it they go in priority order.
	timing *timing
}

// timing spreads a flow's deadline over its hops.
type timing struct {
	// deadlineCut is the share that is taken off every deadline. Of two instances
	// that are due together, the one with the longer deadline then goes first.
	deadlineCut float64
	// evenShare is the share of the deadline that is divided evenly among the hops.
	evenShare float64
	// lead is the slots that a hop leaves for each hop after it, and lag is the
	// slots that it waits for each before it.
	lead, lag float64
}

// due is the time from a release by which a hop should retire.
func (t *timing) due(deadline Slots, hop, hops int) int {
	after := float64(hops - 1 - hop)
	paced := float64(deadline) * (1 - t.deadlineCut) * (1 - t.evenShare*after/float64(hops))
	// The conversions forbid fused multiply-adds, which only some processors have.
	return int(float64(paced) - float64(t.lead*after) + float64(t.lag*float64(hop)))
}

// negligibleShare is the part of the smallest loss budget below which the
// evaluator gives up a state.
const negligibleShare = 1e-5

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

// loads gives the least share of slots that each node needs for declared flows.
func loads(w *builder.Workload, flows []Flow) []float64 {
	load := make([]float64, w.Nodes)
	for i, f := range flows {
		if f.Control {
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

// apply sets the workload's tactics, and each hop's budget and due time. Slots
// grow with the logarithm of a budget, so each hop's share follows their price.
func (s strategy) apply(w *builder.Workload, flows []Flow, floor float64) {
	load := loads(w, flows)
	most := max(slices.Max(load), math.SmallestNonzeroFloat64)
	price := func(h builder.Hop) float64 { return 2 + s.busyWeight*(load[h.Coordinator]+load[h.Peer])/most }
	least := 1.0
	for i, f := range flows {
		hops, total := w.Flows[i].Hops, 0.0
		target := aim(f, hops, floor)
		for _, h := range hops {
			total += price(h)
		}
		for k, h := range hops {
			hops[k].Budget = 1 - math.Pow(target, price(h)/total)
			if s.timing != nil {
				hops[k].Due = s.timing.due(f.Deadline, k, len(hops))
			}
		}
		w.Flows[i].Background = f.Control
		least = min(least, 1-target)
	}
	w.Tactics = builder.Tactics{ByDue: s.timing != nil, PassSurplus: true, MinChance: s.minChance, Negligible: least * negligibleShare}
}
