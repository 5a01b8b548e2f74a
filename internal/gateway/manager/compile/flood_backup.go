package compile

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// detourHops is the longest way round a dead relay that a flood can take in its time.
const detourHops = 4

// detour is a way to hear the flood that does not begin with a node's parent.
type detour struct {
	// The flood comes down the tree to end, and from there over so many hops, of which via sends the last.
	via, end *floodNode
	hops     int
	// shared is the depth of the deepest of the node's ancestors that it needs.
	shared int
}

// chooseBackup takes the neighbour that hears the flood by the way that needs fewest
// of the node's own ancestors, since that is whom it turns to when one of them dies.
// Of equal ways it keeps the old one, or else takes the one that is heard last,
// which gives more chances while the parent lives. A node that others lean on takes the first.
func (f *floodNode) chooseBackup(old *policy.Policy) {
	if f.Backup = f.Parent; f.parent == nil {
		return
	}
	was := f.Parent
	if old != nil {
		if node, member := old.Node(f.Addr); member {
			was = node.Backup
		}
	}
	// A source that others drown is better than none, since those others may be cut off too.
	best := f.bestDetour(was, true)
	if best.shared > 0 {
		if drowned := f.bestDetour(was, false); drowned.shared < best.shared {
			best = drowned
		}
	}
	if f.backup = best.via; best.via == nil {
		return
	}
	if f.Backup = best.via.Addr; best.hops > 1 && !best.via.leanedOn {
		best.via.leanedOn = true
		best.via.chooseBackup(old)
	}
}

// bestDetour searches outward from the node, a ring of hops at a time.
func (f *floodNode) bestDetour(was frame.Addr, onlyClear bool) detour {
	above, seen := map[*floodNode]bool{}, map[*floodNode]bool{f: true}
	for a := f.parent; a != nil; a = a.parent {
		above[a], seen[a] = true, true
	}
	best := detour{shared: f.depth}
	for ring := []detour{{end: f}}; len(ring) > 0 && best.shared > 0 && ring[0].hops < detourHops; {
		var next []detour
		for _, from := range ring {
			for _, other := range from.end.trusts {
				if seen[other] || onlyClear && from.end.drowns(other) {
					continue
				}
				d := detour{cmp.Or(from.via, other), other, from.hops + 1, f.meeting(other, above)}
				if seen[other], next = true, append(next, d); d.shared < best.shared || d.shared == best.shared && d.hops == best.hops && f.prefers(d, best, was) {
					best = d
				}
			}
		}
		ring = next
	}
	return best
}

// stepsWithout is how many steps the flood needs, when this node is dead, to reach
// those behind it that it still can. It allows for one beacon to be missed on the way.
func (f *floodNode) stepsWithout() (steps int) {
	if f.parent == nil {
		return 0
	}
	// starts has the step from which each node behind this one can relay.
	starts, behind := map[*floodNode]int{f: maxFloodSteps}, slices.Clone(f.children)
	for i := 0; i < len(behind); i++ {
		starts[behind[i]], behind = maxFloodSteps, append(behind, behind[i].children...)
	}
	heard := func(node *floodNode) int {
		step := maxFloodSteps
		for _, source := range []*floodNode{node.parent, cmp.Or(node.backup, node.parent)} {
			start, delayed := starts[source]
			if !delayed {
				start = int(source.First)
			}
			step = min(step, start)
		}
		return step
	}
	for sooner := true; sooner; {
		sooner = false
		for _, node := range behind {
			if start := max(heard(node)+1, int(node.First)); start < starts[node] {
				starts[node], sooner = start, true
			}
		}
	}
	for _, node := range behind {
		if step := heard(node); step < maxFloodSteps {
			steps = max(steps, step+leafSteps+1)
		}
	}
	return steps
}

// drowns reports whether, at this node, another's beacons collide with all of a source's. Only a staggered flood places its nodes.
func (f *floodNode) drowns(source *floodNode) bool {
	return slices.ContainsFunc(f.hears, func(other *floodNode) bool {
		return other != source && other != f.parent && source.placed && other.placed &&
			other.Lane == source.Lane && other.First <= source.First && other.end() >= source.end()
	})
}

// meeting is the depth at which another node's way up the tree meets this one's.
func (f *floodNode) meeting(other *floodNode, above map[*floodNode]bool) int {
	for other != f && !above[other] {
		other = other.parent
	}
	return other.depth
}

// prefers reports whether a way is better than another that is as long.
func (f *floodNode) prefers(d, other detour, was frame.Addr) bool {
	switch {
	case f.leanedOn && d.end.First != other.end.First:
		return d.end.First < other.end.First
	case d.via.Addr == was || other.via.Addr == was:
		return d.via.Addr == was
	case max(d.end.depth, f.depth) != max(other.end.depth, f.depth):
		return d.end.depth < other.end.depth
	}
	return d.via.end() > other.via.end()
}
