package synth

import "slices"

// The strategies of each group are tried in order, and the first that fits is kept.
//
// The numbers are empirical: they do not come from the paper, and no theory says
// that they are best. How each was chosen is not recorded. There are several rows
// because none wins on every workload. The last four are for sites where a few
// relays feed the gateway. A poor row can only make a workload not fit: the
// verifier computes every bound afresh.
// To judge a change, compare "recorp study" before and after it.
var (
	inPriority = []strategy{
		{relayPenalty: 2, paired: true, minChance: 0.15},
		{relayPenalty: 12, paired: true, busyWeight: 10, minChance: 0.15},
	}
	byDue = []strategy{
		{relayPenalty: 12, busyWeight: 10, minChance: 0.15, timing: &timing{deadlineCut: 0.06, evenShare: 0.2, lead: 4}},
		{relayPenalty: 3, busyWeight: 6, minChance: 0.95, timing: &timing{deadlineCut: 0.05, lead: 20, lag: 3}},
		{relayPenalty: 25, busyWeight: 30, minChance: 0.8, timing: &timing{deadlineCut: 0.05, evenShare: 0.3, lead: 14, lag: -5}},
		{relayPenalty: 3, busyWeight: 20, minChance: 0.8, timing: &timing{deadlineCut: 0.15, evenShare: 0.2, lag: 3}},
		{relayPenalty: 1, busyWeight: 1, minChance: 0.9, timing: &timing{deadlineCut: 0.05, evenShare: 0.2, lead: 9}},
	}
)

// overloaded is a node's load at which other strategies are not worth trying.
const overloaded = 0.98

// searcher tries strategies on one network.
type searcher struct {
	*planning
	router *router
	// routes holds the ranked flows for each relayPenalty tried, paired or not.
	routes map[strategy][]Flow
}

// search is the Default planner. It returns the first schedule that fits, with
// Paper's, which knows no margin and follows the tree, as the last resort.
func (p *planning) search() outcome {
	s := searcher{p, newRouter(p.network, p.layout.bytes), map[strategy][]Flow{}}
	if p.hopeless {
		// One try finds the flow to blame.
		result, _ := s.first(byDue[:1], false)
		if result.late != nil {
			return result
		}
	}
	result, left := s.first(inPriority, false)
	if result.late != nil {
		result, left = s.first(byDue, false)
	}
	// The declared flows have chosen the strategy. Control flows may move them on
	// to another of its group, but never out of priority order.
	if result.late == nil && len(result.flows) < len(p.network.Flows) {
		result, _ = s.first(left, true)
	}
	if result.late != nil && !p.network.asksForMargin() {
		o := p.options
		o.ServiceList = s.paperList()
		flows := rankFlows(p.network.Flows, p.tree)
		if w := p.network.workload(flows, p.tree, o); slices.Max(loads(w, flows)) <= p.open()+1e-9 && !p.network.overfills(p.layout, flows) {
			if paper := p.build(w, flows); paper.late == nil {
				return paper
			}
		}
	}
	return result
}

// paperList is the list that Paper would have with the same options.
func (s *searcher) paperList() int {
	if s.options.ServiceList > activeList {
		return defaultServiceList
	}
	return s.options.ServiceList
}

// first returns the first schedule that fits, with the strategies from that one
// on, or else the first overrun.
func (s *searcher) first(group []strategy, control bool) (outcome, []strategy) {
	var failure outcome
	for i, st := range group {
		flows := s.flows(strategy{relayPenalty: st.relayPenalty, paired: st.paired}, control)
		w := s.routedWorkload(flows)
		w.ActiveList = longActiveList
		st.apply(w, flows, s.network.MinLinkQuality)
		if i > 0 && slices.Max(loads(w, flows)) > overloaded*s.open() {
			continue
		}
		result := s.build(w, flows)
		if result.late == nil {
			return result, group[i:]
		}
		if i == 0 {
			failure = result
		}
	}
	return failure, nil
}

// flows returns the routed flows in priority order, with or without control flows.
func (s *searcher) flows(st strategy, control bool) []Flow {
	flows, ok := s.routes[st]
	if !ok {
		if flows = s.router.routed(s.network.Flows, s.tree, st.relayPenalty); st.paired {
			s.router.pair(flows, s.network.Flows)
		}
		flows = rankFlows(flows, s.tree)
		s.routes[st] = flows
	}
	if i := slices.IndexFunc(flows, func(f Flow) bool { return f.Control }); i >= 0 && !control {
		return flows[:i]
	}
	return flows
}
