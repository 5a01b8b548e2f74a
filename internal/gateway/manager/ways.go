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
	w := r.active.Wire
	children := map[frame.Addr][]frame.Addr{}
	for _, n := range w.Nodes[1:] {
		children[n.Parent] = append(children[n.Parent], n.Addr)
	}
	// A link that fell silent while its node was away may be the reason for that, so it is the last resort.
	lastResort := false
	works := func(e *linkhealth.Edge) bool {
		return !e.Down() && !r.Links.Suspect(e) && (lastResort || !r.Links.Doubtful(e))
	}
	// crossings has, for each node that is reached, the stops up to its last crossing.
	crossings := map[frame.Addr][]mail.Stop{}
	passesOn := func(addr frame.Addr) bool {
		n := r.Roster.At(addr)
		return addr == frame.Gateway || n.Present() && r.running(n) && n.Protocol > 1
	}
	var reach func(frame.Addr, []mail.Stop)
	reach = func(addr frame.Addr, stops []mail.Stop) {
		if crossings[addr] = stops; !passesOn(addr) {
			return
		}
		for _, child := range children[addr] {
			if _, reached := crossings[child]; !reached && works(r.Links.Edge(addr, child)) {
				reach(child, stops)
			}
		}
	}
	wayTo := func(addr frame.Addr) []mail.Stop {
		stops := crossings[addr]
		if addr == frame.Gateway || len(stops) > 0 && stops[len(stops)-1].Addr() == addr {
			return slices.Clip(stops)
		}
		return append(slices.Clip(stops), mail.Stop(addr))
	}
	cross := func() {
		for more := w.Sharing.Spare != 0; more; {
			more = false
			for _, c := range r.crossable(crossings, works) {
				if _, reached := crossings[c.to]; !reached && passesOn(c.from) && len(wayTo(c.from))+2 <= mail.MaxStops {
					reach(c.to, append(wayTo(c.from), mail.Stop(c.to)|mail.Direct))
					more = true
				}
			}
		}
	}
	reach(frame.Gateway, nil)
	cross()
	lastResort = true
	for _, n := range w.Nodes {
		if stops, reached := crossings[n.Addr]; reached {
			reach(n.Addr, stops)
		}
	}
	cross()
	return func(addr frame.Addr) (way mail.Way, ok bool) {
		if _, ok = crossings[addr]; ok {
			copy(way[:], wayTo(addr))
		}
		return way, ok
	}
}

// crossing is a link from a node that parcels reach to one that they do not.
type crossing struct {
	from, to frame.Addr
	// cost is lowest for a sound link to the top of a branch.
	cost int
}

func (r *routes) crossable(reached map[frame.Addr][]mail.Stop, works func(*linkhealth.Edge) bool) (all []crossing) {
	for _, e := range r.Links.Edges {
		c := crossing{from: e.Low, to: e.High}
		_, low := reached[e.Low]
		_, high := reached[e.High]
		if high {
			c.from, c.to = c.to, c.from
		}
		if low == high || !r.Roster.At(c.to).Joined() || !works(e) || !e.Sound() && e.Quality() == 0 {
			continue
		}
		if c.cost = r.active.Wire.Depth(c.to); !e.Sound() {
			c.cost += 2 * policy.MaxHops
		}
		all = append(all, c)
	}
	slices.SortStableFunc(all, func(a, b crossing) int { return a.cost - b.cost })
	return all
}
