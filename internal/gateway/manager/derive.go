package manager

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/delivery"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/synth"
)

// marginGain is how many times fewer losses a fresh plan must promise some flow to be worth a switch.
const marginGain = 10

// derive plans the policy that the present picture calls for, and notes how in its basis.
func (r *reconciler) derive(from *basis) (*compile.Draft, error) {
	active := r.roller.Active
	if active.Forming && !r.formed() {
		from.surveying = r.active.surveying || r.now.Unsurveyed
		return r.Dir.Forming(from.formingRequest())
	}
	var old *compile.Draft
	if !active.Forming && !r.afresh && r.need > makesDo {
		old = active.Draft
	}
	d, err := r.carry(old)
	if err != nil {
		return nil, err
	}
	if len(d.Skipped) == 0 {
		d = r.speedUp(d, old)
	}
	// A fresh plan takes longer to send. That is worth it to keep the reports or, if nothing has stopped, the margin.
	if d.Amended && d.Speedup == 1 && (d.ThinReports() && !active.ThinReports() || !r.Network.NoMargin && r.onlySags()) {
		if fresh, err := r.carry(nil); err == nil && len(fresh.Skipped) <= len(d.Skipped) && improves(d, fresh) {
			d = fresh
		}
	}
	from.amended = d.Hasty || d.Amended && (!r.Network.NoMargin || !r.Network.NoBackup || d.ThinReports())
	return d, nil
}

// onlySags reports whether every flow is carried and still gets through, under a policy that is as declared.
func (r *reconciler) onlySags() bool {
	return r.active.Declarations == r.now.Declarations && r.roller.Active.Wire.Mask()&r.Links.Channels.Mask() == 0 &&
		!slices.ContainsFunc(r.flows.Flows, func(f *delivery.Flow) bool { return f.Planned == nil || r.routes.outage(f, false) != "" })
}

// carry plans all the routed flows in the first way that fits, or else as many as do.
func (r *reconciler) carry(old *compile.Draft) (d *compile.Draft, err error) {
	requests := []compile.Request{r.now.Request()}
	if len(r.now.Awaited) > 0 {
		requests = append(requests, r.now.Bare())
	}
	generous, plain := r.Alternatives()
	hopeful := r.Hopeful()
	for _, other := range []*picture.Picture{plain, generous, hopeful} {
		if !other.Equal(r.now) && len(other.Network.Flows) >= len(r.now.Network.Flows) {
			requests = append(requests, other.Request())
		}
	}
	for i := range requests {
		if d, err = r.Dir.Running(r.completed(requests[i], old)); err == nil {
			return d, nil
		}
	}
	if !compile.Misfit(err) {
		return nil, err
	}
	return r.Dir.Fit(r.completed(hopeful.Request(), old))
}

func (r *reconciler) completed(request compile.Request, old *compile.Draft) compile.Request {
	request.Options, request.Old, request.Prior = r.options, old, r.roller.Active.Wire
	request.Starting = r.roller.Active.Forming
	return request
}

// speedUp gives the air that the flows leave to the missing nodes' return. It keeps
// the usual draft if that mends a fault much sooner, as more floods move most flows.
func (r *reconciler) speedUp(usual, old *compile.Draft) *compile.Draft {
	const slack = 12
	request, active := r.completed(r.now.Request(), old), r.roller.Active
	for request.Speedup = r.speedup(r.now); request.Speedup > 1; request.Speedup /= 2 {
		d, err := r.Dir.Running(request)
		if err != nil || d.ThinReports() {
			continue
		}
		if floods := compile.Floods(d, active.Draft); active.Forming || floods <= 3*compile.Floods(usual, active.Draft)/2+slack {
			return d
		}
	}
	return usual
}

// better reports whether a draft is worth a switch from an active policy that is not broken.
func (r *reconciler) better(d *compile.Draft) bool {
	active := r.roller.Active
	for _, f := range r.now.Network.Ranked() {
		id := r.Dir.FlowID(f.Name)
		if was, is := active.Wire.Flow(id) != nil, d.Wire.Flow(id) != nil; was != is {
			return is
		}
	}
	if len(d.Wire.Nodes)-len(d.Awaited) > len(active.Wire.Nodes)-len(active.Awaited) || r.need == makesDo {
		return true
	}
	return r.need == serves && (improves(active.Draft, d) || floodsFurther(active.Draft, d))
}

// floodsFurther reports whether a draft protects as many flows as another and has a longer flood,
// which their surviving bounds need to go round a dead relay. That is worth a switch only in a calm mesh.
func floodsFurther(old, fresh *compile.Draft) bool {
	return fresh.Survivors() >= max(old.Survivors(), 1) && !improves(fresh, old) && fresh.Wire.Layout.FloodSlots > old.Wire.Layout.FloodSlots
}

// improves compares two drafts of the same flows: by their reports, their backups and then their margin.
func improves(old, fresh *compile.Draft) bool {
	if old.ThinReports() != fresh.ThinReports() {
		return old.ThinReports()
	}
	if more := cmp.Or(fresh.Survivors()-old.Survivors(), len(fresh.Backups())-len(old.Backups())); more != 0 {
		return more > 0
	}
	return gainsMargin(old.Plan, fresh.Plan)
}

// gainsMargin reports whether a plan is much surer for some flow, and about as sure for the rest.
func gainsMargin(old, fresh *synth.Policy) (gains bool) {
	for _, f := range fresh.Flows {
		if i := slices.IndexFunc(old.Flows, func(g synth.PlannedFlow) bool { return g.Name == f.Name }); i >= 0 && !f.Control {
			was, is := 1-old.Flows[i].Bound, 1-f.Bound
			if is > marginGain*was && is > amplyRare {
				return false
			}
			gains = gains || was > marginGain*is && was > amplyRare
		}
	}
	return gains
}

// amplyRare is a chance of loss below which more margin is not worth a switch.
const amplyRare = 5e-4
