package synth

import (
	"cmp"
	"slices"
)

// Tree routes packets between the gateway and every node it can reach. Links
// are symmetric, so one tree is both the upstream and the downstream tree.
type Tree struct {
	branches map[string]branch
	floors   map[ends]float64
}

// branch is a node's way to the gateway.
type branch struct {
	parent string
	depth  int
	// batteries counts the battery-powered relays on the way.
	batteries int
	// quality is the product of the qualities of the links on the way.
	quality float64
}

func (b branch) betterThan(other branch) bool {
	return cmp.Or(
		cmp.Compare(b.depth, other.depth),
		cmp.Compare(b.batteries, other.batteries),
		cmp.Compare(other.quality, b.quality),
	) < 0
}

type neighbour struct {
	name    string
	quality float64
}

// Tree finds each node's route of fewest hops over links that were not
// measured below their floor. Among such routes it takes the one with the
// fewest battery-powered relays, and then the one with the best links. An
// unmeasured link counts as being at its floor.
func (n Network) Tree() Tree {
	battery := make(map[string]bool, len(n.Nodes))
	for _, node := range n.Nodes {
		battery[node.Name] = node.Battery && node.Name != n.Gateway
	}
	neighbours := n.usableNeighbours()
	branches := map[string]branch{n.Gateway: {quality: 1}}
	for queue := []string{n.Gateway}; len(queue) > 0; queue = queue[1:] {
		parent := queue[0]
		up := branches[parent]
		if battery[parent] {
			up.batteries++
		}
		for _, child := range neighbours[parent] {
			offer := branch{parent, up.depth + 1, up.batteries, up.quality * child.quality}
			held, reached := branches[child.name]
			if !reached {
				queue = append(queue, child.name)
			}
			if !reached || offer.betterThan(held) {
				branches[child.name] = offer
			}
		}
	}
	return Tree{branches, n.floors()}
}

func (n Network) usableNeighbours() map[string][]neighbour {
	neighbours := make(map[string][]neighbour)
	for _, l := range n.Links {
		quality := cmp.Or(l.Quality, n.Floor(l))
		if quality < n.Floor(l) {
			continue
		}
		neighbours[l.A] = append(neighbours[l.A], neighbour{l.B, quality})
		neighbours[l.B] = append(neighbours[l.B], neighbour{l.A, quality})
	}
	return neighbours
}

// Parent is the next node toward the gateway. The gateway and nodes that
// cannot be reached have none.
func (t Tree) Parent(node string) (string, bool) {
	b := t.branches[node]
	return b.parent, b.depth > 0
}

// Depth is the number of hops to the gateway, if the node can be reached.
func (t Tree) Depth(node string) (int, bool) {
	b, ok := t.branches[node]
	return b.depth, ok
}

// Route lists the nodes that f's packets visit, ends included, if there is a
// route. A flow with a Path follows it, over any declared links. Any other
// goes up to the gateway and down from there, so it may visit a node twice.
func (t Tree) Route(f Flow) ([]string, bool) {
	if len(f.Path) > 0 {
		for i, to := range f.Path[1:] {
			if _, ok := t.floors[endsOf(f.Path[i], to)]; !ok {
				return nil, false
			}
		}
		return slices.Clone(f.Path), true
	}
	up, down := t.climb(f.From), t.climb(f.To)
	if up == nil || down == nil {
		return nil, false
	}
	slices.Reverse(down)
	return append(up, down[1:]...), true
}

// climb lists the nodes from node to the gateway, or none if it is unreachable.
func (t Tree) climb(node string) []string {
	b, ok := t.branches[node]
	if !ok {
		return nil
	}
	path := append(make([]string, 0, b.depth+1), node)
	for ; b.depth > 0; b = t.branches[b.parent] {
		path = append(path, b.parent)
	}
	return path
}
