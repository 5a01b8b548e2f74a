package synth

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// hopInstances counts the hops of all instances in one cycle that holds every period.
func (n Network) hopInstances(t Tree, cycle Slots) (total int64) {
	for _, f := range n.Flows {
		if path, ok := t.Route(f); ok && f.Period > 0 {
			total += int64(len(path)-1) * int64(cycle/f.Period)
		}
	}
	return total
}

// sizeFault is the error for a policy that would hold too many hop instances.
func sizeFault(cycle Slots, total int64) error {
	return Faults{{Field: "flows", Cause: fmt.Sprintf("a cycle of %d slots holds %d hop instances, past the limit of %d; "+
		"lengthen the shortest periods, or choose periods that divide one another", cycle, total, MaxHopInstances)}}
}

// gatewayLoad gives the least shares of slots that the gateway needs for the
// declared flows, whatever their routes: in the long run, and between a release
// that some of them share and their deadlines. No planner can fit more than 1.
// With bundles, a sample pays for its part of a full one.
func (n Network) gatewayLoad(bundles bool) (steady, burst float64) {
	best := 0.0
	for _, l := range n.Links {
		if l.A == n.Gateway || l.B == n.Gateway {
			best = max(best, n.Floor(l))
		}
	}
	if best == 0 {
		return 0, 0
	}
	var flows []*Flow
	for i, f := range n.Flows {
		if !f.Control {
			flows = append(flows, &n.Flows[i])
		}
	}
	slices.SortStableFunc(flows, func(a, b *Flow) int { return cmp.Compare(a.Deadline, b.Deadline) })
	due := map[Slots]float64{}
	for _, f := range flows {
		path := f.Path
		if len(path) == 0 {
			path = []string{f.From, n.Gateway, f.To}
		}
		for h, to := range path[1:] {
			if (path[h] == n.Gateway) != (to == n.Gateway) {
				slots := float64(f.Reliability*exchanges(*f, bundles)) / best
				if steady += slots / float64(min(f.Period, MaxCycle)); !f.AutoPhase {
					due[f.Phase] += slots
					burst = max(burst, due[f.Phase]/float64(f.Deadline))
				}
			}
		}
	}
	return steady, burst
}

// exchanges is the least part of an exchange that one of a flow's samples takes.
func exchanges(f Flow, bundles bool) float64 {
	if !bundles {
		return 1
	}
	return min(float64(bundleBytes(f))/BundleRoom, 1)
}

// overloads reports whether the flows pass the gateway's limit, with some share
// of the slots open to them.
func (n Network) overloads(open float64, bundles bool) bool {
	const rounding = 1e-9
	steady, burst := n.gatewayLoad(bundles)
	return steady > open+rounding || burst > 1+rounding
}

// likelyFill is how full the bundles at a busy node are likely to be.
const likelyFill = 0.75

// crossing is what samples must have in common to be counted as one bundle.
type crossing struct {
	from, to string
	period   Slots
}

// busiestLoad routes the flows once. It returns a function that gives, for some of
// them with other periods, the share of all slots that the busiest node needs on
// those routes. Many different periods count double, as most must wait for trips.
func (n Network) busiestLoad() func([]Flow) float64 {
	tree, bundles := n.Tree(), n.Bundling != BundlingOff && n.mayBundle()
	routable := slices.DeleteFunc(slices.Clone(n.Flows), func(f Flow) bool {
		_, ok := tree.Route(f)
		return f.Control || !ok
	})
	// Under so high a load the router would see every relay as equally full.
	steady, _ := n.gatewayLoad(false)
	for i, f := range routable {
		routable[i].Deadline = Slots(min(float64(f.Period)*max(1, steady), MaxCycle))
	}
	paths, ids := map[string][]string{}, n.nodeIndex()
	router := newRouter(n, func(string) int { return 0 })
	for _, f := range router.routed(routable, tree, byDue[0].relayPenalty) {
		paths[f.Name], _ = tree.Route(f)
	}
	return func(flows []Flow) float64 {
		load, periods, filled := make([]float64, len(n.Nodes)), map[Slots]bool{}, map[crossing]float64{}
		for _, f := range flows {
			periods[f.Period] = true
			path := paths[f.Name]
			for h := 1; h < len(path); h++ {
				// A sample pays only if it is the first of a bundle.
				c := crossing{path[h-1], path[h], f.Period}
				before := filled[c]
				filled[c] += min(exchanges(f, bundles)/likelyFill, 1)
				share := f.Reliability * (math.Ceil(filled[c]) - math.Ceil(before)) / (tree.floors[endsOf(path[h-1], path[h])] * float64(min(f.Period, MaxCycle)))
				load[ids[path[h-1]]] += share
				load[ids[path[h]]] += share
			}
		}
		busiest := slices.Max(load)
		if len(periods) > maxKinds {
			busiest *= 2
		}
		n.Flows = flows
		_, burst := n.gatewayLoad(bundles)
		return max(busiest, burst)
	}
}
