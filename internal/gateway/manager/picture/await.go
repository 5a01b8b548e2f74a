package picture

import (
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
	depths := map[frame.Addr]int{}
	for _, n := range s.Network.Nodes {
		if depth, ok := tree.Depth(n.Name); ok {
			depths[s.Dir.Addr(n.Name)] = depth
		} else if s.Node(n.Name).MayJoin() {
			p.Missing++
		}
	}
	listed, edges := make(map[*linkhealth.Edge]bool, len(p.Network.Links)), s.edges()
	for _, l := range p.Network.Links {
		listed[s.Edge(l.A, l.B)] = true
	}
	for len(p.Awaited) < p.Missing {
		ring := s.nextRing(edges, depths)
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

// nextRing returns one link for each of the missing nodes that are nearest the
// gateway. An avoided link is taken only when no sound one leads further.
func (s *Site) nextRing(edges []*linkhealth.Edge, depths map[frame.Addr]int) (ring []*linkhealth.Edge) {
	const detour = 1 << 16
	least, served := 2*detour, map[frame.Addr]bool{}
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
			clear(served)
		}
		if !served[outer] {
			served[outer], ring = true, append(ring, e)
		}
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
