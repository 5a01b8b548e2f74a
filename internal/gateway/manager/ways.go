package manager

import (
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// ways returns a function that finds a way for parcels to a node. A way follows the
// active policy's tree as far as that works, and crosses to other branches by any
// link that does. Such a crossing needs spare slots.
func (r *routes) ways() func(frame.Addr) (mail.Way, bool) {
	s := waySearch{routes: r, children: map[frame.Addr][]frame.Addr{}, crossings: map[frame.Addr][]mail.Stop{frame.Gateway: nil}}
	for _, n := range r.active.Wire.Nodes[1:] {
		s.children[n.Parent] = append(s.children[n.Parent], n.Addr)
	}
	s.spread()
	s.lastResort = true
	s.spread()
	return func(addr frame.Addr) (way mail.Way, ok bool) {
		if _, ok = s.crossings[addr]; ok {
			copy(way[:], s.wayTo(addr))
		}
		return way, ok
	}
}

type waySearch struct {
	*routes
	children map[frame.Addr][]frame.Addr
	// crossings has, for each node that is reached, the stops up to its last crossing.
	crossings map[frame.Addr][]mail.Stop
	// lastResort allows a link that fell silent while its node was away, and may be the reason for that.
	lastResort bool
}

func (s *waySearch) works(e *linkhealth.Edge) bool {
	return !e.Down() && !s.Links.Suspect(e) && (s.lastResort || !s.Links.Doubtful(e))
}

func (s *waySearch) passesOn(addr frame.Addr) bool {
	n := s.Roster.At(addr)
	return addr == frame.Gateway || n.Present() && s.running(n) && n.Protocol > 1
}

// spread goes on from the nodes that are reached, down the tree and then across.
func (s *waySearch) spread() {
	for _, n := range s.active.Wire.Nodes {
		if stops, reached := s.crossings[n.Addr]; reached {
			s.reach(n.Addr, stops)
		}
	}
	for more := s.active.Wire.Sharing.Spare != 0; more; {
		more = false
		for _, c := range s.crossable() {
			if _, reached := s.crossings[c.to]; !reached && s.passesOn(c.from) && len(s.wayTo(c.from))+2 <= mail.MaxStops {
				s.reach(c.to, append(s.wayTo(c.from), mail.Stop(c.to)|mail.Direct))
				more = true
			}
		}
	}
}

func (s *waySearch) reach(addr frame.Addr, stops []mail.Stop) {
	if s.crossings[addr] = stops; !s.passesOn(addr) {
		return
	}
	for _, child := range s.children[addr] {
		if _, reached := s.crossings[child]; !reached && s.works(s.Links.Edge(addr, child)) {
			s.reach(child, stops)
		}
	}
}

func (s *waySearch) wayTo(addr frame.Addr) []mail.Stop {
	stops := s.crossings[addr]
	if addr == frame.Gateway || len(stops) > 0 && stops[len(stops)-1].Addr() == addr {
		return slices.Clip(stops)
	}
	return append(slices.Clip(stops), mail.Stop(addr))
}

// crossing is a link from a node that parcels reach to one that they do not.
type crossing struct {
	from, to frame.Addr
	// cost is lowest for a sound link to the top of a branch.
	cost int
}

func (s *waySearch) crossable() (all []crossing) {
	for _, e := range s.Links.Edges {
		c := crossing{from: e.Low, to: e.High}
		_, low := s.crossings[e.Low]
		_, high := s.crossings[e.High]
		if high {
			c.from, c.to = c.to, c.from
		}
		if low == high || !s.Roster.At(c.to).Joined() || !s.works(e) || !e.Sound() && e.Quality() == 0 {
			continue
		}
		if c.cost = s.active.Wire.Depth(c.to); !e.Sound() {
			c.cost += 2 * policy.MaxHops
		}
		all = append(all, c)
	}
	slices.SortStableFunc(all, func(a, b crossing) int { return a.cost - b.cost })
	return all
}
