// Package compile turns a network into a policy that the mesh can run: it adds
// the control slots and report flows, plans the flood, and puts the result in
// the form that goes on the air. It knows nothing of which nodes are alive or
// of how a policy is rolled out.
package compile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// Draft is a policy by name and by address. It has no version yet.
type Draft struct {
	// Network is what was planned, report flows included.
	Network synth.Network
	Plan    *synth.Policy
	Wire    *policy.Policy
}

// Preview plans a network as the agent does once all its nodes have joined.
func Preview(n synth.Network, o synth.Options) (*synth.Policy, error) {
	if err := n.Validate(); err != nil {
		return nil, err
	}
	n = n.WithDefaults()
	dir, err := NewDirectory(n)
	if err != nil {
		return nil, err
	}
	d, err := dir.Running(n, o, nil)
	if err != nil {
		return nil, err
	}
	// A policy that is too big to flood is of no use.
	d.Wire.Version = 1
	_, err = Transfer(d.Wire, nil)
	return d.Plan, err
}

// Running plans the flows of n, which has its defaults. Given an old running
// policy it changes as little as it can, and plans afresh only if it must.
func (dir *Directory) Running(n synth.Network, o synth.Options, old *Draft) (*Draft, error) {
	nodes, floodSlots, err := dir.planFlood(n)
	if err != nil {
		return nil, err
	}
	dir.assignAlarmListeners(n, nodes)
	job := job{dir: dir, network: n, options: o, nodes: nodes}
	if old != nil && cmp.Or(o.Planner, synth.Default) == synth.Default && stillServes(old.Wire.Layout, n, nodes, floodSlots) {
		// The flows of lowest priority make way first. They have the most slack and,
		// as a rule, the fewest instances to send again.
		for thirds := 3; thirds > 0; thirds-- {
			job.layout, job.old = old.Wire.Layout, old.keeping(thirds)
			if d, err := job.withReports(); !Misfit(err) {
				return d, err
			}
		}
	}
	job.old = nil
	if job.layout, err = runningLayout(n, floodSlots); err != nil {
		return nil, err
	}
	return job.withReports()
}

// keeping returns the draft with only so many thirds of its declared flows left
// in the plan, by priority.
func (d *Draft) keeping(thirds int) *Draft {
	declared := slices.DeleteFunc(slices.Clone(d.Plan.Flows), func(f synth.PlannedFlow) bool { return f.Control })
	gone := map[string]bool{}
	for _, f := range declared[len(declared)*thirds/3:] {
		gone[f.Name] = true
	}
	plan := *d.Plan
	plan.Flows, plan.Entries = slices.DeleteFunc(slices.Clone(plan.Flows), func(f synth.PlannedFlow) bool { return gone[f.Name] }), nil
	for _, e := range d.Plan.Entries {
		if e.Service = slices.DeleteFunc(slices.Clone(e.Service), func(s synth.Service) bool { return gone[s.Flow] }); len(e.Service) > 0 {
			plan.Entries = append(plan.Entries, e)
		}
	}
	return &Draft{Plan: &plan, Wire: d.Wire}
}

// Misfit reports whether an error says that flows do not fit.
func Misfit(err error) bool { return errors.As(err, new(*synth.Unschedulable)) }

// job is all that one draft is made from but its report flows.
type job struct {
	dir     *Directory
	network synth.Network
	options synth.Options
	layout  policy.Layout
	nodes   []policy.Node
	// old, if set, is the policy to amend.
	old *Draft
}

// withReports puts the flows first: reports are thinned until they fit in what
// the flows leave, and in the control budget.
func (j job) withReports() (*Draft, error) {
	best, err := j.plan(nil)
	if err != nil {
		return nil, err
	}
	needs, least := reportNeeds(best.Wire, j.network, j.dir.batteries(j.network)), math.Inf(1)
	for i, effort := range slices.Concat(reportEfforts, lastEfforts) {
		if least <= controlBudget || i >= len(reportEfforts) && least <= 1 {
			break
		}
		d, err := j.plan(j.dir.reportFlows(needs, j.layout, j.network.MinLinkQuality, effort))
		if Misfit(err) || errors.As(err, new(synth.Faults)) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if share := ControlShare(d.Plan, j.network.Gateway); share < least {
			best, least = d, share
		}
	}
	return best, j.dir.describeNodes(best)
}

// Forming plans a policy without flows, in which floods and join slots come as
// often as they can and every node is asked for its records once a cycle.
func (dir *Directory) Forming(n synth.Network) (*Draft, error) {
	n.Flows = nil
	nodes, floodSlots, err := dir.planFlood(n)
	if err != nil {
		return nil, err
	}
	for rounds := 1; ; rounds += 1 + rounds/2 {
		layout := formingLayout(rounds, floodSlots)
		if layout.Cycle > synth.MaxCycle {
			return nil, fmt.Errorf("%d nodes cannot all report within %d slots", len(nodes), synth.MaxCycle)
		}
		var reports []synth.Flow
		for _, node := range nodes[1:] {
			reports = append(reports, dir.reportFlow(node, synth.Slots(layout.Cycle), oneAttempt))
		}
		d, err := job{dir: dir, network: n, options: synth.Options{Planner: synth.Sched}, layout: layout, nodes: nodes}.plan(reports)
		if !Misfit(err) {
			return d, err
		}
	}
}

func (j job) plan(reports []synth.Flow) (d *Draft, err error) {
	n, o := j.network, j.options
	n.Flows = slices.Concat(n.Flows, reports)
	o.Cycle, o.Reserved = synth.Slots(j.layout.Cycle), reserved(j.layout)
	var (
		plan    *synth.Policy
		oldWire *policy.Policy
	)
	if j.old == nil {
		plan, err = synth.Plan(n, o)
	} else {
		oldWire = j.old.Wire
		plan, err = synth.Amend(n, o, j.old.Plan)
	}
	if err != nil {
		return nil, err
	}
	wire := &policy.Policy{Layout: j.layout, Nodes: j.nodes, Flows: j.dir.wireFlows(n, plan, oldWire)}
	for _, c := range n.Channels {
		wire.Channels = append(wire.Channels, byte(c))
	}
	return &Draft{Network: n, Plan: plan, Wire: wire}, nil
}
