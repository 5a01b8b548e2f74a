package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// maxEasings limits how often flows that miss their deadlines are given other trips.
const maxEasings = 8

// Plan builds a policy under which every flow meets its deadline and its
// reliability target while all links are at or above their floors.
//
// It applies the network's defaults. The error is Faults if the network is
// wrong, *Unschedulable if its flows do not fit, and of neither type if the
// options are wrong.
func Plan(n Network, o Options) (*Policy, error) {
	r, err := newRequest(n, o)
	if err != nil {
		return nil, err
	}
	r.network.settlePhases(nil)
	return r.plan()
}

// request is a network and options that have been checked, with their defaults.
type request struct {
	network Network
	tree    Tree
	options Options
	// layerings are the cycles to try, in order.
	layerings [][]Slots
}

func newRequest(n Network, o Options) (*request, error) {
	n = n.WithDefaults()
	if faults := n.faults(true); len(faults) > 0 {
		return nil, faults
	}
	tree := n.Tree()
	o, err := o.resolve(n, tree)
	if err != nil {
		return nil, err
	}
	r := &request{network: n, tree: tree, options: o}
	switch {
	case o.Cycle > 0:
		if total := n.hopInstances(tree, o.Cycle); total > MaxHopInstances {
			return nil, sizeFault(o.Cycle, total)
		}
		r.layerings = [][]Slots{{o.Cycle}}
	case len(o.Cycles) > 0:
		r.layerings = [][]Slots{o.Cycles}
	default:
		r.layerings = n.Layerings(o.reservedEnd(), MaxCycle)
	}
	return r, nil
}

// plan returns the policy of the first way and layering that fit, or the first error.
func (r *request) plan() (*Policy, error) {
	var failure error
	for _, w := range r.ways() {
		for _, cycles := range r.layerings {
			l := r.network.newLayout(r.tree, cycles)
			if w.aligned && !l.align() {
				continue
			}
			p, err := r.eased(l, w, (*planning).plan)
			if err == nil {
				return p, nil
			}
			failure = cmp.Or(failure, err)
		}
	}
	return nil, failure
}

// eased runs a planner, and runs it again with other trips while those may help.
func (r *request) eased(l *layout, w way, planner func(*planning) (*Policy, *Unschedulable)) (*Policy, error) {
	var failure *Unschedulable
	// Each try takes long on a large network.
	tries := min(maxEasings, 2+MaxFlows/(1+2*len(l.riders)))
	for range tries {
		run := &planning{network: r.network, tree: r.tree, options: r.options, layout: l, way: w}
		run.network.Flows = l.carried()
		steady, _ := run.network.gatewayLoad(w.bundles)
		run.hopeless = steady > run.open()+1e-9 || r.network.overloads(run.open(), w.bundles)
		if total := l.hopInstances(); total > MaxHopInstances {
			if failure == nil && !run.hopeless {
				return nil, sizeFault(l.cycles[len(l.cycles)-1], total)
			}
			fastest := slices.MinFunc(run.network.Flows, func(a, b Flow) int { return cmp.Compare(a.Period, b.Period) })
			failure = cmp.Or(failure, &Unschedulable{Flow: fastest.Name, Node: r.network.Gateway})
			break
		}
		p, late := planner(run)
		if late == nil {
			r.network.creditMargin(p)
			return p, nil
		}
		if failure = cmp.Or(failure, late); run.hopeless || !l.ease(late.Flow) {
			break
		}
	}
	failure.network, failure.options, failure.first = r.network, r.options, l.cycles[0]
	return nil, failure
}

// planning is one try at a policy. Its network's flows are timed as their trips are.
type planning struct {
	network Network
	tree    Tree
	options Options
	layout  *layout
	way
	packer *packer
	// hopeless is whether the flows pass the gateway's limit.
	hopeless bool
}

// open is the share of slots that are not reserved.
func (p *planning) open() float64 {
	return 1 - float64(len(p.options.Reserved))/float64(p.layout.cycles[0])
}

func (p *planning) plan() (*Policy, *Unschedulable) {
	if p.placed {
		return p.amend(nil, nil)
	}
	var result outcome
	if p.options.Planner == Default {
		result = p.search()
	} else {
		flows := rankFlows(p.network.Flows, p.tree)
		result = p.build(p.network.workload(flows, p.tree, p.options), flows)
	}
	if result.late != nil {
		return nil, result.late
	}
	return p.layout.policy(plannedFlows(result.flows, result.promises), result.layers, p.options.Reserved), nil
}

// outcome is the layers and promises of some ranked flows, or else why they do not fit.
type outcome struct {
	flows    []Flow
	promises []builder.Promise
	layers   []Layer
	late     *Unschedulable
}

// build fills the layers, shortest first. all has the ranked flows of every layer.
func (p *planning) build(all *builder.Workload, flows []Flow) outcome {
	result := outcome{flows: flows, promises: make([]builder.Promise, len(flows))}
	var below builder.Below
	for layer, cycle := range p.layout.cycles {
		w := *all
		p.confine(&w, layer, below)
		var members []int
		var own []Flow
		w.Flows = nil
		for i, f := range flows {
			if p.layout.layerOf(f.Name) == layer {
				members, own, w.Flows = append(members, i), append(own, f), append(w.Flows, all.Flows[i])
			}
		}
		schedule, overrun := builder.Build(&w)
		if overrun != nil {
			return outcome{late: &Unschedulable{Flow: own[overrun.Flow].Name, Node: p.network.Nodes[overrun.Bottleneck].Name}}
		}
		for i, promise := range schedule.Promises {
			result.promises[members[i]] = promise
		}
		result.layers = append(result.layers, Layer{Slots: cycle, Entries: namedEntries(schedule.Entries, p.network.Nodes, own)})
		if layer < len(p.layout.cycles)-1 {
			below = below.With(&w, schedule.Entries)
		}
	}
	return result
}

// routedWorkload puts routed flows in the builder's terms, each hop coordinated by its end nearer the gateway.
func (p *planning) routedWorkload(flows []Flow) *builder.Workload {
	w := p.network.workload(flows, p.tree, p.options)
	inward(w, flows, p.tree)
	return w
}

// confine sets a workload to one layer's cycle, less what is reserved or taken below.
func (p *planning) confine(w *builder.Workload, layer int, below builder.Below) {
	cycles := p.layout.cycles
	reserved := make([]bool, cycles[0])
	for _, r := range p.options.Reserved {
		reserved[r.Slot] = true
	}
	w.Cycle, w.Reserved, w.Below = int(cycles[layer]), slices.Repeat(reserved, int(cycles[layer]/cycles[0])), below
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
