package synth

import "github.com/recorp-net/recorp/synth/internal/builder"

// strategies are tried in order. Those in priority order come first.
var strategies = []strategy{
	{aversion: 4, claim: 0.1},
	{aversion: 4, focus: 3, base: 0.05, claim: 0.1, byDue: true, lead: 6},
}

// search is the Default planner. It returns the first strategy's schedule that
// fits, or else what Paper gives.
func (n Network) search(t Tree, o Options) outcome {
	router := newRouter(n)
	for _, s := range strategies {
		flows := rankFlows(router.routed(n.Flows, t, s.aversion), t)
		w := n.workload(flows, t, o)
		w.ActiveList = longList
		inward(w, flows, t)
		s.apply(w, flows)
		if schedule, _ := builder.Build(w); schedule != nil {
			return outcome{flows: flows, schedule: schedule}
		}
	}
	o.Planner, o.ServiceList = Paper, min(o.ServiceList, defaultServiceList)
	return n.attempt(t, o)
}
