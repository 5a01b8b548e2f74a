package synth

import "fmt"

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

// gatewayLoad is the least share of all slots that the gateway needs for the
// declared flows, whatever their routes. No planner can fit more than 1.
func (n Network) gatewayLoad() float64 {
	best := 0.0
	for _, l := range n.Links {
		if l.A == n.Gateway || l.B == n.Gateway {
			best = max(best, n.Floor(l))
		}
	}
	if best == 0 {
		return 0
	}
	load := 0.0
	for _, f := range n.Flows {
		path := f.Path
		if len(path) == 0 {
			path = []string{f.From, n.Gateway, f.To}
		}
		for h, to := range path[1:] {
			if !f.Control && (path[h] == n.Gateway) != (to == n.Gateway) {
				load += f.Reliability / (best * float64(min(f.Period, MaxCycle)))
			}
		}
	}
	return load
}
