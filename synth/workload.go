package synth

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// rankFlows returns the flows in priority order, each with its route as its
// Path. Ties keep their declared order.
func rankFlows(flows []Flow, t Tree) []Flow {
	ranked := slices.Clone(flows)
	for i, f := range ranked {
		ranked[i].Path, _ = t.Route(f)
	}
	slices.SortStableFunc(ranked, compareFlows)
	return ranked
}

// Ranked returns the flows in priority order, with their defaults and otherwise
// as declared. A route's length is that of the flow's Path or else the tree's,
// and a flow with no route follows those that it ties with.
func (n Network) Ranked() []Flow {
	n = n.WithDefaults()
	tree := n.Tree()
	slices.SortStableFunc(n.Flows, func(a, b Flow) int {
		a.Path, _ = tree.Route(a)
		b.Path, _ = tree.Route(b)
		return compareFlows(a, b)
	})
	return n.Flows
}

func compareFlows(a, b Flow) int {
	return cmp.Or(
		falseFirst(a.Control, b.Control),
		comparePriorities(a.Priority, b.Priority),
		cmp.Compare(a.Deadline, b.Deadline),
		cmp.Compare(len(b.Path), len(a.Path)),
	)
}

func comparePriorities(a, b *int) int {
	if a == nil || b == nil {
		return falseFirst(a == nil, b == nil)
	}
	return cmp.Compare(*a, *b)
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// workload puts ranked flows in the builder's terms, making the paper's two
// choices: a hop's receiver coordinates it, and hops share the target equally.
// It has no cycle until it is confined to a layer.
func (n Network) workload(ranked []Flow, t Tree, o Options) *builder.Workload {
	w := &builder.Workload{
		Nodes:       len(n.Nodes),
		Channels:    len(n.Channels),
		Spare:       o.SpareOffsets,
		Borrow:      o.BorrowSpare,
		ServiceList: o.ServiceList,
		ActiveList:  activeList,
		Flows:       make([]builder.Flow, len(ranked)),
	}
	ids := make(map[string]builder.Node, len(n.Nodes))
	for i, node := range n.Nodes {
		ids[node.Name] = builder.Node(i)
	}
	for i, f := range ranked {
		hops := make([]builder.Hop, len(f.Path)-1)
		budget := 1 - math.Pow(f.Reliability, 1/float64(len(hops)))
		for h := range hops {
			from, to := f.Path[h], f.Path[h+1]
			hops[h] = builder.Hop{Coordinator: ids[to], Peer: ids[from], Floor: t.floors[endsOf(from, to)], Budget: budget}
			hops[h].Alone = n.Nodes[ids[to]].Battery || n.Nodes[ids[from]].Battery
		}
		w.Flows[i] = builder.Flow{Period: int(f.Period), Phase: int(f.Phase), Deadline: int(f.Deadline), Hops: hops}
	}
	return w
}
