package compile

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// floodNodes returns the nodes that the tree reaches.
func (dir *Directory) floodNodes(n synth.Network, old *policy.Policy) []*floodNode {
	tree := n.Tree()
	byName := map[string]*floodNode{}
	var members []*floodNode
	for _, node := range n.Nodes {
		if depth, ok := tree.Depth(node.Name); ok {
			byName[node.Name] = &floodNode{Node: policy.Node{Addr: dir.Addr(node.Name)}, depth: depth, memory: node.Memory, battery: node.Battery && node.Name != n.Gateway}
			members = append(members, byName[node.Name])
		}
	}
	for _, l := range n.Links {
		a, b := byName[l.A], byName[l.B]
		if a == nil || b == nil {
			continue
		}
		a.hears, b.hears = append(a.hears, b), append(b.hears, a)
		if l.Quality == 0 || l.Quality >= n.Floor(l) {
			a.trusts, b.trusts = append(a.trusts, b), append(b.trusts, a)
		}
	}
	large := len(members) > largePace*policy.PaceNodes
	// Parents come first, so that each knows how many hang from it so far.
	for _, f := range slices.SortedStableFunc(slices.Values(members), func(a, b *floodNode) int { return a.depth - b.depth }) {
		if name, ok := tree.Parent(dir.Name(f.Addr)); ok {
			f.hangFrom(f.chooseParent(byName[name], large, old))
		}
	}
	return members
}

// chooseParent takes the node's parent in the routing tree, unless that is short of
// memory and another as near the gateway is not. In a large mesh it takes the node's
// old parent, or else one on the smallest branch, since shares go down all branches at once.
func (f *floodNode) chooseParent(best *floodNode, large bool, old *policy.Policy) *floodNode {
	var was policy.Node
	member := false
	if old != nil {
		was, member = old.Node(f.Addr)
	}
	cost := func(p *floodNode) int {
		switch {
		case !p.roomy():
			return math.MaxInt
		case !large || member && p.Addr == was.Parent:
			return 0
		}
		return 1 + p.top().behind
	}
	for _, p := range f.trusts {
		if p.depth == best.depth && p.sleeps() == best.sleeps() && cost(p) < cost(best) {
			best = p
		}
	}
	return best
}

func (f *floodNode) hangFrom(parent *floodNode) {
	f.parent, f.Parent, parent.children = parent, parent.Addr, append(parent.children, f)
	for ; parent != nil; parent = parent.parent {
		parent.behind++
	}
}

// top returns the gateway's neighbour that the node hangs from.
func (f *floodNode) top() *floodNode {
	for f.depth > 1 {
		f = f.parent
	}
	return f
}

func (f *floodNode) sleeps() bool { return f != nil && (f.battery || f.parent.sleeps()) }

// bytesBehind is about the memory that a node needs for each node behind it, with its reports.
const bytesBehind = 128

// roomy reports whether the node and those above it have memory for one more behind them.
func (f *floodNode) roomy() bool {
	return f.parent == nil || (f.memory == 0 || bytesBehind*(f.behind+2) <= f.memory) && f.parent.roomy()
}
