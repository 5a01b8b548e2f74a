package manager

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/delivery"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// lifeWait is how long, on top of the time it needs to notice, a node has to show that it is alive.
	lifeWait = 7 * time.Second
	// stalledPeriods is how many of a flow's periods a link may lose everything for.
	stalledPeriods = 3
)

// routes says how the active policy's ways stand: which nodes can be reached, and
// what keeps a flow from its bound.
type routes struct {
	*picture.Site
	clock    *meshtime.Clock
	active   *compile.Draft
	bounds   bounds
	deafness linkhealth.Deafness
	// deaf is as of the last review.
	deaf bool
	// radioLostAt is the last slot in which the gateway had no radio.
	radioLostAt slotclock.ASN
}

// follow starts on a policy, and tells the link table which links it uses.
func (r *routes) follow(d *compile.Draft) {
	r.active, r.bounds = d, newBounds(r.Site, d)
	used := map[*linkhealth.Edge]linkhealth.Use{}
	for _, f := range d.Flat.Flows {
		for i, to := range f.Path[1:] {
			if e := r.Edge(f.Path[i], to); d.Forming {
				used[e] = linkhealth.Use{}
			} else {
				used[e] = linkhealth.Use{Floor: r.bounds.floors[e]}
			}
		}
	}
	r.Links.Follow(used)
}

func (r *routes) peer(addr frame.Addr) linkhealth.Peer {
	n := r.Roster.At(addr)
	return linkhealth.Peer{Running: r.running(n), Heard: n.Heard}
}

func (r *routes) running(n *membership.Node) bool {
	return n.Joined() && n.Holds(r.active.Wire.Version)
}

// child reports whether a node is next to the gateway and is thought to be running.
func (r *routes) child(addr frame.Addr) bool {
	n, member := r.active.Wire.Node(addr)
	return member && addr != frame.Gateway && n.Parent == frame.Gateway && r.Roster.At(addr).Present() &&
		!r.Links.Edge(frame.Gateway, addr).Down()
}

// miss says that the gateway listened for a node in vain.
func (r *routes) miss(addr frame.Addr) {
	if r.child(addr) && r.running(r.Roster.At(addr)) {
		r.deafness.Miss(addr)
	}
}

// review reports whether the gateway hears nobody.
func (r *routes) review() bool {
	children := 0
	for _, n := range r.active.Wire.Nodes {
		if r.child(n.Addr) && r.running(r.Roster.At(n.Addr)) {
			children++
		}
	}
	r.deaf = children > 0 && r.deafness.Deaf(r.clock, children)
	return r.deaf
}

// cutOff reports whether a node's way up the tree is broken, whatever the cause.
func (r *routes) cutOff(addr frame.Addr) bool {
	for n, ok := r.active.Wire.Node(addr); ok && n.Addr != frame.Gateway; n, ok = r.active.Wire.Node(n.Parent) {
		if parent, e := r.Roster.At(n.Parent), r.Links.Edge(n.Addr, n.Parent); !parent.Present() || !r.running(parent) || e.Down() || r.Links.Silent(e) {
			return true
		}
	}
	return false
}

// answerTime is how long a responder takes to notice that a link is dead, and to be heard saying so.
func (r *routes) answerTime(coordinator, responder frame.Addr) slotclock.ASN {
	period := int32(math.MaxInt32)
	for _, f := range r.active.Wire.Flows {
		for hop := range len(f.Path) - 1 {
			if a, b := f.Ends(hop); a == coordinator && b == responder {
				period = min(period, f.Period)
			}
		}
	}
	return min(2*slotclock.ASN(period), r.clock.Wait(membership.Silence)/2) + r.clock.Wait(lifeWait*time.Duration(max(r.clock.Paces[responder], 1)))
}

// of says how a carried flow's way stands: its own, or its backup's if only that is sound.
func (r *routes) of(f *delivery.Flow) delivery.Route {
	route := r.along(f, false)
	if route.Fault != "" && f.Planned.Backup != nil {
		if other := r.along(f, true); other.Fault == "" {
			return other
		}
	}
	return route
}

func pathOf(f *synth.PlannedFlow, backup bool) []string {
	if backup {
		return f.Backup.Path
	}
	return f.Path
}

func (r *routes) along(f *delivery.Flow, backup bool) delivery.Route {
	route := delivery.Route{Fault: r.outage(f, backup), Heard: r.clock.Now}
	for _, name := range pathOf(f.Planned, backup) {
		if n := r.Node(name); n.Addr != frame.Gateway {
			route.Heard = min(route.Heard, n.Heard)
		}
	}
	if route.Fault == "" {
		route.Fault = r.bounds.shortfall(f.Flow, backup)
	}
	return route
}

// protection gives the bound of a carried flow that would survive one more loss, or else the parts whose loss would stop it.
func (r *routes) protection(f *delivery.Flow) (bound float64, weak []synth.Part) {
	p := *f.Planned
	switch {
	case p.Backup == nil:
	case r.outage(f, true) != "":
		p.Backup = nil
	case r.outage(f, false) != "":
		p.Path, p.Backup = p.Backup.Path, nil
	case p.SurvivingBound > 0:
		return min(r.bounds.of(r.bounds.numbers[f.Name]), r.bounds.of(r.bounds.backups[f.Name])), nil
	}
	return 0, p.Unprotected(r.Network.Gateway)
}

// passes reports whether a flow or its backup gets through by way of a node.
func (r *routes) passes(f *delivery.Flow, node string) bool {
	p := f.Planned
	return p != nil && (slices.Contains(p.Path, node) && r.outage(f, false) == "" ||
		p.Backup != nil && slices.Contains(p.Backup.Path, node) && r.outage(f, true) == "")
}

// blocked reports whether nothing can get through on any way of a carried flow's.
func (r *routes) blocked(f *delivery.Flow) bool {
	return r.outage(f, false) != "" && (f.Planned.Backup == nil || r.outage(f, true) != "")
}

// outage says why nothing can get through on a carried flow's way, or on its backup's, if that is so.
func (r *routes) outage(f *delivery.Flow, backup bool) string {
	path := pathOf(f.Planned, backup)
	for i, name := range path {
		switch n := r.Node(name); {
		case !n.Joined():
			return fmt.Sprintf("node %s is %s", name, n.State)
		case !n.Present() || !r.running(n):
			return fmt.Sprintf("node %s has not confirmed the active policy", name)
		case i == 0:
		case r.silent(r.Edge(path[i-1], name), f):
			return fmt.Sprintf("nothing gets through between %s and %s", path[i-1], name)
		}
	}
	switch {
	case r.radioLostAt != 0 && r.radioLostAt >= r.deafness.HeardAt:
		return "no node has been heard since the gateway lost its radio"
	case r.deaf:
		return "the gateway hears no node"
	}
	return ""
}

func (r *routes) silent(e *linkhealth.Edge, f *delivery.Flow) bool {
	return e.Down() || r.Links.Silent(e) || r.Links.Stalled(e, slotclock.ASN(stalledPeriods*f.Period))
}
