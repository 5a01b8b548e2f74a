package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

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
	case a.fresh && a.hasManyTrips():
		strategies = strategies[1:2]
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

// hasManyTrips reports whether a flow recurs so often in the cycle that each strategy takes long to try.
func (a *amendment) hasManyTrips() bool {
	const many = 200
	return slices.ContainsFunc(a.flows, func(f Flow) bool { return a.board.Cycle > many*int(f.Period) })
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
