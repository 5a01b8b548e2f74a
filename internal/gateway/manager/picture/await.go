package picture

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/synth"
)

const (
	// maxProbes is the most avoided links that a policy tries.
	maxProbes = 8
	// unusable is the quality given to a link that no route is to take.
	unusable = 0.001
)

// await hangs each missing node on the tree by one link, so that no route passes
// through it, and chooses the avoided links to probe.
func (s *Site) await(p *Picture, tree synth.Tree) {
	depths, b := map[frame.Addr]int{}, branches{top: map[frame.Addr]frame.Addr{}, size: map[frame.Addr]int{}}
	for _, n := range s.Network.Nodes {
		if depth, ok := tree.Depth(n.Name); ok {
			top := n.Name
			for range depth - 1 {
				top, _ = tree.Parent(top)
			}
			depths[s.Dir.Addr(n.Name)] = depth
			b.add(s.Dir.Addr(n.Name), s.Dir.Addr(top))
		} else if s.Node(n.Name).MayJoin() {
			p.Missing++
		}
	}
	listed, edges := make(map[*linkhealth.Edge]bool, len(p.Network.Links)), s.edges()
	for _, l := range p.Network.Links {
		listed[s.Edge(l.A, l.B)] = true
	}
	for len(p.Awaited) < p.Missing {
		ring := b.choose(s.nextRing(edges, depths), depths)
		if len(ring) == 0 {
			break
		}
		for _, e := range ring {
			inner, outer := outward(e, depths)
			depths[outer], listed[e] = depths[inner]+1, true
			p.Awaited = append(p.Awaited, s.Roster.At(outer).Planned())
			if p.extra = append(p.extra, synth.Link{A: s.Dir.Name(inner), B: s.Dir.Name(outer)}); e.Avoided {
				p.probes = append(p.probes, [2]string{s.Dir.Name(outer), s.Dir.Name(inner)})
			}
		}
	}
	for _, e := range edges {
		_, low := depths[e.Low]
		_, high := depths[e.High]
		if listed[e] || !low || !high || !e.Sound() && !e.Avoided {
			continue
		}
		inner, outer := outward(e, depths)
		p.extra = append(p.extra, synth.Link{A: s.Dir.Name(inner), B: s.Dir.Name(outer), Quality: unusable})
		if e.Avoided && !s.Roster.At(inner).Battery && !s.Roster.At(outer).Battery {
			p.probes = append(p.probes, [2]string{s.Dir.Name(outer), s.Dir.Name(inner)})
		}
	}
	p.probes = p.probes[:min(len(p.probes), maxProbes)]
}

// nextRing returns the links of the missing nodes that are nearest the
// gateway. An avoided link is taken only when no sound one leads further.
func (s *Site) nextRing(edges []*linkhealth.Edge, depths map[frame.Addr]int) (ring []*linkhealth.Edge) {
	const detour = 1 << 16
	least := 2 * detour
	for _, e := range edges {
		_, low := depths[e.Low]
		_, high := depths[e.High]
		if low == high || !e.Sound() && !e.Avoided {
			continue
		}
		inner, outer := outward(e, depths)
		cost := depths[inner]
		if e.Avoided {
			cost += detour
		}
		if !s.Roster.At(outer).MayJoin() || cost > least {
			continue
		}
		if cost < least {
			least, ring = cost, nil
		}
		ring = append(ring, e)
	}
	return ring
}

// branches knows which neighbour of the gateway each node hangs from, and how many do.
type branches struct {
	top  map[frame.Addr]frame.Addr
	size map[frame.Addr]int
}

func (b *branches) add(node, top frame.Addr) {
	b.top[node] = top
	b.size[top]++
}

// choose keeps one link for each node of a ring: the one to the smallest branch,
// since shares go down all branches at once.
func (b *branches) choose(links []*linkhealth.Edge, depths map[frame.Addr]int) (ring []*linkhealth.Edge) {
	var order []frame.Addr
	offers := map[frame.Addr][]*linkhealth.Edge{}
	for _, e := range links {
		_, outer := outward(e, depths)
		if offers[outer] = append(offers[outer], e); len(offers[outer]) == 1 {
			order = append(order, outer)
		}
	}
	for _, outer := range order {
		top := func(e *linkhealth.Edge) frame.Addr { return cmp.Or(b.top[e.Low+e.High-outer], outer) }
		best := slices.MinFunc(offers[outer], func(x, y *linkhealth.Edge) int { return b.size[top(x)] - b.size[top(y)] })
		b.add(outer, top(best))
		ring = append(ring, best)
	}
	return ring
}

// outward returns a link's ends, the one nearer the gateway first.
func outward(e *linkhealth.Edge, depths map[frame.Addr]int) (inner, outer frame.Addr) {
	low, lowReached := depths[e.Low]
	if high, highReached := depths[e.High]; !lowReached || highReached && high < low {
		return e.High, e.Low
	}
	return e.Low, e.High
}
