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
	bundles      [][]int
	// members has the hops of each bundle that may stay.
	members map[int][]builder.Service
	entries []builder.Entry
	// control has the slots of the old control flows and backups, declared today or not.
	control map[amender.Use]bool
	// places numbers the old entries from 1.
	places map[turn]int
}

type turn struct {
	slot        Slots
	coordinator string
}

// readRunning takes a network with only the layer's flows, timed as their trips
// are, a flat policy, and the old paths of the flows that may stay.
func (n Network) readRunning(policy *Policy, layer int, paths map[string][]string) running {
	old := policy.AllLayers()[layer]
	r := running{
		paths: make([][]string, len(n.Flows)), coordinators: make([][]builder.Node, len(n.Flows)), bundles: make([][]int, len(n.Flows)),
		members: map[int][]builder.Service{}, control: map[amender.Use]bool{}, places: make(map[turn]int, len(old.Entries)),
	}
	planned, coordinators := make(map[string]int, len(policy.Flows)), policy.coordinators()
	for i, f := range policy.Flows {
		planned[f.Name] = i
	}
	numbers, ids := map[string]int{}, n.nodeIndex()
	for i, f := range n.Flows {
		if r.paths[i] = paths[f.Name]; r.paths[i] == nil {
			continue
		}
		numbers[f.Name] = i
		r.readHops(i, policy.Flows[planned[f.Name]], coordinators[planned[f.Name]], ids)
	}
	for i, e := range old.Entries {
		r.places[turn{e.Slot, e.Coordinator}] = i + 1
		entry := builder.Entry{Slot: int(e.Slot), Offset: e.Offset, Coordinator: builder.Node(ids[e.Coordinator])}
		for _, s := range e.Service {
			place, known := planned[s.Flow]
			if !known || e.Slot < 0 || e.Slot >= old.Slots || s.Hop < 0 || s.Hop >= len(coordinators[place]) {
				continue
			}
			p := &policy.Flows[place]
			for _, name := range p.Path[s.Hop : s.Hop+2] {
				if id, ok := ids[name]; ok && (p.Control || p.BackupOf != "") {
					r.control[amender.Use{Slot: entry.Slot, Node: builder.Node(id)}] = true
				}
			}
			flow, stays := numbers[s.Flow]
			hop := builder.Service{Flow: int32(flow), Hop: int32(s.Hop)}
			if members := r.members[p.Bundle(s.Hop)]; members != nil {
				hop, stays = members[0], true
			}
			if hop.Instance = int32(s.Instance); stays && s.Instance >= 0 && s.Instance < int(old.Slots/n.Flows[hop.Flow].Period) {
				entry.Service = append(entry.Service, hop)
			}
		}
		r.entries = append(r.entries, entry)
	}
	return r
}

func (r running) readHops(flow int, was PlannedFlow, coordinators []string, ids map[string]int) {
	for h, name := range coordinators {
		r.coordinators[flow], r.bundles[flow] = append(r.coordinators[flow], builder.Node(ids[name])), append(r.bundles[flow], was.Bundle(h))
		if number := was.Bundle(h); number > 0 {
			r.members[number] = append(r.members[number], builder.Service{Flow: int32(flow), Hop: int32(h)})
		}
	}
}

// entriesOf returns the entries with each bundle named by one of some flows, if any is in it.
func (r running) entriesOf(flows []int) []builder.Entry {
	if len(r.members) == 0 {
		return r.entries
	}
	wanted, entries := make([]bool, len(r.paths)), slices.Clone(r.entries)
	for _, flow := range flows {
		wanted[flow] = true
	}
	for i, e := range entries {
		entries[i].Service = slices.Clone(e.Service)
		for k, s := range e.Service {
			members := r.members[r.bundles[s.Flow][s.Hop]]
			if heir := slices.IndexFunc(members, func(m builder.Service) bool { return wanted[m.Flow] }); heir >= 0 {
				entries[i].Service[k] = builder.Service{Flow: members[heir].Flow, Instance: s.Instance, Hop: members[heir].Hop}
			}
		}
	}
	return entries
}

// adopt gives some flows of a workload the coordinators and bundles that they had.
func (r running) adopt(flows []builder.Flow, staying []int) {
	for _, flow := range staying {
		for h, coordinator := range r.coordinators[flow] {
			hop := &flows[flow].Hops[h]
			if hop.Bundle = r.bundles[flow][h]; hop.Coordinator != coordinator {
				hop.Coordinator, hop.Peer = hop.Peer, hop.Coordinator
			}
		}
	}
}

// allows reports whether an old path is still a way to carry f, its bound aside.
func (n Network) allows(f Flow, path []string, links map[ends]Link) bool {
	if len(f.Path) > 0 {
		return slices.Equal(f.Path, path)
	}
	return slices.Contains(path, n.Gateway) && path[0] == f.From && path[len(path)-1] == f.To && n.usable(path, links)
}

// usable reports whether a route may take every link of a path.
func (n Network) usable(path []string, links map[ends]Link) bool {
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
