package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// running is what a network can still use of an old policy's layer. Flows and nodes are
// numbered as in the network.
type running struct {
	// paths is nil for a flow whose declaration or links rule out its old path.
	paths        [][]string
	coordinators [][]builder.Node
	entries      []builder.Entry
	// control has the slots of the old control flows, declared today or not.
	control map[amender.Use]bool
	// places numbers the old entries from 1.
	places map[turn]int
}

type turn struct {
	slot        Slots
	coordinator string
}

// readRunning takes a network with only the layer's flows, timed as their trips
// are, and the old paths of the flows that may stay.
func (n Network) readRunning(policy *Policy, layer int, paths map[string][]string) running {
	old := policy.AllLayers()[layer]
	r := running{
		paths: make([][]string, len(n.Flows)), coordinators: make([][]builder.Node, len(n.Flows)),
		control: map[amender.Use]bool{}, places: make(map[turn]int, len(old.Entries)),
	}
	planned := make(map[string]PlannedFlow, len(policy.Flows))
	for _, f := range policy.Flows {
		planned[f.Name] = f
	}
	numbers, ids := map[string]int{}, n.nodeIndex()
	for i, f := range n.Flows {
		if path := paths[f.Name]; path != nil {
			numbers[f.Name], r.paths[i], r.coordinators[i] = i, path, make([]builder.Node, len(path)-1)
		}
	}
	for i, e := range old.Entries {
		r.places[turn{e.Slot, e.Coordinator}] = i + 1
		entry := builder.Entry{Slot: int(e.Slot), Offset: e.Offset, Coordinator: builder.Node(ids[e.Coordinator])}
		for _, s := range e.Service {
			p := planned[s.Flow]
			if e.Slot < 0 || e.Slot >= old.Slots || s.Hop < 0 || s.Hop >= len(p.Path)-1 {
				continue
			}
			for _, name := range p.Path[s.Hop : s.Hop+2] {
				if id, ok := ids[name]; ok && p.Control {
					r.control[amender.Use{Slot: entry.Slot, Node: builder.Node(id)}] = true
				}
			}
			if flow, ok := numbers[s.Flow]; ok && s.Instance >= 0 && s.Instance < int(old.Slots/n.Flows[flow].Period) {
				r.coordinators[flow][s.Hop] = entry.Coordinator
				entry.Service = append(entry.Service, builder.Service{Flow: int32(flow), Instance: int32(s.Instance), Hop: int32(s.Hop)})
			}
		}
		r.entries = append(r.entries, entry)
	}
	return r
}

// allows reports whether an old path is still a way to carry f, its bound aside.
func (n Network) allows(f Flow, path []string, links map[ends]Link) bool {
	if len(f.Path) > 0 {
		return slices.Equal(f.Path, path)
	}
	if !slices.Contains(path, n.Gateway) || path[0] != f.From || path[len(path)-1] != f.To {
		return false
	}
	for h, to := range path[1:] {
		if l, ok := links[endsOf(path[h], to)]; !ok || l.Quality != 0 && l.Quality < n.Floor(l) {
			return false
		}
	}
	return true
}

// candidates lists the declared flows, or the control flows, that have a path.
func (r running) candidates(flows []Flow, control bool) []int {
	var found []int
	for i, f := range flows {
		if r.paths[i] != nil && f.Control == control {
			found = append(found, i)
		}
	}
	return found
}

// sort puts each slot's entries in their old order, after any new ones.
func (r running) sort(entries []Entry) {
	slices.SortStableFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Slot, b.Slot), cmp.Compare(r.places[turn{a.Slot, a.Coordinator}], r.places[turn{b.Slot, b.Coordinator}]))
	})
}
