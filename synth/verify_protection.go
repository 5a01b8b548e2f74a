package synth

import (
	"math"
	"slices"
)

// patience is a hop's, or 0 if it never goes to the back.
func (f *auditedFlow) patience(hop int) int {
	if hop >= len(f.Patience) {
		return 0
	}
	return f.Patience[hop]
}

// yields reports whether every hop goes to the back before its losses are past all belief.
func (f *auditedFlow) yields() bool {
	const unbelievable, slack = 1e-30, 5
	for h, floor := range f.floors {
		if patience := f.patience(h); patience == 0 || float64(patience) > slack+math.Log(unbelievable)/math.Log1p(-floor) {
			return false
		}
	}
	return true
}

func (a *audit) checkPatience(f *auditedFlow) {
	if f.Patience != nil && (len(f.Patience) != len(f.floors) || slices.Min(f.Patience) < 1 || slices.Max(f.Patience) > math.MaxInt32) {
		a.fault(f.at(), "its patience must be from 1 to %d for each of its %d hops", math.MaxInt32, len(f.floors))
		f.Patience = nil
	}
}

// pairOf gives a hop's coordinator and its peer.
func (f *auditedFlow) pairOf(hop int) [2]string {
	if *f.coordinator(hop) == f.Path[hop] {
		return [2]string{f.Path[hop], f.Path[hop+1]}
	}
	return [2]string{f.Path[hop+1], f.Path[hop]}
}

// allowForPatience works out the most that each flow can lose by going to the back. A hop
// goes there only by a loss that is at least its patience into a run, and each run follows a
// success. A coordinator has at most one success with a peer for each trip of each hop.
func (a *audit) allowForPatience() {
	successes := map[[2]string]float64{}
	for _, f := range a.copies {
		for h, b := range f.bundles {
			if b == nil || b.first == f {
				successes[f.pairOf(h)] += 1 / float64(f.trip.Period)
			}
		}
	}
	for _, f := range a.copies {
		for h, patience := range f.Patience {
			lateLosses := math.Exp(float64(patience)*math.Log1p(-f.floors[h])) / f.floors[h]
			f.allowance += float64(successes[f.pairOf(h)] * float64(f.Period) * lateLosses)
		}
	}
}

// checkProtection checks what a flow claims for the loss of a link or relay. Once a dead
// hop has used up its patience it takes one slot in its place, as a perfect link would. So
// the copy that avoids the loss keeps its bound, if no hop can hold it up for longer.
func (a *audit) checkProtection(f *auditedFlow, patient bool) {
	at, weak := f.at(), a.singlePoints(f)
	switch claims := f.SurvivingBound != 0; {
	case claims && len(weak) > 0:
		a.fault(at, "it claims a surviving bound, but the loss of %.280q stops it", weak[0])
	case claims && !patient:
		a.fault(at, "it claims a surviving bound, but some hop has no patience or far too much, and may starve it")
	case claims && !(f.SurvivingBound > 0 && f.SurvivingBound <= min(f.Bound, f.Backup.Bound)):
		a.fault(at, "it claims a surviving bound of %v, and its two routes have %v and %v", f.SurvivingBound, f.Bound, f.Backup.Bound)
	case f.SinglePoints != nil && !slices.Equal(f.SinglePoints, weak):
		a.fault(at, "its single points of failure are %.280q, and the policy lists others", weak)
	}
}

// singlePoints tries the loss of each relay, and then of each link, of a flow's path.
func (a *audit) singlePoints(f *auditedFlow) (weak []Part) {
	other := f.Path
	if f.Backup != nil {
		other = f.Backup.Path
	}
	spared := map[string]bool{a.network.Gateway: true, f.Path[0]: true, f.Path[len(f.Path)-1]: true}
	for _, node := range f.Path {
		if !spared[node] && slices.Contains(other, node) {
			spared[node], weak = true, append(weak, Part{Node: node})
		}
	}
	crossed := map[[2]string]bool{}
	for h := 1; h < len(other); h++ {
		crossed[[2]string{min(other[h-1], other[h]), max(other[h-1], other[h])}] = true
	}
	for h, to := range f.Path[1:] {
		if link := [2]string{min(f.Path[h], to), max(f.Path[h], to)}; crossed[link] {
			crossed[link], weak = false, append(weak, Part{A: f.Path[h], B: to})
		}
	}
	return weak
}

// addBackup makes a flow's backup a copy of its own, which is held to the same rules.
func (a *audit) addBackup(f *auditedFlow, links map[[2]string]Link) *auditedFlow {
	b := f.Backup
	twin := &auditedFlow{backup: true, target: f.target, payload: f.payload, trip: f.trip, cycle: f.cycle, wait: f.wait, PlannedFlow: PlannedFlow{
		Name: f.Name, Period: f.Period, Phase: f.Phase, Deadline: f.Deadline,
		Path: b.Path, Bound: b.Bound, Response: b.Response, Bundles: b.Bundles, Patience: b.Patience,
	}}
	a.backups[f.Name] = twin
	switch {
	case f.Control || a.network.NoBackup:
		a.fault(f.at(), "it has a backup, which a report flow or a network with backup off may not")
	case len(b.Path) > 1 && (b.Path[0] != f.Path[0] || b.Path[len(b.Path)-1] != f.Path[len(f.Path)-1]):
		a.fault(twin.at(), "its path must run from %q to %q", f.Path[0], f.Path[len(f.Path)-1])
	case len(b.Path) > 1 && slices.Contains(f.Path, a.network.Gateway) && !slices.Contains(b.Path, a.network.Gateway):
		a.fault(twin.at(), "its path does not pass through gateway %q", a.network.Gateway)
	}
	twin.floors = a.checkPath(twin, links, true)
	return twin
}

// addTails puts a layer's backup entries behind the lists that they continue, or else among its entries.
func (a *audit) addTails(layer, first int) {
	type cell struct {
		slot        Slots
		coordinator string
	}
	places := map[cell]int{}
	for i := first; i < len(a.entries) && len(a.layers[layer].BackupEntries) > 0; i++ {
		places[cell{a.entries[i].Slot, a.entries[i].Coordinator}] = i
	}
	for _, tail := range a.inOrder(a.layers[layer].BackupEntries, layer) {
		at := Violation{Slot: new(tail.Slot), Node: tail.Coordinator}
		if len(tail.Service) == 0 {
			a.fault(at, "its list of backups is empty")
		}
		i, continues := places[cell{tail.Slot, tail.Coordinator}]
		if !continues || a.entries[i].tail != nil {
			a.entries = append(a.entries, auditedEntry{Entry: &Entry{Slot: tail.Slot, Offset: tail.Offset, Coordinator: tail.Coordinator}, layer: layer, tail: tail})
			continue
		}
		if a.entries[i].tail = tail; tail.Offset != a.entries[i].Offset {
			a.fault(at, "its backups are on offset %d, and the list that they continue is on %d", tail.Offset, a.entries[i].Offset)
		}
	}
}
