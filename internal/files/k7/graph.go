package k7

import "cmp"

// graph lists each node's neighbours.
type graph [][]node

const unreached = -1

func newGraph(nodes int, links []link) graph {
	g := make(graph, nodes)
	for _, l := range links {
		g[l.from] = append(g[l.from], l.to)
		g[l.to] = append(g[l.to], l.from)
	}
	return g
}

// reach is the part of a graph that one node can reach.
type reach struct {
	// hops holds each node's distance, or unreached.
	hops                   []int
	size, depth, totalHops int
}

func (g graph) reach(root node) reach {
	r := reach{hops: make([]int, len(g))}
	for i := range r.hops {
		r.hops[i] = unreached
	}
	r.hops[root] = 0
	for queue := []node{root}; len(queue) > 0; queue = queue[1:] {
		r.size++
		r.depth = r.hops[queue[0]]
		r.totalHops += r.depth
		for _, next := range g[queue[0]] {
			if r.hops[next] == unreached {
				r.hops[next] = r.depth + 1
				queue = append(queue, next)
			}
		}
	}
	return r
}

// centre returns the node of the largest part whose farthest node is nearest.
// Ties go to the fewest hops in all, and then to the first node.
func (g graph) centre() node {
	var centre node
	var best reach
	for n := range node(len(g)) {
		r := g.reach(n)
		if cmp.Or(best.size-r.size, r.depth-best.depth, r.totalHops-best.totalHops) < 0 {
			centre, best = n, r
		}
	}
	return centre
}
