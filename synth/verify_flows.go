package synth

import "slices"

// maxAuditedHops leaves room for routes that are longer than the tree's.
const maxAuditedHops = 4 * MaxHopInstances

// auditedFlow is a flow of the policy, or its backup.
type auditedFlow struct {
	PlannedFlow
	backup  bool
	payload int
	// allowance is what its patience may cost it.
	target, allowance float64
	// trip is never zero. cycle is its layer's, and wait is the longest for a trip.
	trip        Trip
	cycle, wait Slots
	// floors has an item for each hop, and is nil if the flow is so malformed
	// that its entries have no meaning.
	floors []float64
	// coordinators has an item for each hop, once an entry has named it.
	coordinators []string
	// bases has where each hop's trips start in audit.hops, and bundles its bundle or nil.
	bases   []int
	bundles []*auditedBundle
}

func (f *auditedFlow) at() Violation { return Violation{Flow: f.Name, Backup: f.backup} }

func (f *auditedFlow) trips() int { return int(f.cycle / f.trip.Period) }

func (f *auditedFlow) hopIndex(instance, hop int) int { return f.bases[hop] + instance }

// checkFlows compares the policy's flows with the network's, and reports
// whether they are few enough to go on.
func (a *audit) checkFlows() bool {
	links := make(map[[2]string]Link, len(a.network.Links))
	for _, l := range a.network.Links {
		links[[2]string{min(l.A, l.B), max(l.A, l.B)}] = l
	}
	declared := make(map[string]*Flow, len(a.network.Flows))
	for i, f := range a.network.Flows {
		declared[f.Name] = &a.network.Flows[i]
	}
	a.flows, a.backups, a.bundles = make(map[string]*auditedFlow, len(a.policy.Flows)), map[string]*auditedFlow{}, map[int]*auditedBundle{}
	var hops, all int64
	for i := range a.policy.Flows {
		f := &auditedFlow{PlannedFlow: a.policy.Flows[i]}
		if a.flows[f.Name] != nil {
			a.fault(Violation{Flow: f.Name}, "the policy lists it twice")
			continue
		}
		a.flows[f.Name] = f
		want := declared[f.Name]
		if want != nil {
			f.target, f.payload = want.Reliability, want.Payload
			a.checkDeclared(f, want)
		} else if !f.Control {
			a.fault(Violation{Flow: f.Name}, "the network does not declare flows[%d] of the policy", i)
		}
		floors := a.checkPath(f, links, want != nil && len(want.Path) == 0)
		if !a.checkTrips(f) || floors == nil {
			continue
		}
		f.floors = floors
		copies := []*auditedFlow{f}
		if f.Backup != nil {
			copies = append(copies, a.addBackup(f, links))
		}
		for _, c := range slices.DeleteFunc(copies, func(c *auditedFlow) bool { return c.floors == nil }) {
			if all += int64(len(c.floors)) * int64(c.trips()); all > maxAuditedHops {
				a.fault(c.at(), "too much to check: with it the cycle has more than %d hop instances", maxAuditedHops)
				return false
			}
			a.checkPatience(c)
			hops, c.coordinators, a.copies = a.numberHops(c, hops), make([]string, len(c.floors)), append(a.copies, c)
		}
	}
	for _, f := range a.network.Flows {
		if a.flows[f.Name] == nil {
			a.fault(Violation{Flow: f.Name}, "the policy leaves it out")
		}
	}
	a.hops = make([]auditedHop, hops)
	return true
}

func (a *audit) checkDeclared(f *auditedFlow, want *Flow) {
	at := f.at()
	same := func(what string, got, want Slots) {
		if got != want {
			a.fault(at, "its %s is %d slots, and the network declares %d", what, got, want)
		}
	}
	same("period", f.Period, want.Period)
	if !want.AutoPhase {
		same("phase", f.Phase, want.Phase)
	}
	same("deadline", f.Deadline, want.Deadline)
	if f.Control != want.Control {
		a.fault(at, "control is %t, and in the network it is %t", f.Control, want.Control)
	}
	switch {
	case len(f.Path) < 2: // checkPath says so
	case f.Path[0] != want.From || f.Path[len(f.Path)-1] != want.To:
		a.fault(at, "its path must run from %q to %q", want.From, want.To)
	case len(want.Path) > 0 && !slices.Equal(f.Path, want.Path):
		a.fault(at, "its path is not the declared one, %q", want.Path)
	case len(want.Path) == 0 && !slices.Contains(f.Path, a.network.Gateway):
		a.fault(at, "its path does not pass through gateway %q", a.network.Gateway)
	}
}

// checkPath returns the floor of each hop, or nil if the path is broken. chosen
// is whether the planner chose the path, and so had to avoid weak links.
func (a *audit) checkPath(f *auditedFlow, links map[[2]string]Link, chosen bool) []float64 {
	at := f.at()
	if len(f.Path) < 2 {
		a.fault(at, "its path has no hop")
		return nil
	}
	var floors []float64
	for h, to := range f.Path[1:] {
		from := f.Path[h]
		l, ok := links[[2]string{min(from, to), max(from, to)}]
		if !ok {
			a.fault(at, "hop %d: no link joins %.128q and %.128q", h, from, to)
			continue
		}
		floor := a.network.Floor(l)
		if chosen && l.Quality != 0 && l.Quality < floor {
			a.fault(at, "hop %d: the link between %q and %q was measured at %v, below its floor of %v", h, from, to, l.Quality, floor)
		}
		floors = append(floors, floor)
	}
	if len(floors) < len(f.Path)-1 {
		return nil
	}
	return floors
}
