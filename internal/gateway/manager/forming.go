package manager

import (
	"math/bits"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// Nodes that need places are gathered into one plan until none has come for
	// joinLull floods, or the first has waited for joinWait.
	joinLull, joinWait = 6, 24
	// ringFloods is how many floods, beside those that carry the policy, it may take
	// from one node's joining to that of the next behind it, and hopFloods how many
	// more for each hop that its request must climb.
	ringFloods, hopFloods = 32, 4
	// Flows whose nodes are in wait for others that keep joining for flowWait, and after
	// that only if the last is expected within longForming. Starting them slows the rest.
	flowWait, longForming = 30 * time.Second, 3 * time.Minute
	// shareTime is about what each node of a large mesh adds to that, for sending its share.
	shareTime = 150 * time.Millisecond
	// A mesh that has links to learn waits until each node has sent surveyHellos, and
	// then surveyLull for word of them to arrive.
	surveyHellos, surveyLull = 20, 15 * time.Second
)

const (
	// deafLimit is the longest that the gateway hears nobody before the mesh forms again.
	deafLimit = 12 * time.Second
	// A mesh also forms again if reformShare of its traffic waits for nodes that are
	// coming back, and the usual floods would take slowReturn to send them the policy.
	reformShare, slowReturn = 0.45, 20 * time.Second
	// spedUpShare takes the place of reformShare while floods come more often than usual.
	spedUpShare = 0.7
	// longLease is one that is not waited out for that, as every guarantee is withdrawn anyway.
	longLease = 10 * time.Second
	// reformEvery is the least time between two of those, since they stop every flow.
	reformEvery = time.Minute
)

func (b *basis) formingRequest() compile.Request {
	r := b.Request()
	r.Surveying = b.surveying
	return r
}

// joinsPaused reports whether it is time to give places to the nodes that have come.
func (r *reconciler) joinsPaused() bool {
	now := r.clock.Now
	return r.now.Missing == 0 || now >= r.Roster.ArrivedAt+r.clock.Rounds(joinLull) || now >= r.needSince+r.clock.Rounds(joinWait)
}

// arrivalsPaused reports whether it is time to start the flows whose nodes are in.
// While floods come often and awaited nodes keep joining, a plan would only get in their way.
func (r *reconciler) arrivalsPaused() bool {
	active, now := r.roller.Active, r.clock.Now
	if !active.Forming && active.Speedup == 1 || len(active.Awaited) == 0 {
		return r.joinsPaused()
	}
	if r.now.Missing == 0 && r.relaysRun() {
		return true
	}
	if now >= max(r.Roster.ArrivedAt, active.Since)+r.ringTime() {
		return true
	}
	// The nodes that have come since the first of these say how long the rest may take.
	waited, came := r.clock.Since(max(r.needSince, active.Since)), len(active.Awaited)-r.now.Missing
	left := longForming
	if active.Forming {
		left -= shareTime * time.Duration(len(active.Wire.Nodes))
	}
	return waited >= flowWait && waited*time.Duration(r.now.Missing) >= left*time.Duration(came)
}

// ringTime is how long it may take from one node's joining to that of the next behind it.
func (r *reconciler) ringTime() slotclock.ASN {
	active, depth := r.roller.Active, 0
	for _, n := range active.Wire.Nodes {
		if r.Roster.At(n.Addr).Present() {
			depth = max(depth, active.Wire.Depth(n.Addr))
		}
	}
	floods := 2*active.Floods() + ringFloods + hopFloods*depth
	if r.awaitsBatteries() {
		floods *= batteryPatience
	}
	return r.clock.Rounds(floods)
}

// doubtStale is for a forming mesh. A node without the policy keeps calling, so
// one that does not was last heard by a record from before the mesh began to form.
func (r *reconciler) doubtStale() {
	const callFloods = 32
	for _, n := range r.Roster.Nodes {
		if !r.routes.running(n) && r.clock.Now > n.Heard+r.clock.Rounds(callFloods) && r.routes.cutOff(n.Addr) {
			r.Roster.Doubt(n)
		}
	}
}

// relaysRun reports whether every present node that others depend on for floods holds the active policy.
func (r *reconciler) relaysRun() bool {
	return !slices.ContainsFunc(r.roller.Active.Wire.Nodes, func(n policy.Node) bool {
		parent := r.Roster.At(n.Parent)
		return r.Roster.At(n.Addr).Present() && parent.Present() && !r.routes.running(parent)
	})
}

// needsPlaces reports whether a node has come that is no member of the active policy.
func (r *reconciler) needsPlaces() bool {
	return slices.ContainsFunc(r.now.Network.Nodes, func(n synth.Node) bool {
		_, member := r.roller.Active.Wire.Node(r.Dir.Addr(n.Name))
		return !member
	})
}

// formed reports whether a forming mesh should start its flows.
func (r *reconciler) formed() bool {
	active, alone := r.roller.Active, len(r.now.Network.Nodes) == 1
	switch {
	case r.now.Missing == 0 && !r.now.Unsurveyed && !r.active.surveying:
		return alone && len(r.Network.Nodes) == 1 || !alone && r.arrivalsPaused()
	case alone:
		return false
	case len(active.Awaited) > 0 && !r.now.Unsurveyed && !r.active.surveying:
		return r.arrivalsPaused()
	}
	lull := r.clock.Wait(surveyLull)
	if r.active.surveying {
		lull += r.clock.Rounds(surveyHellos * len(active.Wire.Nodes) / int(active.Wire.Layout.JoinSlots))
	}
	return r.now.Missing == 0 && !r.now.Unsurveyed || !r.needsPlaces() && r.clock.Now >= max(active.Since, r.Roster.ArrivedAt)+lull
}

// reform has the mesh form again, where that brings the traffic back sooner than
// any repair could. It reports whether it did.
func (r *reconciler) reform() bool {
	if r.noRepair || r.clock.Now < r.notBefore {
		return false
	}
	active, haste := r.roller.Active, rollout.Announced
	if slotclock.ASN(active.Wire.Layout.Lease()) > r.clock.Slots(longLease) {
		haste = rollout.Immediate
	}
	switch {
	case r.deafTooLong():
		haste = rollout.Immediate
		r.loseChildren()
	case r.mostlyJammed():
	case active.Forming || r.reformedAt != 0 && r.clock.Since(r.reformedAt) < reformEvery || !r.returnIsSlow():
		return false
	}
	for _, n := range r.Roster.Nodes {
		r.Roster.Doubt(n)
	}
	r.afresh = r.afresh || r.roller.Next != nil && r.next.asked
	from := basis{Picture: r.Draw(), need: broken, surveying: r.active.surveying}
	d, err := r.Dir.Forming(from.formingRequest())
	if err == nil {
		err = r.roller.Start(d, haste)
	}
	if r.next, r.reformedAt = from, r.clock.Now; err != nil {
		r.roller.Drop()
		r.fail(err)
	}
	return true
}

// deafTooLong reports whether the gateway has heard nobody for so long that the nodes have lost its time, or may have.
func (r *reconciler) deafTooLong() bool {
	limit := min(r.clock.Slots(deafLimit), 2*slotclock.ASN(r.roller.Active.Wire.Layout.Lease()))
	return r.routes.deaf && r.clock.Now >= r.routes.deafness.HeardAt+max(limit, r.clock.Slots(deafLimit/4))
}

// loseChildren gives up the gateway's neighbours, unless its own radio is to blame.
func (r *reconciler) loseChildren() {
	for _, n := range r.Roster.Nodes {
		if r.routes.child(n.Addr) && r.routes.radioLostAt < r.routes.deafness.HeardAt {
			r.Roster.Lose(n, "the gateway hears neither it nor any other node")
		}
	}
}

// mostlyJammed reports whether so many of the active policy's channels are bad that few floods get beyond the first hop.
func (r *reconciler) mostlyJammed() bool {
	w := r.roller.Active.Wire
	deep := slices.ContainsFunc(w.Nodes, func(n policy.Node) bool { return n.Parent != frame.Gateway })
	return deep && 2*bits.OnesCount32(w.Mask()&r.Links.Channels.Mask()) >= len(w.Channels) && len(r.now.Network.Channels) < len(r.Network.Channels)
}

// returnIsSlow reports whether much of the traffic waits for nodes that are coming
// back through the usual floods, or some would wait so long that forming loses less.
func (r *reconciler) returnIsSlow() bool {
	active := r.roller.Active
	share := reformShare
	if active.Speedup > 1 {
		share = spedUpShare
	}
	if r.Roster.RestartedAt < active.Since || r.clock.Since(r.Roster.RestartedAt) > slowReturn {
		return false
	}
	var all, out float64
	for _, f := range r.flows.Flows {
		if rate := 1 / float64(f.Period); f.Planned != nil && !r.routes.blocked(f) && !f.Stopped() {
			all += rate
		} else if active.Skipped[f.Name] == "" && (f.Planned != nil || !r.growing) {
			all, out = all+rate, out+rate
		}
	}
	wait := r.returnTime()
	return out > 0 && wait >= r.clock.Slots(slowReturn) && (out >= share*all || out*float64(wait) >= all*float64(r.formedIn+r.clock.Slots(slowReturn)))
}

// returnTime is about how long the nodes that are away need under the active policy.
// They share its join slots, and each ring must get the policy before the next can hear a flood.
func (r *reconciler) returnTime() slotclock.ASN {
	const floodsToJoin = 3
	active := r.roller.Active
	isAway := func(addr frame.Addr) bool {
		n := r.Roster.At(addr)
		return !r.routes.running(n) || r.clock.Now > n.Heard+r.clock.Paced(lifeWait) && r.routes.cutOff(addr)
	}
	rings, away := 0, 0
	for _, n := range active.Wire.Nodes {
		if isAway(n.Addr) {
			away++
		}
		behind := 0
		for ; n.Addr != frame.Gateway; n, _ = active.Wire.Node(n.Parent) {
			if isAway(n.Addr) {
				behind++
			}
		}
		rings = max(rings, behind)
	}
	return r.clock.Rounds(rings*(active.Floods()/2+joinLull) + away*floodsToJoin)
}
