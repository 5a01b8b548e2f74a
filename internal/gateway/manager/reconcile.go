package manager

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/delivery"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// gatherFaults is how long a repair waits for other faults with the same cause.
	gatherFaults = 500 * time.Millisecond
	// improveAfter is how long a plan waits when nothing is broken.
	improveAfter = 20 * time.Second
	// marginAfter is how long an amended policy runs before a fresh plan is tried for more backups or margin.
	// That waits up to calmWait while a link that has recovered may yet fail again.
	marginAfter, calmWait = 2 * time.Minute, 20 * time.Minute
	// retryAfter is how long after a plan has failed the next is tried.
	retryAfter = time.Minute
	// lookEvery is how often a policy is assessed although the picture is the same.
	lookEvery = 10 * time.Second
	// maxRestarts is how many roll-outs in a row may give way to newer ones, so that one does finish.
	maxRestarts = 2
)

// basis is what a policy was planned from, and why.
type basis struct {
	*picture.Picture
	need need
	// asked is set if the operator asked for it.
	asked bool
	// amended is set while a fresh plan might give more backups or margin.
	amended bool
	// surveying is set while a forming mesh has links to learn.
	surveying bool
}

// reconciler moves the mesh toward the policy that the present picture calls for.
type reconciler struct {
	*picture.Site
	clock    *meshtime.Clock
	routes   *routes
	flows    *delivery.Table
	roller   *rollout.Roller
	announce func(telemetry.Event)
	options  synth.Options
	noRepair bool

	// active and next go with the roller's policies.
	active, next basis
	// now is the picture as of revision, and need the active policy's as of lookedAt.
	now      *picture.Picture
	revision int
	lookedAt slotclock.ASN
	need     need
	// needSince is when the need began, and notBefore when a plan may next be made.
	needSince, notBefore slotclock.ASN
	// fruitless is the last picture for which a plan changed nothing, and fruitlessAt when.
	fruitless   *picture.Picture
	fruitlessAt slotclock.ASN
	restarts    int
	// afresh is set if the operator has asked for a plan that keeps nothing.
	afresh bool
	// growing is set from forming until floods come as usual. Forming again would not bring the awaited nodes sooner.
	growing bool
	// askedAt is when the operator last asked for a plan, or reloaded the network.
	askedAt slotclock.ASN
	// reformedAt is when the mesh last began to form again. It first took formedIn, from startedAt.
	reformedAt, startedAt, formedIn slotclock.ASN
}

// step looks at the mesh, and plans if it is time. It reports whether the active
// policy's floors and reasons have changed, with no change on the air.
func (r *reconciler) step() (replaced bool) {
	if r.roller.Active.Forming && r.roller.Next == nil {
		r.doubtStale()
	}
	r.look()
	switch {
	case r.roller.Ordered:
	case r.reform():
	case r.roller.Next == nil && r.clock.Now >= r.notBefore && !r.routes.deaf && r.due():
		return r.replan()
	}
	return false
}

// look brings the picture and the need up to date, and drops a roll-out that they have overtaken.
func (r *reconciler) look() {
	revision := r.Declarations + r.Roster.Revision + r.Links.Revision
	if r.now != nil && revision == r.revision && r.clock.Since(r.lookedAt) < lookEvery {
		return
	}
	if r.now == nil || revision != r.revision {
		r.now = r.Draw()
	}
	was := r.need
	r.revision, r.lookedAt = revision, r.clock.Now
	if r.need = r.assess(r.roller.Active.Draft, r.active, &r.routes.bounds, r.now); r.need != was {
		r.needSince = r.clock.Now
	}
	if next := r.roller.Next; next != nil && !r.roller.Ordered && !r.next.Equal(r.now) && r.overtaken(next.Draft) {
		r.afresh = r.afresh || r.next.asked
		r.roller.Drop()
		r.restarts++
	}
}

// overtaken reports whether a policy that is being rolled out has lost its reason or is in the way of a more urgent one,
// would stop a flow that need not stop, or has itself been broken.
func (r *reconciler) overtaken(next *compile.Draft) bool {
	if urgent := r.need >= incomplete; urgent != (r.next.need >= incomplete) && (urgent || !r.next.asked) {
		return true
	}
	skips := false
	for _, f := range r.now.Network.Flows {
		if id := r.Dir.FlowID(f.Name); r.roller.Active.Wire.Flow(id) != nil && next.Wire.Flow(id) == nil {
			if next.Skipped[f.Name] == "" {
				return true
			}
			skips = true
		}
	}
	b := newBounds(r.Site, next)
	return r.restarts < maxRestarts && (skips && r.eased() || r.assess(next, r.next, &b, r.now) == broken)
}

// eased reports whether there is more to plan with than the next policy had: nodes, channels, links or higher floors.
func (r *reconciler) eased() bool {
	then, now := r.next.Network, r.now.Network
	floors := func(n synth.Network) (sum float64) {
		for _, l := range n.Links {
			sum += n.Floor(l)
		}
		return sum
	}
	return len(now.Nodes) > len(then.Nodes) || len(now.Channels) > len(then.Channels) || floors(now) > floors(then)+linkhealth.QualityStep/2
}

// repairing reports whether a policy that mends a fault is on its way.
func (r *reconciler) repairing() bool { return r.need == broken && r.roller.Next != nil }

// due reports whether it is time to plan.
func (r *reconciler) due() bool {
	waited, active := r.clock.Since(r.needSince), r.roller.Active
	switch {
	case active.Forming:
		return r.need == broken || r.formed() || r.needsPlaces() && r.joinsPaused()
	case r.afresh:
		return true
	case r.fruitless != nil && r.fruitless.Equal(r.now) && r.need != makesDo:
		return false
	case r.need == broken:
		return waited >= gatherFaults
	case r.catchingUp():
		return false
	case r.need == incomplete:
		return r.clock.Now >= r.fruitlessAt+r.clock.Slots(improveAfter) && r.arrivalsPaused()
	case r.need == makesDo:
		return waited >= improveAfter && r.clock.Since(r.fruitlessAt) >= hopeTime
	}
	ran := r.clock.Since(active.Since)
	return ran >= marginAfter && (r.active.amended || r.mayProtectMore()) && (ran >= calmWait || !r.Links.RecoveredWithin(hopeTime))
}

// mayProtectMore reports whether a flow has a single point of failure, and the links are no longer those that it was planned for.
func (r *reconciler) mayProtectMore() bool {
	return !r.Network.NoBackup && !r.noRepair && !r.now.Whole && (r.fruitlessAt == 0 || r.clock.Since(r.fruitlessAt) >= hopeTime) &&
		slices.ContainsFunc(r.roller.Active.Plan.Flows, func(f synth.PlannedFlow) bool { return f.SinglePoints != nil }) &&
		!slices.Equal(r.active.Network.Links, r.now.Network.Links)
}

// catchingUp reports whether a relay is still being sent the active policy. A
// roll-out would take its place in the floods, and leave those behind it deaf.
func (r *reconciler) catchingUp() bool {
	return r.clock.Now < r.roller.Active.Since+r.ringTime() && !r.relaysRun()
}

// replan starts a roll-out, unless the plan is no better than the active policy.
func (r *reconciler) replan() (replaced bool) {
	active, from := r.roller.Active, basis{Picture: r.now, need: r.need}
	d, err := r.derive(&from)
	// A request waits while the mesh forms, and the plan that ends that answers it.
	from.asked = r.afresh && (err != nil || !d.Forming)
	r.afresh, r.active.amended = r.afresh && !from.asked, r.active.amended && r.need != serves
	switch {
	case err != nil:
	case d.Forming == active.Forming && d.Wire.Equal(active.Wire):
		if err = r.roller.Replace(d); err == nil {
			from.amended = r.active.amended
			r.active, r.fruitless, r.now = from, r.now, nil
			r.answer(from, "the fresh plan is the one that runs already")
			return true
		}
	case from.asked || active.Forming || r.need == broken || r.better(d):
		haste := rollout.Patient
		if active.Forming || r.need == broken {
			haste = rollout.Orderly
		}
		if err = r.roller.Start(d, haste); err == nil {
			r.next = from
		}
	default:
		r.fruitless, r.fruitlessAt = r.now, r.clock.Now
	}
	if err != nil {
		r.fail(err)
		r.answer(from, "")
	}
	return false
}

// answer tells the operator what came of a plan that was asked for. Without a detail it failed.
func (r *reconciler) answer(b basis, detail string) {
	e := telemetry.Event{Type: telemetry.Replanned, Detail: "no plan was found, so the old policy runs on"}
	if detail != "" {
		e.PolicyVersion, e.Detail = uint32(r.roller.Active.Wire.Version), detail
	}
	if b.asked {
		r.announce(e)
	}
}

func (r *reconciler) fail(err error) {
	r.notBefore = r.clock.Now + r.clock.Slots(retryAfter)
	r.announce(telemetry.Event{Type: telemetry.PlanFailed, Detail: err.Error()})
}

// switched says that the next policy has become the active one.
func (r *reconciler) switched() {
	r.active, r.now, r.need, r.fruitless, r.fruitlessAt, r.restarts = r.next, nil, serves, nil, 0, 0
	r.answer(r.active, "the fresh plan is active")
	r.growing = r.roller.Active.Forming || r.growing && r.roller.Active.Speedup > 1
	if active := r.roller.Active; !active.Forming && r.formedIn == 0 {
		r.formedIn = active.Since - r.startedAt
	}
	// A node that has no route cannot be heard, so nothing is known of it until it is.
	for addr := range r.roller.Active.Awaited {
		if n := r.Roster.At(addr); n.Heard+r.clock.Paced(lifeWait) < r.clock.Now {
			r.Roster.Doubt(n)
		}
	}
}
