package manager

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// fallbackTiers are the qualities down to which weak links are called on, in turn.
var fallbackTiers = []float64{0.55, 0.3, 0}

// view is the part of the network that can run now: the joined nodes that have
// a route, and the flows among them in order of priority. Weak links are in it,
// at lowered floors, where a node or a declared path has nothing else. A
// generous view has all that are of any use.
func (m *Manager) view(generous bool) synth.Network {
	v := m.network
	v.Channels, v.Links, v.Flows = m.channels.allowed(v.Channels), nil, nil
	v.Nodes = slices.DeleteFunc(slices.Clone(v.Nodes), func(n synth.Node) bool { return !m.node(n.Name).joined })
	pinned := m.pinned()
	var weak []*edge
	for _, e := range m.topology.all {
		switch {
		case !m.roster.at(e.low).joined || !m.roster.at(e.high).joined:
		case m.sound(e), pinned[e.pair] && !e.avoided && e.declared != nil:
			v.Links = append(v.Links, m.soundLink(e))
		case m.weakQuality(e) > 0 && (pinned[e.pair] || generous && m.weakQuality(e) >= fallbackTiers[1]):
			v.Links = append(v.Links, m.weakLink(e))
		case m.weakQuality(e) > 0:
			weak = append(weak, e)
		}
	}
	tree := m.connect(&v, weak)
	cutOff := func(name string) bool {
		_, reached := tree.Depth(name)
		return !reached
	}
	v.Nodes = slices.DeleteFunc(v.Nodes, func(n synth.Node) bool { return cutOff(n.Name) })
	v.Links = slices.DeleteFunc(v.Links, func(l synth.Link) bool { return cutOff(l.A) || cutOff(l.B) })
	tree = v.Tree()
	for _, f := range m.flows.ranked {
		if _, routed := tree.Route(f.Flow); routed {
			v.Flows = append(v.Flows, f.Flow)
		}
	}
	return v
}

// pinned returns the links on declared paths.
func (m *Manager) pinned() map[pair]bool {
	pinned := map[pair]bool{}
	for _, f := range m.network.Flows {
		for i := 1; i < len(f.Path); i++ {
			pinned[pairOf(m.dir.Addr(f.Path[i-1]), m.dir.Addr(f.Path[i]))] = true
		}
	}
	return pinned
}

// connect adds the best weak link of each node next to the tree, ring by ring,
// and returns the tree.
func (m *Manager) connect(v *synth.Network, weak []*edge) synth.Tree {
	// A link that is in use stays so unless another is clearly better.
	merit := make(map[*edge]float64, len(weak))
	for _, e := range weak {
		if merit[e] = m.weakQuality(e); e.lowered > 0 {
			merit[e] += 2 * qualityStep
		}
	}
	slices.SortStableFunc(weak, func(a, b *edge) int { return cmp.Compare(merit[b], merit[a]) })
	tree := v.Tree()
	for tier := 0; tier < len(fallbackTiers); tier++ {
		served := map[string]bool{}
		for _, e := range weak {
			inner, outer := m.dir.Name(e.low), m.dir.Name(e.high)
			_, innerReached := tree.Depth(inner)
			_, outerReached := tree.Depth(outer)
			if outerReached {
				outer = inner
			}
			if innerReached != outerReached && !served[outer] && merit[e] >= fallbackTiers[tier] {
				served[outer], v.Links = true, append(v.Links, m.weakLink(e))
				// Sound links behind a poor one must get their chance before another is taken.
				if tier > 0 {
					break
				}
			}
		}
		if len(served) > 0 {
			tree, tier = v.Tree(), -1
		}
	}
	return tree
}

func (m *Manager) soundLink(e *edge) synth.Link {
	l := synth.Link{A: m.dir.Name(e.low), B: m.dir.Name(e.high)}
	if e.declared != nil {
		l = *e.declared
	}
	if e.learned >= m.floor(e) && (e.declared == nil || l.Quality > 0 && l.Quality < m.floor(e)) {
		l.Quality = e.learned
	}
	return l
}

// weakQuality is what a link that is not sound may be good for, or 0 for nothing.
func (m *Manager) weakQuality(e *edge) float64 {
	quality, known := e.estimate()
	switch {
	case e.avoided && known && quality == 0:
		return 0
	case e.avoided:
		return max(e.quality, lowestFloor)
	case e.lowered > 0:
		return e.lowered + qualityStep
	case known && quality < lowestFloor:
		return 0
	case known:
		return quality
	case e.declared != nil:
		return e.declared.Quality
	case e.introduced:
		return fallbackTiers[1] + 2*qualityStep
	}
	return 0
}

// weakLink sets a link's floor below its quality, to a multiple of qualityStep.
func (m *Manager) weakLink(e *edge) synth.Link {
	const perUnit, slack = 1 / qualityStep, 1e-9
	floor := (math.Floor(m.weakQuality(e)*perUnit+slack) - 1) / perUnit
	return synth.Link{A: m.dir.Name(e.low), B: m.dir.Name(e.high), MinQuality: min(max(floor, lowestFloor), m.floor(e))}
}
