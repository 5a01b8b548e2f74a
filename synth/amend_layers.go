package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// Amend is Plan for a network that is running old, a policy from Plan or Amend.
// Each flow that can still meet its target where it is keeps its route, its trips
// and its entries, and the others are fitted round them. Control flows come last
// in their layer, and have no effect on the routes and slots of the rest of it. A
// flow whose slots a shorter layer takes is placed again.
//
// The errors are those of Plan, but after *Unschedulable, Plan may yet succeed.
// That is also the error where many hundreds of flows would have to be placed.
// Flows are bundled if they are in old, or if the network asks for that. With no old policy,
// other cycles, bundles that are now off or a planner other than Default, Amend is Plan.
func Amend(n Network, o Options, old *Policy) (*Policy, error) {
	r, err := newRequest(n, o)
	if err != nil {
		return nil, err
	}
	r.network.settlePhases(old)
	if old == nil || r.options.Planner != Default || old.Bundled() && n.Bundling == BundlingOff {
		return r.plan()
	}
	i := slices.IndexFunc(r.layerings, func(cycles []Slots) bool { return slices.Equal(cycles, old.cycles()) })
	if i < 0 {
		return r.plan()
	}
	l := r.network.newLayout(r.tree, r.layerings[i])
	paths, w := l.keepTrips(r.network, old), way{placed: true, bundles: old.Bundled() || n.Bundling == BundlingOn}
	old = old.Flat()
	return r.eased(l, w, func(p *planning) (*Policy, *Unschedulable) { return p.amend(old, paths) })
}

// keepTrips gives flows the trips that they have in old, and returns the paths of
// those that may stay as they are.
func (l *layout) keepTrips(n Network, old *Policy) map[string][]string {
	links, paths, sizes := n.linksByEnds(), map[string][]string{}, n.bundleSizes(old)
	for _, f := range old.Flows {
		r, trip := l.byName[f.Name], f.Trips()
		if r == nil || f.Period != r.Period || f.Phase != r.Phase || f.Deadline != r.Deadline || f.Control != r.Control || !l.suits(r, trip) {
			continue
		}
		kept := *r
		overfull := slices.ContainsFunc(f.Bundles, func(number int) bool { return sizes[number] > BundleRoom })
		kept.trip, kept.fixed = trip, !overfull && n.allows(r.Flow, f.Path, links)
		if kept.fixed {
			paths[f.Name] = f.Path
		}
		if kept.fixed || kept.window() >= r.demand.want {
			*r = kept
		}
	}
	n.shed(l, paths)
	return paths
}

// suits reports whether trips are ones that a layout could have given a flow.
func (l *layout) suits(r *rider, t Trip) bool {
	return t.Layer >= 0 && t.Layer < len(l.cycles) && t.Period >= 1 && t.Period <= r.Period && l.cycles[t.Layer]%t.Period == 0 &&
		t.Phase >= 0 && t.Phase < t.Period && waitFor(t, r.Period, r.Phase) < r.Deadline
}

// amend amends each layer of a flat policy in turn, shortest first. With none it places every flow.
func (p *planning) amend(old *Policy, paths map[string][]string) (*Policy, *Unschedulable) {
	fresh := old == nil
	if fresh {
		old = &Policy{Layers: make([]Layer, len(p.layout.cycles)-1)}
	}
	p.packer = &packer{last: old.lastBundle()}
	// routes follows each flow's path as it changes.
	routes := slices.Clone(p.network.Flows)
	for i, f := range routes {
		if path := paths[f.Name]; path != nil {
			routes[i].Path = path
		}
	}
	router, planned := newRouter(p.network, p.layout.bytes), make([]PlannedFlow, len(routes))
	var layers []Layer
	var below builder.Below
	for layer, cycle := range p.layout.cycles {
		a := &amendment{planning: *p, layer: layer, below: below, router: router, fresh: fresh}
		var members []int
		a.network.Flows = nil
		for i, f := range p.network.Flows {
			if p.layout.layerOf(f.Name) == layer {
				members, a.network.Flows = append(members, i), append(a.network.Flows, f)
			} else if len(routes[i].Path) > 0 {
				a.others = append(a.others, routes[i])
			}
		}
		a.running = a.network.readRunning(old, layer, paths)
		a.above = p.network.usesAbove(old, layer, paths)
		if late := a.run(); late != nil {
			return nil, late
		}
		for i, f := range plannedFlows(a.flows, a.promises) {
			// A target that is met exactly may seem missed by rounding.
			f.Bound, f.Bundles = max(f.Bound, a.targets[i]), bundlesOf(a.board.Flows[i])
			planned[members[i]], routes[members[i]].Path = f, f.Path
		}
		entries := a.board.Entries()
		layers = append(layers, Layer{Slots: cycle, Entries: namedEntries(entries, p.network.Nodes, a.flows)})
		a.running.sort(layers[layer].Entries)
		if layer < len(p.layout.cycles)-1 {
			below = below.With(a.board.Workload, entries)
		}
	}
	return p.layout.policy(planned, layers, p.options.Reserved), nil
}

// usesAbove gives the slots of one layer in which a longer one has a node busy
// with a flow that may stay. It is nil if there are none.
func (n Network) usesAbove(old *Policy, layer int, paths map[string][]string) map[amender.Use]bool {
	var uses map[amender.Use]bool
	layers, ids := old.AllLayers(), n.nodeIndex()
	for _, l := range layers[layer+1:] {
		for _, e := range l.Entries {
			for _, s := range e.Service {
				path := paths[s.Flow]
				if s.Hop < 0 || s.Hop >= len(path)-1 {
					continue
				}
				if uses == nil {
					uses = map[amender.Use]bool{}
				}
				for _, name := range path[s.Hop : s.Hop+2] {
					uses[amender.Use{Slot: int(e.Slot % layers[layer].Slots), Node: builder.Node(ids[name])}] = true
				}
			}
		}
	}
	return uses
}
