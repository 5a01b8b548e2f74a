package synth

import (
	"fmt"
	"slices"
)

// change is another list of flows, and the words that tell an operator how to
// get it.
type change struct {
	flows  []Flow
	advice string
}

const (
	// Past manyFlows a plan takes long enough that few changes are tried.
	manyFlows = 200
	// likelyLoad is the busiest node's load up to which many flows are likely to fit.
	likelyLoad = 0.75
)

// changes lists what might make the named flow fit, mildest first. It leaves out
// what the gateway's limit rules out.
func (n Network) changes(late string) []change {
	var deadlines, periods, removal []change
	if i := slices.IndexFunc(n.Flows, func(f Flow) bool { return f.Name == late && !f.Control }); i >= 0 {
		deadlines, periods = n.longerDeadlines(i), n.longerPeriods(i)
		removal = []change{{slices.Delete(slices.Clone(n.Flows), i, i+1), fmt.Sprintf("remove flow %q", late)}}
	}
	stretches, cuts := n.stretches(), n.cuts()
	if len(n.Flows) <= manyFlows {
		return slices.DeleteFunc(slices.Concat(deadlines, periods, stretches, removal, cuts), func(c change) bool {
			n.Flows = c.flows
			return n.overloads(1, n.Bundling != BundlingOff)
		})
	}
	busiest := n.busiestLoad()
	// few keeps the changes at some places among those that are likely to fit.
	few := func(changes []change, places ...int) (kept []change) {
		changes = slices.DeleteFunc(changes, func(c change) bool { return busiest(c.flows) > likelyLoad })
		for _, place := range places {
			if place < len(changes) {
				kept = append(kept, changes[place])
			}
		}
		return kept
	}
	slices.Reverse(deadlines)
	return slices.Concat(few(deadlines, 0), few(periods, 1), few(stretches, 0, 2, 5), few(removal, 0), few(cuts, 0, 3))
}

func (n Network) longerDeadlines(i int) []change {
	var changes []change
	for f := n.Flows[i]; f.Deadline < f.Period; {
		if len(changes) < 8 {
			f.Deadline = min(f.Period, f.Deadline+(f.Deadline+1)/2)
		} else {
			f.Deadline = f.Period
		}
		changes = append(changes, n.replacing(i, f, "a deadline"))
	}
	return changes
}

func (n Network) longerPeriods(i int) []change {
	var changes []change
	for _, factor := range []Slots{2, 4, 10} {
		f := n.Flows[i]
		f.Period *= factor
		f.Deadline = f.Period
		changes = append(changes, n.replacing(i, f, "a period and deadline"))
	}
	return changes
}

func (n Network) replacing(i int, f Flow, what string) change {
	flows := slices.Clone(n.Flows)
	flows[i] = f
	return change{flows, fmt.Sprintf("give flow %q %s of %s", f.Name, what, n.span(f.Deadline))}
}

// stretchQuarters are the factors to slow flows by, in quarters. The last makes a
// period of one slot the longest cycle.
var stretchQuarters = []int64{5, 6, 8, 12, 16, 20, 32, 40, 80, 200, 400, 800, 2000, 4000, 8000, 20_000, 40_000, 4 * MaxCycle}

// stretches slows all flows alike, by factors that leave whole slots, up to the
// longest period.
func (n Network) stretches() []change {
	var changes []change
	longest := int64(n.longestPeriod())
	for _, quarters := range stretchQuarters {
		flows, whole, limit := slices.Clone(n.Flows), true, ""
		stretch := func(s Slots) Slots {
			if int64(s)*quarters > 4*longest {
				limit = ", up to " + n.span(Slots(longest))
				return Slots(longest)
			}
			whole = whole && int64(s)*quarters%4 == 0
			return Slots(int64(s) * quarters / 4)
		}
		for i, f := range flows {
			if !f.Control {
				flows[i].Period, flows[i].Deadline = stretch(f.Period), stretch(f.Deadline)
			}
		}
		if whole {
			changes = append(changes, change{flows, fmt.Sprintf("multiply every period and deadline by %g%s", float64(quarters)/4, limit)})
		}
	}
	return changes
}

// cuts keeps half of the flows, then a quarter, and so on. It keeps those that
// are declared first, which an operator can find in the file.
func (n Network) cuts() []change {
	var declared, control []Flow
	for _, f := range n.Flows {
		if f.Control {
			control = append(control, f)
		} else {
			declared = append(declared, f)
		}
	}
	var changes []change
	for keep := len(declared) / 2; keep > 0; keep /= 2 {
		advice := fmt.Sprintf("remove the flows after %q, keeping %d of %d", declared[keep-1].Name, keep, len(declared))
		changes = append(changes, change{slices.Concat(declared[:keep], control), advice})
	}
	return changes
}
