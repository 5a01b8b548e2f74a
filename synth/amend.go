package synth

import (
	"cmp"
	"maps"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// amendStrategy is a strategy, with whether it keeps out of the slots that
// control flows and longer layers have, so that those need not be sent again.
type amendStrategy struct {
	strategy
	sparing bool
	// sideways is as in gatherStrategy.
	sideways bool
}

// amendStrategies are tried in order. The first two are Plan's first. The rest
// are empirical like Plan's, and spread widely so that a flow that one cannot
// place gets a different route and budget from the next.
var amendStrategies = []amendStrategy{
	{strategy: strategy{relayPenalty: 2, paired: true, minChance: 0.15}, sparing: true},
	{strategy: strategy{relayPenalty: 2, paired: true, minChance: 0.15}},
	{strategy: strategy{relayPenalty: 12, busyWeight: 10, minChance: 0.02}},
	{strategy: strategy{relayPenalty: 3, busyWeight: 20, minChance: 0.4}},
	{strategy: strategy{relayPenalty: 40, busyWeight: 10, minChance: 0.08}},
	{strategy: strategy{relayPenalty: 0, busyWeight: 4, minChance: 0.005}},
}

// bundleStrategies take their place for flows that are to be bundled.
var bundleStrategies = []amendStrategy{
	{strategy: strategy{relayPenalty: 2, minChance: 0.15}, sparing: true},
	{strategy: strategy{relayPenalty: 2, minChance: 0.15}},
	{strategy: strategy{relayPenalty: 12, busyWeight: 10, minChance: 0.15}, sideways: true},
	{strategy: strategy{relayPenalty: 12, busyWeight: 4, minChance: 0.02}},
}

// phaseTries is how many phases are tried for flows that leave theirs to the planner.
const phaseTries = 4

// maxEffort is the effort past which Amend refuses, since Plan is several times
// quicker and little would be kept. Near it fewer strategies are tried.
const maxEffort = 600_000

// amendment is one layer's part in Amend. Its network has only that layer's
// flows, and they are numbered as there.
type amendment struct {
	planning
	layer int
	// fresh is set if there is no old policy.
	fresh bool
	below builder.Below
	// above has the slots that longer layers would rather keep.
	above map[amender.Use]bool
	// others are the flows of other layers that have routes.
	others  []Flow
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

// run leaves the layer's flows on the board, or says why they do not fit.
func (a *amendment) run() *Unschedulable {
	a.sift()
	strategies := amendStrategies
	if a.bundles {
		strategies = bundleStrategies
	}
	declared := slices.DeleteFunc(slices.Clone(a.order), func(flow int) bool { return a.flows[flow].Control })
	switch effort := a.effort(declared); {
	case a.fresh:
		strategies = strategies[1:]
	case effort > maxEffort:
		return a.unschedulable(declared[slices.IndexFunc(declared, func(flow int) bool { return !a.board.Has(flow) })])
	case effort > maxEffort/2:
		strategies = strategies[1:2]
	case effort > maxEffort/8:
		strategies = strategies[:2]
	}
	var failure *Unschedulable
	for _, st := range strategies {
		late := a.placeDeclared(st)
		if late == nil {
			return a.placeControl()
		}
		if failure = cmp.Or(failure, late); a.hopeless {
			break
		}
	}
	return failure
}

// effort is what the time to place those of many flows that are not kept grows
// with: their trips, times the flows that they must pass. It is 0 for few flows.
func (a *amendment) effort(declared []int) (effort int64) {
	for _, flow := range declared {
		if len(declared) > manyFlows && !a.board.Has(flow) {
			effort += int64(min(a.board.Cycle/int(a.flows[flow].Period), compactTrips) * len(declared))
		}
	}
	return effort
}

// sift finds the declared flows that can stay as they are.
func (a *amendment) sift() {
	n := a.network
	a.promises = make([]builder.Promise, len(n.Flows))
	for _, f := range n.Flows {
		a.targets = append(a.targets, f.Reliability)
	}
	a.kept = a.running.candidates(n.Flows, false)
	// Whether a flow can stay is judged at the true floors.
	a.network.Flows = slices.Clone(n.Flows)
	for i := range a.network.Flows {
		a.network.Flows[i].Margin = 0
	}
	a.setUp(amendStrategies[0])
	a.network = n
	a.board.Sift(a.kept, a.targets)
	a.kept = slices.DeleteFunc(a.kept, func(flow int) bool { return !a.board.Has(flow) })
	for _, flow := range a.kept {
		a.promises[flow] = a.board.Promise(flow)
	}
}

// setUp routes the flows that are not kept, and starts a board with those that are.
func (a *amendment) setUp(st amendStrategy) {
	staying := slices.Concat(a.kept, a.running.candidates(a.network.Flows, true))
	a.route(st, staying)
	a.rank()
	w := a.routedWorkload(a.flows)
	a.running.adopt(w.Flows, staying)
	if a.bundles {
		moving := slices.DeleteFunc(slices.Clone(a.order), func(flow int) bool { return a.flows[flow].Control || slices.Contains(a.kept, flow) })
		a.packer.pack(w.Flows, a.flows, moving, a.network.Gateway)
	}
	st.apply(w, a.flows, a.network.MinLinkQuality)
	unify(w.Flows)
	a.confine(w, a.layer, a.below)
	a.board = amender.New(w)
	a.board.Restore(a.running.entriesOf(a.kept), a.kept)
}

func (a *amendment) route(st amendStrategy, staying []int) {
	flows := slices.Clone(a.network.Flows)
	for _, flow := range staying {
		flows[flow].Path = a.running.paths[flow]
	}
	if all := slices.Concat(flows, a.others); a.bundles {
		a.flows = a.router.gathered(all, a.tree, gatherStrategy{st.relayPenalty, st.sideways})[:len(flows)]
	} else if a.flows = a.router.routed(all, a.tree, st.relayPenalty)[:len(flows)]; st.paired {
		a.router.pair(a.flows, flows)
	}
	for i, f := range a.flows {
		a.flows[i].Path, _ = a.tree.Route(f)
	}
}

func numbers(from, count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = from + i
	}
	return all
}

func (a *amendment) rank() {
	a.order = numbers(0, len(a.flows))
	slices.SortStableFunc(a.order, func(x, y int) int { return compareFlows(a.flows[x], a.flows[y]) })
}

func (a *amendment) placeDeclared(st amendStrategy) *Unschedulable {
	a.setUp(st)
	method := amender.Method{MinChance: st.minChance}
	if st.sparing {
		method.Spared = a.running.control
		maps.Copy(method.Spared, a.above)
	}
	moving := slices.DeleteFunc(slices.Clone(a.order), func(flow int) bool { return a.flows[flow].Control || a.board.Has(flow) })
	phases := 0
	for _, convoy := range convoys(a.board.Flows, moving) {
		if !a.placeInPhase(convoy, method, &phases) && (st.sparing || len(convoy) > 1 || !a.divert(convoy[0], st.strategy, method)) {
			return a.unschedulable(convoy[0])
		}
	}
	if len(moving) == 0 {
		return nil
	}
	// Tuning now gives new entries the same offsets with and without control flows.
	return a.tune()
}

// placeInPhase first gives flows the next phase of a sequence, if they all leave theirs to the planner.
func (a *amendment) placeInPhase(convoy []int, m amender.Method, phases *int) bool {
	if slices.ContainsFunc(convoy, func(flow int) bool { return !a.flows[flow].AutoPhase }) {
		return a.place(m, convoy...)
	}
	for range phaseTries {
		phase := spreadPhase(*phases, a.flows[convoy[0]].Period)
		for _, flow := range convoy {
			a.flows[flow].Phase, a.board.Flows[flow].Phase = phase, int(phase)
		}
		if *phases++; a.place(m, convoy...) {
			return true
		}
	}
	return false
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
		w := a.routedWorkload(f)
		st.apply(w, f, a.network.MinLinkQuality)
		if a.board.Flows[flow] = w.Flows[0]; a.place(m, flow) {
			return true
		}
	}
	return false
}

func (a *amendment) placeControl() *Unschedulable {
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
func (a *amendment) fill(control []int) *Unschedulable {
	method := amender.Method{MinChance: amendStrategies[0].minChance}
	sparing := amender.Method{MinChance: method.MinChance, Spared: a.above}
	for _, flow := range control {
		if a.board.Has(flow) {
			a.promises[flow] = a.board.Promise(flow)
		} else if placed := a.above != nil && a.place(sparing, flow) || a.place(method, flow); !placed {
			return a.unschedulable(flow)
		}
	}
	return a.tune()
}

func (a *amendment) place(m amender.Method, convoy ...int) bool {
	if !a.board.Place(convoy, m) {
		return false
	}
	for _, flow := range convoy {
		a.promises[flow] = a.board.Promise(flow)
	}
	return true
}

func (a *amendment) tune() *Unschedulable {
	if flow, ok := a.board.Tune(a.running.entries); !ok {
		return a.unschedulable(flow)
	}
	return nil
}

func (a *amendment) unschedulable(flow int) *Unschedulable {
	node := a.network.Nodes[a.board.Busiest(flow)]
	return &Unschedulable{Flow: a.flows[flow].Name, Node: node.Name}
}
