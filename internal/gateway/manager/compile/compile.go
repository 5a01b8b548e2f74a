// Package compile turns a network into a policy that the mesh can run: it adds
// the control slots and report flows, plans the flood, and puts the result in
// the form that goes on the air. It knows nothing of which nodes are alive or
// of how a policy is rolled out.
package compile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// Draft is a policy by name and by address. It has no version yet.
type Draft struct {
	// Network is what was planned, report flows included.
	Network synth.Network
	// Flat is Plan with its backups as flows.
	Plan, Flat *synth.Policy
	Wire       *policy.Policy
	// Shares has each field node's, encoded. It is nil under protocol 1.
	Shares map[frame.Addr][]byte
	// Forming is set for a policy without flows, and Amended for one that kept an older one's slots.
	Forming, Amended bool
	// Hasty is set if backups were left out, so that the policy would be quicker to send.
	Hasty bool
	// Awaited has the members that carry no flows, since they are not there yet.
	Awaited map[frame.Addr]bool
	// Speedup is as in the request, but at least 1.
	Speedup int
	// Skipped says, by name, why Fit left flows out.
	Skipped map[string]string
	// Costs says, by name, what the policy asks of each field node.
	Costs map[string]Cost

	// effort is that of its report flows, or nil if none fitted.
	effort *reportEffort
	probes int
	// borrows is set if entries may have the inboxes' offsets.
	borrows bool
}

// Request is what a running policy is made from.
type Request struct {
	// Network has its defaults.
	Network synth.Network
	Options synth.Options
	// Old, if set, is the running policy, of which as little as possible changes.
	Old *Draft
	// Prior, if set, is the running policy too. In a large mesh even a fresh plan keeps its tree and lanes.
	Prior *policy.Policy
	// Speedup, if above 1, is how many times as often as usual floods and join slots come.
	Speedup int
	// Awaited has the nodes that are to be members although they carry no flows yet.
	Awaited map[string]bool
	// Probes are links of the network to try now and then, where there is room.
	// The second end of each coordinates.
	Probes [][2]string
	// Whole keeps to protocol 1: one cycle and one unbroken flood, sent whole to every node.
	Whole bool
	// Starting is set while no flow runs, so that every share must be sent whole.
	Starting bool
	// Surveying has no node sleep while the mesh forms, since it has links to learn.
	Surveying bool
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
	return dir.Running(Request{Network: n, Options: o})
}

// Shortest is Preview without margin or backups. It accepts the same networks, and is quicker.
func Shortest(n synth.Network, o synth.Options) (*synth.Policy, error) {
	n.NoMargin, n.NoBackup = true, true
	return Preview(n, o)
}

// Running plans all the request's flows, then the reports, the backups and margin.
func (dir *Directory) Running(r Request) (*Draft, error) {
	j, d, err := dir.withinMemory(r)
	if err != nil {
		return nil, err
	}
	if j, d, err = j.withProtection(d); err != nil {
		return nil, err
	}
	return j.withMargin(d), nil
}

// place finds a layout in which the flows fit, and plans them alone. It plans
// afresh only if it must.
func (dir *Directory) place(r Request) (j job, d *Draft, err error) {
	r.Speedup = max(r.Speedup, 1)
	j, length, err := dir.newJob(r, false)
	if err != nil {
		return j, nil, err
	}
	if r.Whole {
		dir.assignAlarmListeners(r.Network, j.nodes)
	}
	if old := r.Old; old != nil && j.plansByDefault() && j.canKeep(old, length.least) {
		j.cycles, j.borrows, j.bundles = cyclesOf(old.Plan), old.borrows, old.Plan.Bundled() || j.bundlings()[0]
		if j.layout, err = spedUp(old.Wire.Layout, old.Speedup, r.Speedup); err != nil {
			return j, nil, err
		}
		if d, err = j.amend(old); !Misfit(err) {
			return j, d, err
		}
	}
	j.Old, j.replaces = nil, nil
	// The error is from the last way that is allowed, in the best outline.
	var first error
	for _, j.bundles = range j.bundlings() {
		first = nil
		for j.outline = range j.outlines(length) {
			if d, err = j.plan(nil); !Misfit(err) {
				return j, d, err
			}
			first = cmp.Or(first, err)
		}
	}
	return j, nil, cmp.Or(first, j.noOutline())
}

// newJob plans the flood.
func (dir *Directory) newJob(r Request, forming bool) (j job, length floodLength, err error) {
	j = job{Request: r, dir: dir, forming: forming, replaces: r.Old}
	var old *policy.Policy
	if r.Old != nil {
		old = r.Old.Wire
	} else if len(r.Network.Nodes) > largePace*policy.PaceNodes {
		old = r.Prior
	}
	loud := forming && !r.Whole && slices.ContainsFunc(r.Network.Nodes, func(n synth.Node) bool { return n.Battery && r.Awaited[n.Name] })
	if j.nodes, length, err = dir.planFlood(r.Network, old, loud); err != nil && loud {
		j.nodes, length, err = dir.planFlood(r.Network, old, false)
	}
	if err == nil && !r.Whole && !r.Surveying {
		dir.assignSleepers(r.Network, j.nodes)
	}
	return j, length, err
}

// Misfit reports whether an error says that flows do not fit.
func Misfit(err error) bool { return errors.As(err, new(*synth.Unschedulable)) }

// job is all that one draft is made from but its report flows.
type job struct {
	Request
	outline
	dir              *Directory
	nodes            []policy.Node
	forming, bundles bool
	// limits are the nodes with their true memory. Network may say less, for the router.
	limits []synth.Node
	// replaces is Old as it was asked for, with all its flows.
	replaces *Draft
}

func (j job) plansByDefault() bool { return cmp.Or(j.Options.Planner, synth.Default) == synth.Default }

// bundlings says whether to bundle, in the order in which to try. Every outline is tried without before any with.
func (j job) bundlings() []bool {
	switch {
	case j.Whole || !j.plansByDefault() || j.Network.Bundling == synth.BundlingOff:
		return []bool{false}
	case j.Network.Bundling == synth.BundlingOn:
		return []bool{true}
	}
	return []bool{false, true}
}

func (j job) options() synth.Options {
	o := j.Options
	if o.Reserved = reserved(j.layout); j.Whole {
		o.Cycle = synth.Slots(j.layout.Cycle)
	} else {
		o.Cycles, o.SpareOffsets, o.BorrowSpare = j.cycles, j.inboxes(), j.borrows
	}
	return o
}

func (j job) plan(reports []synth.Flow) (*Draft, error) {
	n := j.Network
	if n.Flows, n.Bundling = slices.Concat(n.Flows, reports), synth.BundlingOff; j.bundles {
		n.Bundling = synth.BundlingOn
	}
	var old *synth.Policy
	if j.Old != nil {
		old = j.Old.Plan
	}
	plan, err := synth.Amend(n, j.options(), old)
	if err != nil {
		return nil, err
	}
	n.Bundling = j.Network.Bundling
	return j.draft(n, plan)
}

// draft puts a plan in the form that goes on the air.
func (j job) draft(n synth.Network, plan *synth.Policy) (*Draft, error) {
	var oldWire *policy.Policy
	if j.Old != nil {
		oldWire = j.Old.Wire
	}
	d := &Draft{
		Network: n, Plan: plan, Flat: plan.Flat(), Amended: j.Old != nil, Awaited: map[frame.Addr]bool{},
		Speedup: max(j.Speedup, 1), Forming: j.forming, Hasty: j.Options.NoNewBackups, borrows: j.borrows,
	}
	d.Wire = &policy.Policy{Layout: j.layout, Nodes: j.nodes, Flows: j.dir.wireFlows(n, d.Flat, oldWire)}
	for _, c := range n.Channels {
		d.Wire.Channels = append(d.Wire.Channels, byte(c))
	}
	for name := range j.Awaited {
		d.Awaited[j.dir.Addr(name)] = true
	}
	if j.Whole {
		return d, checkWhole(d)
	}
	d.Wire.Sharing = j.sharing(d.Flat)
	return d, j.dir.cutShares(d)
}
