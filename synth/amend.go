package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// amendStrategy is a strategy, with whether it keeps out of the slots that
// control flows have, so that those need not be sent again.
type amendStrategy struct {
	strategy
	sparing bool
}

// amendStrategies are tried in order. The first two are Plan's first. The rest
// are empirical like Plan's, and spread widely so that a flow that one cannot
// place gets a different route and budget from the next.
var amendStrategies = []amendStrategy{
	{strategy{relayPenalty: 2, minChance: 0.15}, true},
	{strategy{relayPenalty: 2, minChance: 0.15}, false},
	{strategy{relayPenalty: 12, busyWeight: 10, minChance: 0.02}, false},
	{strategy{relayPenalty: 3, busyWeight: 20, minChance: 0.4}, false},
	{strategy{relayPenalty: 40, busyWeight: 10, minChance: 0.08}, false},
	{strategy{relayPenalty: 0, busyWeight: 4, minChance: 0.005}, false},
}

// Amend is Plan for a network that is running old, a policy from Plan or Amend.
// Each flow that can still meet its target where it is keeps its route and its
// entries, and the others are fitted round them. Control flows come last, and
// have no effect on the routes and slots of the rest.
//
// The errors are those of Plan, but after *Unschedulable, Plan may yet succeed.
// With no old policy, another cycle or a planner other than Default, Amend is Plan.
func Amend(n Network, o Options, old *Policy) (*Policy, error) {
	n, tree, o, err := prepare(n, o)
	if err != nil {
		return nil, err
	}
	if old == nil || old.Slots != o.Cycle || o.Planner != Default {
		return Plan(n, o)
	}
	a := newAmendment(n, tree, o, old)
	var failure error
	for _, st := range amendStrategies {
		err := a.placeDeclared(st)
		if err == nil {
			if err := a.placeControl(); err != nil {
				return nil, err
			}
			return a.policy(), nil
		}
		failure = cmp.Or(failure, err)
	}
	return nil, failure
}

// amendment is one run of Amend. Flows are numbered as in the network.
type amendment struct {
	network Network
	tree    Tree
	options Options
	router  *router
	running running
	targets []float64
	// kept are the declared flows that stay as they are, with their promises.
	kept     []int
	promises []builder.Promise

	// flows and board are the latest attempt, and order ranks those flows.
	flows []Flow
	order []int
	board *amender.Board
}

func newAmendment(n Network, t Tree, o Options, old *Policy) *amendment {
	a := &amendment{
		network: n, tree: t, options: o, router: newRouter(n), running: n.readRunning(old),
		promises: make([]builder.Promise, len(n.Flows)),
	}
	for _, f := range n.Flows {
		a.targets = append(a.targets, f.Reliability)
	}
	a.kept = a.running.candidates(n.Flows, false)
	// Whether a flow can stay is judged at the true floors.
	a.network.Flows = slices.Clone(n.Flows)
	for i := range a.network.Flows {
		a.network.Flows[i].Margin = 0
	}
	a.setUp(amendStrategies[0].strategy)
	a.network = n
	a.board.Sift(a.kept, a.targets)
	a.kept = slices.DeleteFunc(a.kept, func(flow int) bool { return !a.board.Has(flow) })
	for _, flow := range a.kept {
		a.promises[flow] = a.board.Promise(flow)
	}
	return a
}

// setUp routes the flows that are not kept, and starts a board with those that are.
func (a *amendment) setUp(st strategy) {
	staying := slices.Concat(a.kept, a.running.candidates(a.network.Flows, true))
	flows := slices.Clone(a.network.Flows)
	for _, flow := range staying {
		flows[flow].Path = a.running.paths[flow]
	}
	a.flows = a.router.routed(flows, a.tree, st.relayPenalty)
	for i, f := range a.flows {
		a.flows[i].Path, _ = a.tree.Route(f)
	}
	a.rank()
	w := a.network.workload(a.flows, a.tree, a.options)
	inward(w, a.flows, a.tree)
	for _, flow := range staying {
		for h, coordinator := range a.running.coordinators[flow] {
			if hop := &w.Flows[flow].Hops[h]; hop.Coordinator != coordinator {
				hop.Coordinator, hop.Peer = hop.Peer, hop.Coordinator
			}
		}
	}
	st.apply(w, a.flows, a.network.MinLinkQuality)
	a.board = amender.New(w)
	a.board.Restore(a.running.entries, a.kept)
}

func (a *amendment) rank() {
	a.order = make([]int, len(a.flows))
	for i := range a.order {
		a.order[i] = i
	}
	slices.SortStableFunc(a.order, func(x, y int) int { return compareFlows(a.flows[x], a.flows[y]) })
}

func (a *amendment) placeDeclared(st amendStrategy) error {
	a.setUp(st.strategy)
	method := amender.Method{MinChance: st.minChance}
	if st.sparing {
		method.Spared = a.running.control
	}
	placed := false
	for _, flow := range a.order {
		if a.flows[flow].Control || a.board.Has(flow) {
			continue
		}
		if placed = a.place(flow, method) || !st.sparing && a.divert(flow, st.strategy, method); !placed {
			return a.unschedulable(flow)
		}
	}
	if !placed {
		return nil
	}
	// Tuning now gives new entries the same offsets with and without control flows.
	return a.tune()
}

// divert tries other routes for a flow that does not fit on its own. The router
// knows how busy a relay is, but not whether it is busy just when it is needed.
func (a *amendment) divert(flow int, st strategy, m amender.Method) bool {
	const detours = 6
	if len(a.network.Flows[flow].Path) > 0 {
		return false
	}
	load := slices.Clone(a.router.load)
	defer copy(a.router.load, load)
	f := a.flows[flow : flow+1]
	tried := [][]string{f[0].Path}
	for range detours {
		f[0].Path = a.router.detour(f[0], a.tree)
		if slices.ContainsFunc(tried, func(path []string) bool { return slices.Equal(path, f[0].Path) }) {
			continue
		}
		tried = append(tried, f[0].Path)
		w := a.network.workload(f, a.tree, a.options)
		inward(w, f, a.tree)
		st.apply(w, f, a.network.MinLinkQuality)
		if a.board.Flows[flow] = w.Flows[0]; a.place(flow, m) {
			return true
		}
	}
	return false
}

func (a *amendment) placeControl() error {
	kept := a.running.candidates(a.flows, true)
	a.board.Restore(a.running.entries, kept)
	a.board.Sift(kept, a.targets)
	control := slices.DeleteFunc(slices.Clone(a.order), func(flow int) bool { return !a.flows[flow].Control })
	if a.fill(control) == nil {
		return nil
	}
	// Those that were kept may be what is in the way.
	for _, flow := range control {
		a.board.Remove(flow)
	}
	return a.fill(control)
}

// fill places those of the control flows that are not on the board.
func (a *amendment) fill(control []int) error {
	method := amender.Method{MinChance: amendStrategies[0].minChance}
	for _, flow := range control {
		if a.board.Has(flow) {
			a.promises[flow] = a.board.Promise(flow)
		} else if !a.place(flow, method) {
			return a.unschedulable(flow)
		}
	}
	return a.tune()
}

func (a *amendment) place(flow int, m amender.Method) bool {
	if !a.board.Place(flow, m) {
		return false
	}
	a.promises[flow] = a.board.Promise(flow)
	return true
}

func (a *amendment) tune() error {
	if flow, ok := a.board.Tune(a.running.entries); !ok {
		return a.unschedulable(flow)
	}
	return nil
}

func (a *amendment) unschedulable(flow int) error {
	node := a.network.Nodes[a.board.Busiest(flow)]
	return &Unschedulable{Flow: a.flows[flow].Name, Node: node.Name, network: a.network, options: a.options}
}

func (a *amendment) policy() *Policy {
	a.rank()
	planned := plannedFlows(a.flows, a.promises)
	p := &Policy{Format: PolicyFormat, Slots: a.options.Cycle, Flows: make([]PlannedFlow, len(planned)), Reserved: a.options.Reserved}
	for i, flow := range a.order {
		p.Flows[i] = planned[flow]
		// A target that is met exactly may seem missed by rounding.
		p.Flows[i].Bound = max(p.Flows[i].Bound, a.targets[flow])
	}
	p.Entries = namedEntries(a.board.Entries(), a.network.Nodes, a.flows)
	a.running.sort(p.Entries)
	a.network.creditMargin(p)
	return p
}
