// Package draft turns a network into a policy that the mesh can run: it adds
// the control slots and report flows, plans the flood, and puts the result in
// the form that goes on the air. It knows nothing of which nodes are alive or
// of how a policy is rolled out.
package draft

import (
	"errors"
	"fmt"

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
	d, err := dir.Running(n, o)
	if err != nil {
		return nil, err
	}
	// A policy that is too big to flood is of no use.
	d.Wire.Version = 1
	_, err = Transfer(d.Wire, nil)
	return d.Plan, err
}

// Running plans the flows of n, which has its defaults. Flows come first: the
// reports are thinned until they fit in what the flows leave.
func (dir *Directory) Running(n synth.Network, o synth.Options) (*Draft, error) {
	nodes, floodSlots, err := dir.planFlood(n)
	if err != nil {
		return nil, err
	}
	layout, err := runningLayout(n.Cycle(), floodSlots)
	if err != nil {
		return nil, err
	}
	bare, err := dir.plan(n, nil, layout, nodes, o)
	if err != nil {
		return nil, err
	}
	needs := reportNeeds(bare.Wire, n.Slot, dir.batteries(n))
	for _, effort := range reportEfforts {
		d, err := dir.plan(n, dir.reportFlows(needs, layout, effort), layout, nodes, o)
		if !errors.As(err, new(*synth.Unschedulable)) && !errors.As(err, new(synth.Faults)) {
			return d, err
		}
	}
	return bare, nil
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
		d, err := dir.plan(n, reports, layout, nodes, synth.Options{Planner: synth.Sched})
		if !errors.As(err, new(*synth.Unschedulable)) {
			return d, err
		}
	}
}

func (dir *Directory) plan(n synth.Network, reports []synth.Flow, layout policy.Layout, nodes []policy.Node, o synth.Options) (*Draft, error) {
	n.Flows = append(n.Flows[:len(n.Flows):len(n.Flows)], reports...)
	o.Cycle, o.Reserved = synth.Slots(layout.Cycle), reserved(layout)
	plan, err := synth.Plan(n, o)
	if err != nil {
		return nil, err
	}
	wire := &policy.Policy{Layout: layout, Nodes: nodes, Flows: dir.wireFlows(n, plan)}
	for _, c := range n.Channels {
		wire.Channels = append(wire.Channels, byte(c))
	}
	return &Draft{Network: n, Plan: plan, Wire: wire}, nil
}
