package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
)

// Unrolled returns the same policy as one cycle of format 1, without the trips that
// no instance takes. A few offsets may differ, to keep the no-repeat rule. The
// policy must be one that Verify accepts for n.
//
// It returns p itself if that is of format 1 or cannot be said in it: where an
// instance waits for its trip, the cycle would pass MaxCycle or MaxHopInstances,
// flows are bundled, or there are too few channels to keep that rule.
func (p *Policy) Unrolled(n Network) *Policy {
	cycle, ok := p.commonCycle()
	if p.Format == PolicyFormat || !ok || p.Bundled() {
		return p
	}
	folded := p
	p = p.Flat()
	u := &Policy{Format: PolicyFormat, Slots: cycle, Flows: slices.Clone(p.Flows), Reserved: repeated(p.Reserved, p.Slots, cycle), Nodes: p.Nodes}
	flows := make(map[string]PlannedFlow, len(p.Flows))
	for i, f := range p.Flows {
		flows[f.Name], u.Flows[i].Trip = f, Trip{}
	}
	u.Entries = []Entry{}
	for _, l := range p.AllLayers() {
		for start := Slots(0); start < cycle; start += l.Slots {
			for _, e := range l.Entries {
				e.Slot += start
				if e.Service = taken(e, l.Slots, cycle, flows); len(e.Service) > 0 {
					u.Entries = append(u.Entries, e)
				}
			}
		}
	}
	slices.SortStableFunc(u.Entries, func(a, b Entry) int { return cmp.Compare(a.Slot, b.Slot) })
	w, entries, _ := u.asWorkload(0, func(_, _ string) float64 { return 1 })
	w.Channels = len(n.WithDefaults().Channels)
	offsets, ok := amender.Offsets(w, entries, len(folded.Flows))
	if !ok {
		return folded
	}
	for i, offset := range offsets {
		u.Entries[i].Offset = offset
	}
	return u.folded()
}

// commonCycle returns the shortest cycle that holds every layer and every period,
// and whether the policy can be unrolled into it.
func (p *Policy) commonCycle() (Slots, bool) {
	cycle := p.AllLayers()[len(p.Layers)].Slots
	bundles := map[int][2]Slots{}
	for _, f := range p.Flat().Flows {
		for _, number := range f.Bundles {
			if releases, known := bundles[number]; number > 0 && known && releases != [2]Slots{f.Period, f.Phase} {
				return 0, false
			}
			bundles[number] = [2]Slots{f.Period, f.Phase}
		}
		if t := f.Trips(); f.Period%t.Period != 0 || f.Phase%t.Period != t.Phase {
			return 0, false
		}
		cycle = lcm(cycle, f.Period)
	}
	var hops int64
	for _, f := range p.Flows {
		hops += int64(len(f.Path)-1) * int64(cycle/f.Period)
	}
	return cycle, cycle <= MaxCycle && hops <= MaxHopInstances
}

// taken lists those of an entry's trips that an instance takes, as instances of the
// whole cycle. The entry's slot is one of that cycle.
func taken(e Entry, layer, cycle Slots, flows map[string]PlannedFlow) []Service {
	var list []Service
	for _, s := range e.Service {
		f := flows[s.Flow]
		t := f.Trips()
		age := (e.Slot + layer - t.Phase - Slots(s.Instance)*t.Period) % layer
		if since := (e.Slot - age - f.Phase + 2*cycle) % cycle; since%f.Period == 0 {
			list = append(list, Service{s.Flow, int(since / f.Period), s.Hop})
		}
	}
	return list
}

// repeated gives the reserved slots of a cycle in a multiple of it.
func repeated(reserved []Reserved, cycle, multiple Slots) []Reserved {
	all := []Reserved{}
	for start := Slots(0); start < multiple; start += cycle {
		for _, r := range reserved {
			all = append(all, Reserved{start + r.Slot, r.Kind})
		}
	}
	return all
}
