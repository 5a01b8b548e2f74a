package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/verifier"
)

// auditSlack allows for rounding when chances are compared.
const auditSlack = 1e-11

// stateLimits are tried in turn while a claim fails for want of states. The last
// is exact for the longest active list that a planner uses.
var stateLimits = []int{1 << 15, 1 << 17, 1 << 20}

// checkPromises checks each flow's precedence, response time and bound.
func (a *audit) checkPromises() {
	flows := a.copies
	a.allowForPatience()
	var hops []verifier.Hop
	for _, states := range stateLimits {
		if hops = a.boundHops(flows, states); hops == nil || !slices.ContainsFunc(flows, func(f *auditedFlow) bool {
			bound, _, coarse := a.bound(f, hops)
			return coarse && bound+auditSlack < f.Bound
		}) {
			break
		}
	}
	for _, f := range flows {
		if a.checkSequence(f) && hops != nil {
			a.checkBound(f, hops)
		}
	}
	patient := !slices.ContainsFunc(flows, func(f *auditedFlow) bool { return !f.yields() })
	for _, f := range flows {
		if !f.backup {
			a.checkProtection(f, patient)
		}
	}
}

// checkSequence reports whether every hop of every instance has an entry.
func (a *audit) checkSequence(f *auditedFlow) bool {
	complete := true
	var response Slots
	for instance := range f.trips() {
		// end is the age at which the hops so far are over.
		var end Slots
		for hop := range f.floors {
			h := a.hops[f.hopIndex(instance, hop)]
			if !h.listed {
				a.fault(f.at(), "hop %d of instance %d has no entry", hop, instance)
				complete = false
				continue
			}
			if h.firstAge < end {
				slot := (f.trip.Phase + Slots(instance)*f.trip.Period + h.firstAge) % f.cycle
				a.fault(Violation{Slot: &slot, Flow: f.Name, Backup: f.backup}, "hop %d of instance %d starts before an earlier hop has ended", hop, instance)
			}
			end = max(end, h.lastAge+1)
		}
		response = max(response, f.wait+end)
	}
	// The entries of a bundle were held only to the deadline of the flow that they name.
	if response > f.Deadline && f.Bundles != nil {
		a.fault(f.at(), "its bundles end %d slots after its release, past its deadline of %d", response, f.Deadline)
	}
	if complete && response != f.Response {
		a.fault(f.at(), "its response time is %d slots, and the policy claims %d", response, f.Response)
	}
	return complete
}

// boundHops gives a bound for each item of a.hops, or nil past a limit.
func (a *audit) boundHops(flows []*auditedFlow, maxStates int) []verifier.Hop {
	floors := make([]float64, len(a.hops))
	for _, f := range flows {
		for hop, floor := range f.floors {
			for instance := range f.trips() {
				floors[f.hopIndex(instance, hop)] = floor
			}
		}
	}
	lists, sources := make([][]verifier.Item, 0, len(a.entries)), make([]*Entry, 0, len(a.entries))
	for _, e := range a.entries {
		list := make([]verifier.Item, len(e.items))
		for i, item := range e.items {
			h := a.hops[item.hop]
			list[i] = verifier.Item{Hop: int32(item.hop), First: item.age == h.firstAge, Last: item.age == h.lastAge}
		}
		if len(list) > 0 {
			lists, sources = append(lists, list), append(sources, e.Entry)
		}
	}
	hops, refusal := verifier.Hops(lists, floors, maxStates)
	if refusal != nil {
		e := sources[refusal.List]
		a.fault(Violation{Slot: new(e.Slot), Node: e.Coordinator}, "too much to check: %s", refusal.Cause)
	}
	return hops
}

// bound multiplies the chances of an instance's hops. That is a bound even
// for hops that share lists: each can only gain from any exchange's success, so
// by Harris's inequality they are positively correlated.
func (a *audit) bound(f *auditedFlow, hops []verifier.Hop) (bound float64, worst int, coarse bool) {
	bound = 1
	for instance := range f.trips() {
		chance := 1.0
		for hop := range f.floors {
			h := hops[f.hopIndex(instance, hop)]
			chance, coarse = chance*h.Done, coarse || h.Coarse
		}
		if chance < bound {
			bound, worst = chance, instance
		}
	}
	return bound - f.allowance, worst, coarse
}

func (a *audit) checkBound(f *auditedFlow, hops []verifier.Hop) {
	bound, worst, coarse := a.bound(f, hops)
	caveat := ""
	if coarse {
		caveat = " (its lists have too many states to follow exactly)"
	}
	at := f.at()
	if bound+auditSlack < f.target {
		a.fault(at, "instance %d has a bound of %.12g%s, below the target of %v", worst, bound, caveat, f.target)
	} else if ok := f.Bound >= 0 && f.Bound+auditSlack >= f.target; !ok {
		a.fault(at, "the policy claims a bound of %v, below the target of %v", f.Bound, f.target)
	}
	if bound+auditSlack < f.Bound {
		a.fault(at, "instance %d has a bound of %.12g%s, and the policy claims %v", worst, bound, caveat, f.Bound)
	}
}
