package synth

import (
	"cmp"
	"fmt"
)

// Unschedulable is the error for a valid network whose flows do not fit.
type Unschedulable struct {
	// Flow is the first flow to reach its deadline short of its target.
	Flow string
	// Node is the bottleneck: the busiest node on that flow's route while the
	// flow waited.
	Node string

	network Network
	options Options
	// first is the first cycle of the layering that was tried.
	first Slots
}

// Error names the flow and the bottleneck. Remedy says what to do about it.
func (u *Unschedulable) Error() string {
	return fmt.Sprintf("unschedulable: flow %q cannot reach its reliability target by its deadline; the bottleneck is node %q", u.Flow, u.Node)
}

// Remedy words a change to the flows that it has planned and found to fit, or
// says that it found none. It costs up to a few dozen calls of Plan, and 8 on a
// large network. Control flows stay as they are, and reserved slots recur as often as they did.
func (u *Unschedulable) Remedy() string {
	return u.RemedyFor(u.network, func(n Network) bool {
		_, err := Plan(n, u.optionsFor(n))
		return err == nil
	})
}

// RemedyFor is Remedy for a caller that derives control flows or options from
// the network before it calls Plan. It tries changes to n, the network as it
// was declared, and asks fits whether each can be planned.
func (u *Unschedulable) RemedyFor(n Network, fits func(Network) bool) string {
	n = n.WithDefaults()
	planned := n
	if cmp.Or(u.options.Planner, Default) != Default {
		planned.Bundling = BundlingOff
	}
	for _, c := range planned.changes(u.Flow) {
		changed := n
		changed.Flows = c.flows
		if changed.Validate() == nil && fits(changed) {
			return c.advice
		}
	}
	return "no longer deadline, longer period or shorter list of flows that was tried would fit"
}

// optionsFor fits the options to a network with other periods.
func (u *Unschedulable) optionsFor(n Network) Options {
	o := u.options
	cycle := lcm(u.first, n.Cycle())
	switch {
	case len(o.Reserved) == 0:
		o.Cycle, o.Cycles = 0, nil
	case o.Cycle > 0 && cycle <= MaxCycle:
		o.Cycle, o.Reserved = cycle, repeated(o.Reserved, u.first, cycle)
	default:
		// The first cycle keeps the reserved slots, and longer ones take the slower flows.
		o.Cycle, o.Cycles = 0, append([]Slots{u.first}, o.Cycles[min(1, len(o.Cycles)):]...)
		for _, factor := range []Slots{12, 10, 10, 10, 5, 2, 2} {
			if next := o.Cycles[len(o.Cycles)-1] * factor; next <= MaxCycle {
				o.Cycles = append(o.Cycles, next)
			}
		}
	}
	return o
}
