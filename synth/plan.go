package synth

import (
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// Plan builds a policy under which every flow meets its deadline and its
// reliability target while all links are at or above their floors.
//
// It applies the network's defaults. The error is Faults if the network is
// wrong, *Unschedulable if its flows do not fit, and of neither type if the
// options are wrong.
func Plan(n Network, o Options) (*Policy, error) {
	n, tree, o, err := prepare(n, o)
	if err != nil {
		return nil, err
	}
	result := n.attempt(tree, o)
	flows, schedule := result.flows, result.schedule
	if overrun := result.overrun; overrun != nil {
		return nil, &Unschedulable{
			Flow:    flows[overrun.Flow].Name,
			Node:    n.Nodes[overrun.Bottleneck].Name,
			network: n,
			options: o,
		}
	}
	p := &Policy{
		Format:   PolicyFormat,
		Slots:    o.Cycle,
		Flows:    plannedFlows(flows, schedule.Promises),
		Reserved: o.Reserved,
		Entries:  namedEntries(schedule.Entries, n.Nodes, flows),
	}
	n.creditMargin(p)
	return p, nil
}

// prepare checks a network and options, and fills in their defaults.
func prepare(n Network, o Options) (Network, Tree, Options, error) {
	n = n.WithDefaults()
	if faults := n.faults(true); len(faults) > 0 {
		return n, Tree{}, o, faults
	}
	o, err := o.resolve(n)
	if err != nil {
		return n, Tree{}, o, err
	}
	tree := n.Tree()
	if cause := n.loadFault(tree, o.Cycle); cause != "" {
		return n, tree, o, Faults{{Field: "flows", Cause: cause}}
	}
	return n, tree, o, nil
}

// outcome is a schedule, or else an overrun, with the flows that it refers to.
type outcome struct {
	flows    []Flow
	schedule *builder.Schedule
	overrun  *builder.Overrun
}

func (n Network) attempt(t Tree, o Options) outcome {
	if o.Planner == Default {
		return n.search(t, o)
	}
	flows := rankFlows(n.Flows, t)
	schedule, overrun := builder.Build(n.workload(flows, t, o))
	return outcome{flows, schedule, overrun}
}

func plannedFlows(flows []Flow, promises []builder.Promise) []PlannedFlow {
	planned := make([]PlannedFlow, len(flows))
	for i, f := range flows {
		planned[i] = PlannedFlow{
			Name:     f.Name,
			Path:     f.Path,
			Period:   f.Period,
			Phase:    f.Phase,
			Deadline: f.Deadline,
			Bound:    roundBound(promises[i].Bound),
			Response: Slots(promises[i].Response),
			Control:  f.Control,
		}
	}
	return planned
}

func namedEntries(entries []builder.Entry, nodes []Node, flows []Flow) []Entry {
	named := make([]Entry, len(entries))
	for i, e := range entries {
		list := make([]Service, len(e.Service))
		for k, s := range e.Service {
			list[k] = Service{Flow: flows[s.Flow].Name, Instance: int(s.Instance), Hop: int(s.Hop)}
		}
		named[i] = Entry{Slot: Slots(e.Slot), Offset: e.Offset, Coordinator: nodes[e.Coordinator].Name, Service: list}
	}
	return named
}
