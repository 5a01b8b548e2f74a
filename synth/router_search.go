package synth

import "math"

// route finds the cheapest way for a leg, given the load of all the others.
func (r *router) route(l *leg, relayPenalty float64) {
	r.search(l.end, r.gateway, func(from int, a arc) float64 {
		return r.steered(from, a) + r.memoryPenalty(a.to, l) + float64(relayPenalty*a.slots*(r.crowding(from, l.rate)+r.crowding(a.to, l.rate)))
	})
	l.steps = l.steps[:0]
	for node := r.gateway; node != l.end; node = r.steps[node].from {
		l.steps = append(l.steps, r.steps[node])
	}
}

// crowding grows with a relay's load, if it had so much more.
func (r *router) crowding(node int, rate float64) float64 {
	if node == r.gateway {
		return 0
	}
	share := min(1, r.load[node]+rate)
	return float64(share * share)
}

// steered is an arc's cost plus the change in distance. That steers a search toward
// the gateway, as A* does, and adds the same to every route.
func (r *router) steered(from int, a arc) float64 {
	return max(0, a.cost+r.batteryPenalty(a.to)+r.distance[a.to]-r.distance[from])
}

// search is Dijkstra's algorithm. It fills in costs and steps, and stops at goal.
func (r *router) search(start, goal int, cost func(from int, a arc) float64) {
	for i := range r.costs {
		r.costs[i] = math.Inf(1)
	}
	r.costs[start] = 0
	r.queue = append(r.queue[:0], reached{node: start})
	for len(r.queue) > 0 && r.queue[0].node != goal {
		at := r.queue.pop()
		if at.cost > r.costs[at.node] {
			continue
		}
		for _, a := range r.arcs[at.node] {
			if r.costs[a.to] <= at.cost {
				continue
			}
			if c := at.cost + cost(at.node, a); c < r.costs[a.to] {
				r.costs[a.to], r.steps[a.to] = c, step{at.node, a}
				r.queue.push(reached{a.to, c})
			}
		}
	}
}

// batteryPenalty is the cost of using a node as a relay.
func (r *router) batteryPenalty(node int) float64 {
	if r.nodes[node].Battery && node != r.gateway {
		return batteryCost
	}
	return 0
}

// memoryPenalty is the cost of relaying a leg through a node that has no room for
// it. It grows with the excess, so that what cannot be helped is shared.
func (r *router) memoryPenalty(node int, l *leg) float64 {
	memory := int64(r.nodes[node].Memory)
	if memory == 0 || node == r.gateway || r.stored[node]+l.bytes <= memory {
		return 0
	}
	return float64(memoryCost * (float64(r.stored[node]+l.bytes) / float64(memory)))
}
