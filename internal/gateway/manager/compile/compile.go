// Package compile turns a network into a policy that the mesh can run: it adds
// the control slots and report flows, plans the flood, and puts the result in
// the form that goes on the air. It knows nothing of which nodes are alive or
// of how a policy is rolled out.
package compile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// Draft is a policy by name and by address. It has no version yet.
type Draft struct {
	// Network is what was planned, report flows included.
	Network synth.Network
	Plan    *synth.Policy
	Wire    *policy.Policy
	// Forming is set for a policy without flows, and Amended for one that kept an older one's slots.
	Forming, Amended bool
	// Awaited has the members that carry no flows, since they are not there yet.
	Awaited map[frame.Addr]bool
	// Speedup is as in the request, but at least 1.
	Speedup int
	// Skipped says, by name, why Fit left flows out.
	Skipped map[string]string
	// Costs says, by name, what a running policy asks of each field node.
	Costs map[string]Cost

	// effort is that of its report flows, or nil if none fitted.
	effort *reportEffort
	probes int
}

// Request is what a running policy is made from.
type Request struct {
	// Network has its defaults.
	Network synth.Network
	Options synth.Options
	// Old, if set, is the running policy, of which as little as possible changes.
	Old *Draft
	// Speedup, if above 1, is how many times as often as usual floods and join slots come.
	Speedup int
	// Awaited has the nodes that are to be members although they carry no flows yet.
	Awaited map[string]bool
	// Probes are links of the network to try now and then, where there is room.
	// The second end of each coordinates.
	Probes [][2]string
}

// Preview plans a network as the agent does once all its nodes have joined.
func Preview(n synth.Network, o synth.Options) (*synth.Policy, error) {
	d, err := PreviewDraft(n, o)
	if err != nil {
		return nil, err
	}
	return d.Plan, nil
}

// PreviewDraft is Preview with all that is known of the policy.
func PreviewDraft(n synth.Network, o synth.Options) (*Draft, error) {
	if err := n.Validate(); err != nil {
		return nil, err
	}
	n = n.WithDefaults()
	dir, err := NewDirectory(n)
	if err != nil {
		return nil, err
	}
	d, err := dir.Running(Request{Network: n, Options: o})
	if err != nil {
		return nil, err
	}
	// A policy that is too big to flood is of no use.
	d.Wire.Version = 1
	_, err = Transfer(d.Wire, nil)
	return d, err
}

// Shortest is Preview without margin. It accepts the same networks, and is quicker.
func Shortest(n synth.Network, o synth.Options) (*synth.Policy, error) {
	n.NoMargin = true
	return Preview(n, o)
}

// Running plans all the request's flows, then the reports, and then margin.
func (dir *Directory) Running(r Request) (*Draft, error) {
	j, d, err := dir.place(r)
	if err == nil {
		d, err = j.withReports(d)
	}
	if err != nil {
		return nil, err
	}
	return j.withMargin(d), nil
}

// place finds a layout in which the flows fit, and plans them alone. It plans
// afresh only if it must.
func (dir *Directory) place(r Request) (j job, d *Draft, err error) {
	n := r.Network
	r.Speedup = max(r.Speedup, 1)
	nodes, length, err := dir.planFlood(n)
	if err != nil {
		return j, nil, err
	}
	dir.assignAlarmListeners(n, nodes)
	j = job{Request: r, dir: dir, nodes: nodes}
	if old := r.Old; old != nil && j.plansByDefault() && stillServes(old.Wire.Layout, n, nodes, length.least) {
		if j.layout, err = spedUp(old.Wire.Layout, old.Speedup, r.Speedup); err != nil {
			return j, nil, err
		}
		if d, err = j.amend(old); !Misfit(err) {
			return j, d, err
		}
	}
	j.Old = nil
	for _, floodSlots := range slices.Compact([]uint8{length.roomy, length.least}) {
		if j.layout, err = runningLayout(n, floodSlots, r.Speedup); err == nil {
			d, err = j.plan(nil)
		}
		if err == nil {
			break
		}
	}
	return j, d, err
}

// Misfit reports whether an error says that flows do not fit.
func Misfit(err error) bool { return errors.As(err, new(*synth.Unschedulable)) }

// job is all that one draft is made from but its report flows.
type job struct {
	Request
	dir    *Directory
	layout policy.Layout
	nodes  []policy.Node
}

func (j job) plansByDefault() bool { return cmp.Or(j.Options.Planner, synth.Default) == synth.Default }

// Forming plans a policy without flows, in which floods and join slots come as
// often as they can and every node is asked for its records once a cycle.
func (dir *Directory) Forming(r Request) (*Draft, error) {
	r.Network.Flows, r.Options, r.Old = nil, synth.Options{Planner: synth.Sched}, nil
	n := r.Network
	nodes, length, err := dir.planFlood(n)
	if err != nil {
		return nil, err
	}
	tree := policy.Policy{Nodes: nodes}
	for rounds := 1; ; rounds += 1 + rounds/2 {
		layout := formingLayout(rounds, length.roomy, len(n.Channels))
		if layout.Cycle > synth.MaxCycle {
			return nil, fmt.Errorf("%d nodes cannot all report within %d slots", len(nodes), synth.MaxCycle)
		}
		var reports []synth.Flow
		for _, node := range nodes[1:] {
			f := dir.reportFlow(node, synth.Slots(layout.Cycle), oneAttempt)
			// Each hop goes just after the one below it, so a record climbs several in a cycle.
			f.Phase = synth.Slots(formingFreeSlots - 1 - (tree.Depth(node.Addr)-1)%formingFreeSlots)
			if f.Deadline = f.Period - f.Phase; rounds > 1 {
				f.Phase, f.Deadline = 0, 0
			}
			reports = append(reports, f)
		}
		d, err := job{Request: r, dir: dir, layout: layout, nodes: nodes}.plan(reports)
		if err == nil {
			d.Forming = true
		}
		if !Misfit(err) {
			return d, err
		}
	}
}

func (j job) plan(reports []synth.Flow) (d *Draft, err error) {
	n, o := j.Network, j.Options
	n.Flows = slices.Concat(n.Flows, reports)
	o.Cycle, o.Reserved = synth.Slots(j.layout.Cycle), reserved(j.layout)
	var (
		plan    *synth.Policy
		oldWire *policy.Policy
	)
	if j.Old == nil {
		plan, err = synth.Plan(n, o)
	} else {
		oldWire = j.Old.Wire
		plan, err = synth.Amend(n, o, j.Old.Plan)
	}
	if err != nil {
		return nil, err
	}
	wire := &policy.Policy{Layout: j.layout, Nodes: j.nodes, Flows: j.dir.wireFlows(n, plan, oldWire)}
	for _, c := range n.Channels {
		wire.Channels = append(wire.Channels, byte(c))
	}
	d = &Draft{Network: n, Plan: plan, Wire: wire, Amended: j.Old != nil, Awaited: map[frame.Addr]bool{}, Speedup: max(j.Speedup, 1)}
	for name := range j.Awaited {
		d.Awaited[j.dir.Addr(name)] = true
	}
	return d, nil
}
