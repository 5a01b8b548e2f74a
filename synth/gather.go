package synth

import (
	"cmp"
	"slices"
)

// gathering chooses routes that make bundles, for the legs of one company. It goes
// from the farthest ring of nodes inward. In each, the samples that wait go to the
// neighbour that can collect most of them, since one list serves many peers in
// fewer slots than a chain of hops takes. A full bundle takes its own way from there.
type gathering struct {
	*router
	depths  []int
	waiting [][]*lot
	// smallest is the fewest bytes that a sample takes.
	smallest int
	strategy gatherStrategy
}

// gatherStrategy is one way to choose such routes.
type gatherStrategy struct {
	relayPenalty float64
	// sideways lets the gateway's neighbours collect from each other. That saves
	// the gateway's slots, and costs a hop.
	sideways bool
}

// lot is legs that go on together from a node. Their steps so far begin at their far ends.
type lot struct {
	legs  []*leg
	bytes int
}

// gathered is routed for flows that are to be bundled.
func (r *router) gathered(flows []Flow, t Tree, st gatherStrategy) []Flow {
	r.load, r.stored = make([]float64, len(r.nodes)), make([]int64, len(r.nodes))
	legs, depths := r.legs(flows, t, true), make([]int, len(r.nodes))
	for i, node := range r.nodes {
		depths[i], _ = t.Depth(node.Name)
	}
	var order []*gathering
	companies := map[company]*gathering{}
	for i := range legs {
		l := &legs[i]
		c, bytes := companyOf(flows[l.flow], l.up), bundleBytes(flows[l.flow])
		if companies[c] == nil {
			companies[c] = &gathering{r, depths, make([][]*lot, len(r.nodes)), bytes, st}
			order = append(order, companies[c])
		}
		g := companies[c]
		g.smallest = min(g.smallest, bytes)
		g.leave(&lot{[]*leg{l}, bytes}, l.end)
	}
	for _, g := range order {
		for depth := slices.Max(depths); depth > 0; depth-- {
			g.ring(depth)
		}
	}
	return r.joined(flows, legs)
}

// leave has a lot wait at a node, as part of another if one has room.
func (g *gathering) leave(c *lot, node int) {
	if i := slices.IndexFunc(g.waiting[node], func(other *lot) bool { return other.bytes+c.bytes <= BundleRoom }); i >= 0 {
		other := g.waiting[node][i]
		other.legs, other.bytes = append(other.legs, c.legs...), other.bytes+c.bytes
	} else {
		g.waiting[node] = append(g.waiting[node], c)
	}
}

// ring moves on all that waits at one depth. The nodes with least choice go first.
func (g *gathering) ring(depth int) {
	var nodes []int
	for node, d := range g.depths {
		if d == depth && len(g.waiting[node]) > 0 {
			nodes = append(nodes, node)
		}
	}
	choice := make(map[int]int, len(nodes))
	for _, node := range nodes {
		for _, a := range g.arcs[node] {
			if g.mayCollect(node, a.to) {
				choice[node]++
			}
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(choice[a], choice[b]) })
	for _, node := range nodes {
		for len(g.waiting[node]) > 0 {
			g.moveOn(node)
		}
	}
}

// mayCollect reports whether a neighbour may collect what waits at a node.
func (g *gathering) mayCollect(node, neighbour int) bool {
	if g.depths[node] == 1 {
		return g.strategy.sideways && g.depths[neighbour] == 1 && g.batteryPenalty(neighbour) == 0
	}
	// A way through more battery nodes than the best is longer by at least half their cost.
	return g.depths[neighbour] == g.depths[node]-1 && g.distance[neighbour]+g.batteryPenalty(neighbour) < g.distance[node]+batteryCost/2
}

// pickup is a lot, and the step that takes it to its collector.
type pickup struct {
	*lot
	step
}

// moveOn sends the first lot at a node to the best collector, or on its own way.
func (g *gathering) moveOn(node int) {
	first := g.waiting[node][0]
	var best []pickup
	most := 0.0
	for _, a := range g.arcs[node] {
		if first.bytes+g.smallest > BundleRoom || !g.mayCollect(node, a.to) {
			continue
		}
		if pickups, worth := g.collect(pickup{first, step{node, a}}); worth > most {
			best, most = pickups, worth
		}
	}
	if best == nil {
		g.dispatch(first, node)
		return
	}
	all, collector := new(lot), best[0].to
	for _, p := range best {
		if g.take(p.lot, p.from); p.from != collector {
			g.advance(p.lot, p.step)
		}
		all.legs, all.bytes = append(all.legs, p.legs...), all.bytes+p.bytes
	}
	if g.waiting[collector] = append(g.waiting[collector], all); g.depths[node] == 1 {
		g.dispatch(all, collector)
	}
}

// collect lists what a lot's next node would collect, and gives the worth of that: a
// unit for each lot, less a little for a busy node or a poor link. It is 0 for a node
// that is short of memory, or that would only add a hop.
func (g *gathering) collect(first pickup) (pickups []pickup, worth float64) {
	collector, bytes, memory := first.to, 0, int64(0)
	offer := func(p pickup) {
		need := memory
		for _, l := range p.legs {
			need += l.bytes
		}
		if bytes+p.bytes <= BundleRoom && (p.from == collector || g.memoryPenalty(collector, &leg{bytes: need}) == 0) {
			pickups, bytes, memory = append(pickups, p), bytes+p.bytes, need
		}
	}
	if offer(first); len(pickups) == 0 {
		return nil, 0
	}
	for _, a := range g.arcs[collector] {
		for _, c := range g.waiting[a.to] {
			if c != first.lot && g.depths[a.to] == g.depths[first.from] && g.mayCollect(a.to, collector) {
				offer(pickup{c, step{a.to, arc{collector, a.slots, a.cost}}})
			}
		}
	}
	for _, c := range g.waiting[collector] {
		offer(pickup{c, step{from: collector}})
	}
	if len(pickups) == 1 && g.depths[first.from] == 1 {
		return nil, 0
	}
	const least = 1e-9
	return pickups, max(least, 2+float64(len(pickups))+float64(bytes)/BundleRoom-float64(g.strategy.relayPenalty*g.crowding(collector, 0))-first.cost)
}

func (g *gathering) take(c *lot, node int) {
	g.waiting[node] = slices.DeleteFunc(g.waiting[node], func(other *lot) bool { return other == c })
}

// advance takes a lot over a link, in one exchange.
func (g *gathering) advance(c *lot, s step) {
	g.charge([]step{s}, c.legs[0].rate)
	for _, l := range c.legs {
		l.steps = append(l.steps, s)
		g.stored[s.to] += l.bytes
	}
}

// dispatch takes a lot from a node to the gateway.
func (g *gathering) dispatch(c *lot, node int) {
	g.take(c, node)
	rest := leg{end: node, rate: c.legs[0].rate}
	for _, l := range c.legs {
		rest.bytes += l.bytes
	}
	g.route(&rest, g.strategy.relayPenalty)
	for _, s := range slices.Backward(rest.steps) {
		g.advance(c, s)
	}
	for _, l := range c.legs {
		slices.Reverse(l.steps)
	}
}
