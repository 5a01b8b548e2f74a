package compile

import (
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
// Of equal ways it keeps the old one, or else takes the one that is heard last.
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
	above, seen := map[*floodNode]bool{}, map[*floodNode]bool{f: true}
	for a := f.parent; a != nil; a = a.parent {
		above[a], seen[a] = true, true
	}
	best := detour{shared: f.depth}
	for ring := []detour{{end: f}}; len(ring) > 0 && best.shared > 0 && ring[0].hops < detourHops; {
		var next []detour
		for _, from := range ring {
			for _, other := range from.end.trusts {
				if seen[other] {
					continue
				}
				d := detour{from.via, other, from.hops + 1, f.meeting(other, above)}
				if d.via == nil {
					d.via = other
				}
				if seen[other], next = true, append(next, d); d.shared < best.shared || d.shared == best.shared && d.hops == best.hops && d.suits(best, was, f.depth) {
					best = d
				}
			}
		}
		ring = next
	}
	if best.via != nil {
		f.Backup = best.via.Addr
	}
}

// meeting is the depth at which another node's way up the tree meets this one's.
func (f *floodNode) meeting(other *floodNode, above map[*floodNode]bool) int {
	for other != f && !above[other] {
		other = other.parent
	}
	return other.depth
}

// suits reports whether a way is better than another that is as long, for a node at some depth.
func (d detour) suits(other detour, was frame.Addr, depth int) bool {
	switch {
	case d.via.Addr == was || other.via.Addr == was:
		return d.via.Addr == was
	case max(d.end.depth, depth) != max(other.end.depth, depth):
		return d.end.depth < other.end.depth
	}
	return d.via.end() > other.via.end()
}
