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

// changes lists what might make the named flow fit, mildest first.
func (n Network) changes(late string) []change {
	i := slices.IndexFunc(n.Flows, func(f Flow) bool { return f.Name == late && !f.Control })
	if i < 0 {
		return slices.Concat(n.stretches(), n.cuts())
	}
	removal := change{slices.Delete(slices.Clone(n.Flows), i, i+1), fmt.Sprintf("remove flow %q", late)}
	return slices.Concat(n.longerDeadlines(i), n.longerPeriods(i), n.stretches(), []change{removal}, n.cuts())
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

// stretches slows all flows alike, by factors that leave whole slots.
func (n Network) stretches() []change {
	var changes []change
	for _, quarters := range []Slots{5, 6, 8, 12, 16, 20, 32, 40, 80, 200, 400} {
		flows, whole := slices.Clone(n.Flows), true
		for i, f := range flows {
			if !f.Control {
				whole = whole && f.Period*quarters%4 == 0 && f.Deadline*quarters%4 == 0
				flows[i].Period, flows[i].Deadline = f.Period*quarters/4, f.Deadline*quarters/4
			}
		}
		if whole {
			changes = append(changes, change{flows, fmt.Sprintf("multiply every period and deadline by %g", float64(quarters)/4)})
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
