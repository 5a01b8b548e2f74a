package compile

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// marginPlans is the most plans that the search for margin makes, and marginWork
// the most service-list items that they may have in all. A large mesh gets largePlans,
// and one with backups backedPlans.
const marginPlans, marginWork, largePlans, backedPlans = 12, 400_000, 2, 4

// sureStep is the last step of margin that may take a backup's from it.
const sureStep = 2

// marginSearch raises flows' margins a step at a time, by priority, for as long as they fit.
type marginSearch struct {
	job job
	// base has no margin, and best the most that has fitted.
	base, best *Draft
	// steps is by flow, as in best.
	steps map[string]int
	plans int
}

// withMargin spends the slots that a draft leaves idle.
func (j job) withMargin(base *Draft) *Draft {
	// A large mesh that is still growing is soon planned again, and margin would only make its shares slower to send.
	growing := j.Speedup > 1 && base.Wire.Pace() > largePace
	if j.Network.NoMargin || growing || !j.plansByDefault() || len(j.Network.Flows) == 0 {
		return base
	}
	items := 1
	for _, l := range base.Plan.AllLayers() {
		for _, e := range l.Entries {
			items += len(e.Service)
		}
	}
	s := marginSearch{job: j, base: base, best: base, steps: map[string]int{}, plans: min(max(marginWork/items, 2), marginPlans)}
	if base.Wire.Pace() > 2*largePace {
		s.plans = largePlans
	}
	rising, first := j.Network.Ranked(), 1
	backed := len(base.Backups()) > 0
	if !backed && s.fits(rising, synth.MaxMargin) {
		return s.best
	}
	if backed {
		s.plans = min(s.plans, backedPlans)
	}
	if s.fits(rising, sureStep) {
		first = sureStep + 1
	}
	if backed && first > sureStep {
		// A backup does as much for a flow whose links sag, so only what all can have is tried.
		for step := synth.MaxMargin; step >= first && j.bare(s.best) == 0; step-- {
			if s.fits(rising, step) {
				break
			}
		}
		return s.best
	}
	for step := first; step <= synth.MaxMargin && len(rising) > 0; step++ {
		rising = s.raise(rising, step)
	}
	return s.best
}

func (s *marginSearch) fits(flows []synth.Flow, step int) bool {
	ok, _ := s.try(flows, step)
	return ok
}

// raise gives a step to as many of the ranked flows as it can, and returns those
// that may take another.
func (s *marginSearch) raise(flows []synth.Flow, step int) []synth.Flow {
	ok, late := s.try(flows, step)
	if ok {
		return flows
	}
	// A short deadline that has no room for more must not hold back longer ones.
	if i := slices.IndexFunc(flows, func(f synth.Flow) bool { return f.Name == late }); i >= 0 {
		short := func(f synth.Flow) bool { return f.Deadline <= flows[i].Deadline }
		if longer := slices.DeleteFunc(slices.Clone(flows), short); len(longer) > 0 {
			s.raiseSome(slices.DeleteFunc(slices.Clone(flows), func(f synth.Flow) bool { return !short(f) }), step, 1)
			return s.raise(longer, step)
		}
	}
	s.raiseSome(flows, step, 3)
	return nil
}

// raiseSome bisects for the flows of highest priority that can take a step, where all cannot.
func (s *marginSearch) raiseSome(flows []synth.Flow, step, tries int) {
	for low, high := 0, len(flows); tries > 0 && high-low > 1; tries-- {
		middle := (low + high) / 2
		if ok, _ := s.try(flows[:middle], step); ok {
			low = middle
		} else {
			high = middle
		}
	}
}

// try plans with some flows at a step, and keeps the result if it serves.
// Otherwise it names the flow that missed its deadline, if one did.
func (s *marginSearch) try(raised []synth.Flow, step int) (ok bool, late string) {
	if s.plans--; s.plans < 0 {
		return false, ""
	}
	j, steps := s.job, maps.Clone(s.steps)
	for _, f := range raised {
		steps[f.Name] = step
	}
	j.Network.Flows = slices.Clone(j.Network.Flows)
	for i, f := range j.Network.Flows {
		j.Network.Flows[i].Margin = steps[f.Name]
	}
	d, err := j.plan(nil)
	if u, misfit := errors.AsType[*synth.Unschedulable](err); misfit {
		return false, u.Flow
	}
	if err == nil {
		d, err = j.withReportsLike(d, s.base)
	}
	if err == nil {
		d, err = j.protectLike(d, s.base, s.spareBackups(raised, step))
	}
	if err != nil || step > sureStep && j.bare(d) > j.bare(s.best) || !keepsAlarms(d.Plan, s.base.Plan) || !quickToSend(d, s.base, j.Old) || j.excess(d) > j.excess(s.base) || j.tooFull(d) != nil {
		return false, ""
	}
	s.best, s.steps = d, steps
	return true, ""
}

// lightLoad is the share of the gateway's limit up to which no backup gives way to margin.
const lightLoad = 0.37

// spareBackups is how many backups may give way to a step for some flows. Past a light load
// there is seldom room for both, and up to a third do if that brings every flow to the sure step.
func (s *marginSearch) spareBackups(raised []synth.Flow, step int) int {
	n, load := s.job.Network, 0.0
	for _, f := range s.base.Plan.Flows {
		for h, to := range f.Path[1:] {
			if !f.Control && (to == n.Gateway || f.Path[h] == n.Gateway) {
				load += f.Bound / n.MinLinkQuality / float64(f.Period)
			}
		}
	}
	if load <= lightLoad || step != sureStep || len(raised) < len(n.Flows) {
		return 0
	}
	return len(s.base.Backups()) / 3
}

// bare counts the flows and backups that have no margin to speak of.
func (j job) bare(d *Draft) (count int) {
	const share = 0.3
	targets := make(map[string]float64, len(j.Network.Flows))
	for _, f := range j.Network.Flows {
		targets[f.Name] = f.Reliability
	}
	for _, f := range d.Flat.Flows {
		if !f.Control && 1-f.Bound > share*(1-targets[cmp.Or(f.BackupOf, f.Name)]) {
			count++
		}
	}
	return count
}

// keepsAlarms reports whether every node that had an alarm bound still has one.
// It may be longer, since margin takes spare slots in which alarms travel.
func keepsAlarms(p, base *synth.Policy) bool {
	for i, n := range p.Nodes {
		if base.Nodes[i].Alarm > 0 && n.Alarm == 0 {
			return false
		}
	}
	return true
}

// quickToSend reports whether a draft takes little longer than a plainer one to replace an old one, which may be nil.
func quickToSend(d, plain, old *Draft) bool {
	const slack = 4
	return old == nil || Floods(d, old) <= 5*Floods(plain, old)/4+slack
}
