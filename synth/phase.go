package synth

import (
	"math"
	"slices"
)

// settlePhases gives each flow whose phase is left to the planner the one that it has in
// old, which may be nil. That phase is then as good as declared. Any other starts
// from the commonest declared for its period, so that it can share those flows' bundles.
func (n Network) settlePhases(old *Policy) {
	type timing struct{ period, phase Slots }
	counts, commonest, running := map[timing]int{}, map[Slots]Slots{}, map[string]timing{}
	for _, f := range n.Flows {
		if t := (timing{f.Period, f.Phase}); !f.AutoPhase && !f.Control {
			if counts[t]++; counts[t] > counts[timing{f.Period, commonest[f.Period]}] {
				commonest[f.Period] = f.Phase
			}
		}
	}
	if old != nil {
		for _, f := range old.Flows {
			running[f.Name] = timing{f.Period, f.Phase}
		}
	}
	for i := range n.Flows {
		if f, was := &n.Flows[i], running[n.Flows[i].Name]; f.AutoPhase && was.period == f.Period && was.phase >= 0 && was.phase < f.Period {
			f.Phase, f.AutoPhase = was.phase, false
		} else if f.AutoPhase {
			f.Phase = commonest[f.Period]
		}
	}
}

func (n Network) hasAutoPhase() bool {
	return slices.ContainsFunc(n.Flows, func(f Flow) bool { return f.AutoPhase })
}

// spreadPhase is the k-th of a sequence of phases that covers a period evenly, however long the sequence is.
func spreadPhase(k int, period Slots) Slots {
	_, fraction := math.Modf(float64(float64(k) * math.Phi))
	return Slots(fraction * float64(period))
}

// alignedStarts is how many starts the trips of one period are brought to.
const alignedStarts = 4

// align has flows with scattered phases wait for trips that start together, so that
// they can be bundled, where their deadlines allow it. It reports whether any does.
func (l *layout) align() (changed bool) {
	for i, r := range l.riders {
		step := max(r.trip.Period/alignedStarts, 1)
		if r.trip.Phase = (r.trip.Phase + step - 1) / step * step; r.trip.Phase >= r.trip.Period {
			r.trip.Phase = 0
		}
		if !r.Control && r.trip != l.riders[i].trip && r.window() >= r.demand.want {
			l.riders[i], changed = r, true
		}
	}
	return changed
}
