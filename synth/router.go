package synth

import (
	"cmp"
	"slices"
)

const (
	// batteryCost outweighs any detour.
	batteryCost = 1e6
	// memoryCost outweighs any battery-powered relays.
	memoryCost = 1e9
	// qualityCost is what a link costs extra, in slots, for each unit by which its
	// measured quality is short of perfect. It only decides between like routes.
	// How its size was chosen is not recorded.
	qualityCost = 0.3
	// longestRoute is the most hops that the mesh can carry. A flow whose
	// detours would take it further follows the tree.
	longestRoute = 64
)

// arc is a usable link, seen from one end.
type arc struct {
	to int
	// slots is the mean number of exchanges that a packet takes at the floor.
	slots float64
	// cost is slots plus the qualityCost of the link.
	cost float64
}

// router spreads flows over the relays. Nodes are indices in Network.Nodes.
type router struct {
	nodes   []Node
	ids     map[string]int
	gateway int
	arcs    [][]arc
	// distance is each node's least cost to the gateway in an idle network.
	distance []float64
	// load is the share of slots that each node spends on the legs routed so far.
	load []float64
	// bytes estimates a flow's share of a node's memory, and stored is each node's sum so far.
	bytes  func(flow string) int
	stored []int64
	// trodden, unless nil, has the links that backups take. Others prefer them, and so make bundles.
	trodden map[[2]int]bool

	costs []float64
	steps []step
	queue frontier
}

// step is an arc with the node that it leaves.
type step struct {
	from int
	arc
}

// leg is the part of a flow between a field node and the gateway.
type leg struct {
	flow, end int
	up        bool
	rate      float64
	bytes     int64
	// steps run from the gateway out to the end, each pointing inward.
	steps []step
}

func newRouter(n Network, bytes func(flow string) int) *router {
	count := len(n.Nodes)
	r := &router{
		nodes: n.Nodes, bytes: bytes, ids: n.nodeIndex(), arcs: make([][]arc, count),
		distance: make([]float64, count), costs: make([]float64, count), steps: make([]step, count),
	}
	r.gateway = r.ids[n.Gateway]
	for _, l := range n.Links {
		floor := n.Floor(l)
		quality := cmp.Or(l.Quality, floor)
		if quality < floor {
			continue
		}
		a, b := r.ids[l.A], r.ids[l.B]
		cost := 1/floor + float64(qualityCost*(1-quality))
		r.arcs[a] = append(r.arcs[a], arc{b, 1 / floor, cost})
		r.arcs[b] = append(r.arcs[b], arc{a, 1 / floor, cost})
	}
	r.search(r.gateway, -1, func(from int, a arc) float64 { return a.cost + r.batteryPenalty(from) })
	copy(r.distance, r.costs)
	return r
}

func (n Network) nodeIndex() map[string]int {
	ids := make(map[string]int, len(n.Nodes))
	for i, node := range n.Nodes {
		ids[node.Name] = i
	}
	return ids
}

// store counts a leg's bytes at its relays.
func (r *router) store(l *leg, sign int64) {
	for _, s := range l.steps {
		if s.from != l.end {
			r.stored[s.from] += sign * l.bytes
		}
	}
}

// routed returns the flows, each with a Path. The relayPenalty is how many slots of
// detour a packet accepts to avoid a slot at a relay that is never idle.
// Control flows add no load, so they leave the other flows' routes as they were.
func (r *router) routed(flows []Flow, t Tree, relayPenalty float64) []Flow {
	r.load, r.stored = make([]float64, len(r.nodes)), make([]int64, len(r.nodes))
	legs := r.legs(flows, t, false)
	for range 2 {
		for i := range legs {
			r.charge(legs[i].steps, -legs[i].rate)
			r.store(&legs[i], -1)
			r.route(&legs[i], relayPenalty)
			r.store(&legs[i], 1)
			r.charge(legs[i].steps, legs[i].rate)
		}
	}
	return r.joined(flows, legs)
}

// joined returns the flows with their legs as paths.
func (r *router) joined(flows []Flow, legs []leg) []Flow {
	up, down := make([][]string, len(flows)), make([][]string, len(flows))
	for _, l := range legs {
		var names []string
		for _, s := range l.steps {
			names = append(names, r.nodes[s.from].Name)
		}
		if l.up {
			slices.Reverse(names)
			up[l.flow] = names
		} else {
			down[l.flow] = names
		}
	}
	routed := slices.Clone(flows)
	for i, f := range routed {
		if len(f.Path) == 0 && !f.Control && len(up[i])+len(down[i]) <= longestRoute {
			routed[i].Path = slices.Concat(up[i], []string{r.nodes[r.gateway].Name}, down[i])
		}
	}
	return routed
}

// detour gives a routed flow another path if there is a fair one, by counting
// the relays on its path as busier from now on.
func (r *router) detour(f Flow, t Tree) []string {
	// The penalty is that of Plan's second strategy. How extraLoad was chosen is not recorded.
	const relayPenalty, extraLoad = 12, 0.35
	for _, name := range f.Path[1 : len(f.Path)-1] {
		r.load[r.ids[name]] += extraLoad
	}
	// The flow does not count against its own new path.
	stored := slices.Clone(r.stored)
	defer copy(r.stored, stored)
	for _, name := range f.Path {
		r.stored[r.ids[name]] -= int64(r.bytes(f.Name))
	}
	old := f.Path
	f.Path = nil
	legs := r.legs([]Flow{f}, t, false)
	for i := range legs {
		r.route(&legs[i], relayPenalty)
	}
	if path := r.joined([]Flow{f}, legs)[0].Path; path != nil {
		return path
	}
	return old
}

// legs lists what there is to route, most urgent first, and charges for the
// declared paths. A flow's rate is one packet in each deadline.
func (r *router) legs(flows []Flow, t Tree, bundles bool) []leg {
	var legs []leg
	for i, f := range flows {
		if f.Control {
			continue
		}
		rate, bytes := 1/float64(f.Deadline), int64(r.bytes(f.Name))
		r.carry(f.Path, t, float64(rate*exchanges(f, bundles)), bytes)
		for k, end := range []string{f.From, f.To} {
			if id := r.ids[end]; len(f.Path) == 0 && id != r.gateway {
				legs = append(legs, leg{flow: i, end: id, up: k == 0, rate: rate, bytes: bytes})
				r.stored[id] += bytes
			}
		}
	}
	slices.SortStableFunc(legs, func(a, b leg) int { return cmp.Compare(b.rate, a.rate) })
	return legs
}

// carry counts a path's load and bytes at its nodes.
func (r *router) carry(path []string, t Tree, rate float64, bytes int64) {
	for h, name := range path {
		if r.stored[r.ids[name]] += bytes; h > 0 {
			r.charge([]step{{r.ids[path[h-1]], arc{to: r.ids[name], slots: 1 / t.floors[endsOf(path[h-1], name)]}}}, rate)
		}
	}
}

// holds reports whether every node of a path has room for so many more bytes.
func (r *router) holds(path []string, bytes int64) bool {
	return !slices.ContainsFunc(path, func(name string) bool { return r.memoryPenalty(r.ids[name], &leg{bytes: bytes}) > 0 })
}

func (r *router) charge(steps []step, rate float64) {
	for _, s := range steps {
		r.load[s.from] += float64(rate * s.slots)
		r.load[s.to] += float64(rate * s.slots)
	}
}
