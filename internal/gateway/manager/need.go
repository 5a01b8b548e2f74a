package manager

import (
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/synth"
)

// need is how far a policy is from what a picture calls for.
type need uint8

const (
	// serves is for a policy that is best left alone, so that the mesh does not flap.
	serves need = iota
	// makesDo is for one that carries what it should, and could be better.
	makesDo
	// incomplete is for one that lacks a node or a flow that it might now have.
	incomplete
	// broken is for one that relies on something that has failed or is no longer declared.
	broken
)

// hopeTime is how long after a node last came or went the missing ones are still expected soon.
const hopeTime = 10 * time.Minute

// speedups give more of the air to joining and flooding, the more nodes are missing.
var speedups = []struct {
	missing float64
	factor  int
}{{0.5, 8}, {0.25, 4}, {0.1, 2}}

// fastestWithShares leaves most of the air to polls, which bring the shares.
const fastestWithShares = 4

// fewMissing is the most nodes that come back quickly enough with the usual control slots.
const fewMissing = 2

func (r *reconciler) speedup(p *picture.Picture) int {
	fastest := math.MaxInt
	if !p.Whole {
		fastest = fastestWithShares
	}
	if p.Missing > fewMissing && r.clock.Since(max(r.Roster.ArrivedAt, r.Roster.LeftAt)) < hopeTime {
		for _, step := range speedups {
			if float64(p.Missing) >= step.missing*float64(len(r.Network.Nodes)-1) {
				return min(step.factor, fastest)
			}
		}
	}
	return 1
}

// expectsNodes reports whether some nodes are missing, and may well come soon.
func (r *reconciler) expectsNodes() bool {
	hope := hopeTime
	if r.awaitsBatteries() {
		hope *= batteryPatience
	}
	return r.now != nil && r.now.Missing > 0 && r.clock.Since(max(r.Roster.ArrivedAt, r.Roster.LeftAt, r.askedAt)) < hope
}

// batteryPatience is how many times as long a battery node is waited for, since it scans only now and then.
const batteryPatience = 4

func (r *reconciler) awaitsBatteries() bool {
	return r.now != nil && slices.ContainsFunc(r.now.Awaited, func(n synth.Node) bool { return n.Battery })
}

// assess holds a policy, with what it was planned from, against the present picture.
func (r *reconciler) assess(d *compile.Draft, from basis, b *bounds, now *picture.Picture) need {
	placed := map[string]bool{}
	for _, n := range d.Network.Nodes {
		placed[n.Name] = !d.Awaited[r.Dir.Addr(n.Name)]
	}
	carried := map[string]bool{}
	for _, f := range d.Plan.Flows {
		carried[f.Name] = true
	}
	changed := !from.Equal(now)
	switch {
	case from.Declarations != now.Declarations || now.Whole && d.Shares != nil || changed && !d.Forming && overfills(d, now) || changed && !r.noRepair && r.failed(d, b, now):
		return broken
	case slices.ContainsFunc(now.Network.Nodes, func(n synth.Node) bool { return !placed[n.Name] }),
		slices.ContainsFunc(now.Network.Flows, func(f synth.Flow) bool { return !carried[f.Name] && (changed || d.Skipped[f.Name] == "") }):
		return incomplete
	case d.Forming || r.noRepair:
		return serves
	case d.Speedup > r.speedup(now) || !now.Whole && d.Shares == nil || len(d.Network.Channels) < len(now.Network.Channels) || r.anyMended():
		return makesDo
	}
	return serves
}

// overfills reports whether a policy has a share that its node has no room for.
func overfills(d *compile.Draft, now *picture.Picture) bool {
	return slices.ContainsFunc(now.Network.Nodes, func(n synth.Node) bool { return n.Memory > 0 && d.Costs[n.Name].Memory > n.Memory })
}

// failed reports whether a policy relies on a channel, a node or a link that has failed.
func (r *reconciler) failed(d *compile.Draft, b *bounds, now *picture.Picture) bool {
	// A forming policy is soon replaced anyway, so it puts up with channels that cost it little.
	const bearable = 0.8
	floor := r.Network.MinLinkQuality
	if slices.ContainsFunc(d.Network.Channels, func(c synth.Channel) bool { return !slices.Contains(now.Network.Channels, c) }) &&
		(!d.Forming || r.Links.Channels.Leaves(floor, d.Wire.Channels) < bearable*floor) {
		return true
	}
	usable := make(map[*linkhealth.Edge]bool, len(now.Network.Links))
	for _, l := range now.Network.Links {
		usable[r.Edge(l.A, l.B)] = true
	}
	for _, n := range d.Wire.Nodes[1:] {
		e := r.Links.Edge(n.Addr, n.Parent)
		present := r.Roster.At(n.Addr).Present()
		if d.Forming && present && e.Avoided && !usable[e] || !d.Forming && !d.Awaited[n.Addr] && (!present || e.Avoided && !usable[e]) {
			return true
		}
	}
	// A link in an outage is no reason to plan until the link or its node has been blamed.
	blamed := slices.ContainsFunc(b.edges, func(e *linkhealth.Edge) bool { return e.Avoided && e.Quality() < b.floors[e] })
	return blamed && slices.ContainsFunc(r.Network.Flows, func(f synth.Flow) bool { return b.shortfall(f, false) != "" }) ||
		slices.ContainsFunc(b.edges, (*linkhealth.Edge).Down)
}

// anyMended reports whether a link that is planned for a lowered floor is sound again.
func (r *reconciler) anyMended() bool {
	return slices.ContainsFunc(r.Links.Edges, func(e *linkhealth.Edge) bool { return e.Lowered > 0 && e.Sound() })
}

// channelNeed says how much the mesh wants its barred channels back.
func (r *reconciler) channelNeed() linkhealth.Need {
	switch {
	case r.clock.Since(r.routes.deafness.HeardAt) >= deafLimit && (r.routes.deaf || r.roller.Active.Wire.Sharing.Wake <= 1):
		return linkhealth.Stranded
	case len(r.roller.Active.Skipped) > 0:
		return linkhealth.Short
	}
	return linkhealth.Spare
}
