package capacity

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/study/baseline"
	"github.com/recorp-net/recorp/synth"
)

// Planner names one of synth's planners or a baseline.
type Planner string

// The planners that are compared. Default and Bundled are synth's default planner
// with bundling off and on, whatever the network says.
const (
	Default Planner = "default"
	Paper   Planner = "paper"
	Sched   Planner = "sched"
	CLLF    Planner = "cllf"
	FCP     Planner = "fcp"
	Bundled Planner = "bundled"
)

// Planners lists them in the order of every table.
func Planners() []Planner { return append(Unbundled(), Bundled) }

// Unbundled lists those that give each sample an exchange of its own.
func Unbundled() []Planner { return []Planner{Default, Paper, Sched, CLLF, FCP} }

// withBundling gives n the setting under which p plans it.
func (p Planner) withBundling(n synth.Network) synth.Network {
	if n.Bundling = synth.BundlingOff; p == Bundled {
		n.Bundling = synth.BundlingOn
	}
	return n
}

// Plan is a planner's result: a Policy from synth, or else a baseline's Schedule.
type Plan struct {
	Flows    []synth.PlannedFlow
	Policy   *synth.Policy
	Schedule *baseline.Schedule
}

// Bundles reports whether any samples share an exchange.
func (p Plan) Bundles() bool { return p.Policy != nil && p.Policy.Bundled() }

// Plan plans n, with or without the mesh's control slots. It plans no backups,
// which take only the slots that the flows leave.
func (p Planner) Plan(n synth.Network, control bool) (Plan, error) {
	n = p.withBundling(n)
	n.NoBackup = true
	switch p {
	case Default, Bundled:
		return planPolicy(n, synth.Options{}, control)
	case Paper, Sched:
		return planPolicy(n, synth.Options{Planner: synth.Planner(p)}, control)
	case CLLF:
		return planSchedule(n, baseline.CLLF, control)
	case FCP:
		return planSchedule(n, baseline.FCP, control)
	}
	return Plan{}, fmt.Errorf("unknown planner %q", p)
}

func planPolicy(n synth.Network, o synth.Options, control bool) (Plan, error) {
	plan := synth.Plan
	if control {
		plan = compile.Shortest
	}
	policy, err := plan(n, o)
	if err != nil {
		return Plan{}, err
	}
	return Plan{Flows: policy.Flows, Policy: policy}, nil
}

func planSchedule(n synth.Network, plan func(synth.Network, baseline.Frame) (*baseline.Schedule, error), control bool) (Plan, error) {
	var frame baseline.Frame
	if control {
		var err error
		if frame, err = controlFrame(n); err != nil {
			return Plan{}, err
		}
	}
	schedule, err := plan(n, frame)
	if err != nil {
		return Plan{}, err
	}
	return Plan{Flows: schedule.Flows, Schedule: schedule}, nil
}

// controlFrame gives the cycle and the flood and join slots that the agent would
// use for n. They depend only on the topology and the flows' cycle, so the least
// demanding flow with that period stands for them all.
func controlFrame(n synth.Network) (baseline.Frame, error) {
	cycle := n.Cycle()
	if cycle > synth.MaxCycle {
		return baseline.Frame{}, baseline.ErrLongCycle
	}
	if len(n.Flows) > 0 {
		f := n.Flows[0]
		f.Period, f.Deadline, f.Phase, f.Reliability = cycle, cycle, 0, 0.001
		n.Flows = []synth.Flow{f}
	}
	policy, err := compile.Shortest(n, synth.Options{Planner: synth.Paper})
	if err != nil {
		return baseline.Frame{}, err
	}
	return repeatControl(policy, cycle)
}

// repeatControl repeats a policy's reserved slots until they fill a multiple of cycle.
func repeatControl(p *synth.Policy, cycle synth.Slots) (baseline.Frame, error) {
	var frame baseline.Frame
	for frame.Cycle == 0 || frame.Cycle%cycle != 0 {
		for _, r := range p.Reserved {
			frame.Reserved = append(frame.Reserved, synth.Reserved{Slot: frame.Cycle + r.Slot, Kind: r.Kind})
		}
		if frame.Cycle += p.Slots; frame.Cycle > synth.MaxCycle {
			return baseline.Frame{}, baseline.ErrLongCycle
		}
	}
	return frame, nil
}
