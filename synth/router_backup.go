package synth

import "slices"

// sharedCost is that of a link or relay which a backup has in common with its flow.
// It outweighs any detour but one through a battery node.
const sharedCost = 1e3

// freshShare is how much more a link costs a backup that may be bundled, if no other takes it.
const freshShare = 0.3

// apart returns a route between a path's ends that shares as few of its links and
// relays as it can. Like the path, it passes through the gateway or need not. It is
// nil if there is none but through a battery relay or a node with no room for the bytes.
func (r *router) apart(path []string, bytes int64, relayPenalty float64) []string {
	gateway := r.nodes[r.gateway].Name
	relays, links := map[int]bool{}, map[[2]int]bool{}
	for _, part := range partsOf(path, gateway) {
		if a, b := r.ids[part.A], r.ids[part.B]; part.Node == "" {
			links[[2]int{a, b}], links[[2]int{b, a}] = true, true
		} else {
			relays[r.ids[part.Node]] = true
		}
	}
	from, to, l := r.ids[path[0]], r.ids[path[len(path)-1]], &leg{bytes: bytes}
	// way lists the nodes from goal back to start.
	way := func(start, goal int) (names []string) {
		r.search(start, goal, func(from int, a arc) float64 {
			cost := a.cost
			if goal == r.gateway {
				cost = r.steered(from, a)
			}
			if a.to != goal {
				cost += r.batteryPenalty(a.to) + r.memoryPenalty(a.to, l) + float64(relayPenalty*a.slots*r.crowding(a.to, 0))
			}
			if r.trodden != nil && !r.trodden[[2]int{min(from, a.to), max(from, a.to)}] {
				cost += float64(freshShare * a.cost)
			}
			if relays[a.to] {
				cost += sharedCost
			}
			if links[[2]int{from, a.to}] {
				cost += sharedCost
			}
			return cost
		})
		for node := goal; r.costs[goal] < batteryCost/2; node = r.steps[node].from {
			if names = append(names, r.nodes[node].Name); node == start {
				break
			}
		}
		return names
	}
	if !slices.Contains(path, gateway) {
		return way(to, from)
	}
	up, down := way(from, r.gateway), way(to, r.gateway)
	if slices.Reverse(up); up == nil || down == nil || len(up)+len(down)-2 > longestRoute {
		return nil
	}
	return append(up, down[1:]...)
}

// drains reports whether a path has a battery relay.
func (r *router) drains(path []string) bool {
	return slices.ContainsFunc(path[1:len(path)-1], func(name string) bool { return r.batteryPenalty(r.ids[name]) > 0 })
}

func (r *router) tread(path []string) {
	for h := 1; h < len(path) && r.trodden != nil; h++ {
		a, b := r.ids[path[h-1]], r.ids[path[h]]
		r.trodden[[2]int{min(a, b), max(a, b)}] = true
	}
}

// pair changes the routes that the router chose if they leave no way for a backup,
// where another would. The shortest route may cut across both of two separate ones.
func (r *router) pair(routed, declared []Flow) {
	if len(routed) > manyFlows {
		return
	}
	gateway := r.nodes[r.gateway].Name
	for i := range routed {
		for f := &routed[i]; len(declared[i].Path) == 0 && len(f.Path) > 0; {
			backup := r.apart(f.Path, 0, 0)
			shared := len(sharedParts(f.Path, backup, gateway))
			if backup == nil || shared == 0 {
				break
			}
			other := r.apart(backup, int64(r.bytes(f.Name)), 0)
			if other == nil || len(sharedParts(other, backup, gateway)) >= shared {
				break
			}
			f.Path = other
		}
	}
}
