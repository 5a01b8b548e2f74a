package synth

import (
	"maps"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
)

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
