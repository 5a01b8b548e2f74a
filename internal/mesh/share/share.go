// Package share owns the part of a policy that one node needs: cutting it out,
// its bytes, and the message that takes a node from one share to the next. It
// knows nothing of how that message travels.
package share

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// Share is all that a node needs to run a policy. It has no version, so it is the
// same from one policy to the next if nothing has changed for its node.
type Share struct {
	Layout   policy.Layout
	Channels []byte
	Sharing  policy.Sharing
	// Addresses is one more than the highest member's. They take turns to send hellos.
	Addresses int
	Pace      int
	// Of Parent and Backup it has only the address and the part in the flood.
	Self, Parent, Backup policy.Node
	// Routes lead to the nodes behind this one, in order of address.
	Routes []Route
	// Visits are in order of flow and hop.
	Visits []Visit
}

// Route says through which child a node is reached.
type Route struct{ To, Via frame.Addr }

// Visit is a flow as far as the hop into a node and the hop out of it. Path, Pushed,
// Hops and Runs cover just those, and a relay is not told the tag.
type Visit struct {
	policy.Flow
	// FirstHop is the first one's number on the whole path.
	FirstHop uint8
	// Place is the node's in Path: 0 at the source, and else 1.
	Place int
	// Uplinks has a bit for each hop on whose replies records ride.
	Uplinks uint8
	// FromGateway is set at the end of a flow that starts there.
	FromGateway bool
}

// Arrives reports whether the flow ends at the node.
func (v *Visit) Arrives() bool { return v.Place == len(v.Path)-1 }

// orders reports whether the node needs a hop's place in its lists, as it coordinates the hop's own runs.
func (v *Visit) orders(hop int) bool {
	coordinator, _ := v.Ends(hop)
	return coordinator == v.Path[v.Place] && !v.Hop(hop).Rides
}

// relayed stands for the tag of a flow that neither starts nor ends at the node.
const relayed = policy.Report + 1

// Via returns the child through which a node is reached.
func (s *Share) Via(to frame.Addr) (frame.Addr, bool) {
	if i, ok := slices.BinarySearchFunc(s.Routes, to, func(r Route, to frame.Addr) int { return int(r.To) - int(to) }); ok {
		return s.Routes[i].Via, true
	}
	return 0, false
}

// Cut returns, by address, the shares of the members that are wanted.
func Cut(p *policy.Policy, wanted func(frame.Addr) bool) (map[frame.Addr]*Share, error) {
	shares, depths := map[frame.Addr]*Share{}, make(map[frame.Addr]int, len(p.Nodes))
	for _, n := range p.Nodes {
		if depths[n.Addr] = p.Depth(n.Addr); wanted(n.Addr) {
			shares[n.Addr] = begin(p, n)
		}
	}
	for _, n := range p.Nodes {
		for via := n; via.Addr != frame.Gateway && depths[n.Addr] <= policy.MaxHops; via, _ = p.Node(via.Parent) {
			if s := shares[via.Parent]; s != nil {
				s.Routes = append(s.Routes, Route{To: n.Addr, Via: via.Addr})
			}
		}
	}
	heights := p.Heights()
	for i := range p.Flows {
		f := &p.Flows[i]
		if !slices.ContainsFunc(f.Path, wanted) {
			continue
		}
		runs, err := f.DecodeRuns(p.Layout.Cycle)
		if err != nil {
			return nil, err
		}
		for place, addr := range f.Path {
			if s := shares[addr]; s != nil {
				s.Visits = append(s.Visits, visit(f, runs, place, heights))
			}
		}
	}
	return shares, nil
}

func begin(p *policy.Policy, n policy.Node) *Share {
	relay := func(addr frame.Addr) policy.Node {
		r, _ := p.Node(addr)
		return policy.Node{Addr: r.Addr, Lane: r.Lane, First: r.First, Steps: r.Steps}
	}
	s := &Share{
		Layout: p.Layout, Channels: p.Channels, Sharing: p.Sharing, Addresses: int(p.Nodes[len(p.Nodes)-1].Addr) + 1, Pace: p.PaceOf(n),
		Self: relay(n.Addr), Parent: relay(n.Parent), Backup: relay(n.Backup),
	}
	parent, _ := p.Node(n.Parent)
	s.Self.Sleeps, s.Parent.Sleeps = n.Sleeps, parent.Sleeps
	return s
}

func visit(f *policy.Flow, runs []policy.Run, place int, heights map[frame.Addr]int) Visit {
	first, end := max(place-1, 0), min(place+1, len(f.Path)-1)
	v := Visit{Flow: *f, FirstHop: uint8(first), Place: place - first}
	v.Path, v.Pushed = f.Path[first:end+1], f.Pushed>>first&(1<<(end-first)-1)
	v.FromGateway = v.Arrives() && f.Path[0] == frame.Gateway
	if len(v.Path) == 3 {
		v.Tag = min(v.Tag, relayed)
	} else {
		v.Tag = cmp.Or(f.EndTags[v.Place], v.Tag)
	}
	v.EndTags = [2]policy.Tag{}
	v.Hops = make([]policy.Hop, end-first)
	for hop := range v.Hops {
		coordinator, responder := v.Ends(hop)
		if heights[coordinator] < heights[responder] {
			v.Uplinks |= 1 << hop
		}
		if v.Hops[hop] = f.Hop(first + hop); !v.orders(hop) {
			v.Hops[hop].Patience = 0
		}
	}
	var own []policy.Run
	for _, r := range runs {
		if r.Hop < first || r.Hop >= end {
			continue
		}
		if r.Hop -= first; !v.orders(r.Hop) {
			r.Rank = 0
		}
		own = append(own, r)
	}
	v.EncodeRuns(own)
	return v
}

// visitState is what a small node keeps for each visit beside the packet: where it
// is in the runs, and the instances that it has done, held and waited for.
const visitState = 16

// Memory is the bytes that a node needs for a share of the given encoded size. It
// holds two at a time, runs them where they lie, and has a packet for each visit.
func (s *Share) Memory(size int) int {
	memory := 2 * size
	for i := range s.Visits {
		memory += visitState + int(s.Visits[i].Payload)
	}
	return memory
}
