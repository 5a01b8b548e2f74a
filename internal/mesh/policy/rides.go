package policy

import "github.com/recorp-net/recorp/internal/mesh/frame"

// Heights says which way records go: they ride on a reply to a coordinator that is lower than its
// responder. A node nearer the gateway is lower. Under protocol 2 so is one that is as near, if it
// takes fewer such hops to get nearer, since a node may have no other exchange than with its like.
func (p *Policy) Heights() map[frame.Addr]int {
	const ring = MaxHops
	depths, heights := make(map[frame.Addr]int, len(p.Nodes)), make(map[frame.Addr]int, len(p.Nodes))
	for _, n := range p.Nodes {
		depths[n.Addr] = p.Depth(n.Addr)
		heights[n.Addr] = ring*depths[n.Addr] + ring - 1
	}
	for changed := p.Sharing.Shared(); changed; {
		changed = false
		for i := range p.Flows {
			for hop := range len(p.Flows[i].Path) - 1 {
				coordinator, responder := p.Flows[i].Ends(hop)
				if height := max(heights[coordinator]+1, ring*depths[responder]); height < heights[responder] {
					heights[responder], changed = height, true
				}
			}
		}
	}
	return heights
}
