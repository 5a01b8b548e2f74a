package manager

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// whyNotGuaranteed says why a flow's bound does not hold now, or nothing if it does.
func (m *Manager) whyNotGuaranteed(f *flow) string {
	p := f.planned
	if p == nil {
		return cmp.Or(f.suspended, "no policy carries it yet")
	}
	if p.Period != f.Period || p.Phase != f.Phase || p.Response > f.Deadline || p.Bound < f.Reliability-1e-9 {
		return "the active policy is older than its declaration"
	}
	for i, name := range p.Path {
		n := m.node(name)
		switch {
		case !n.joined:
			return fmt.Sprintf("node %s is %s", name, n.state)
		case !n.holds(m.active.Wire.Version):
			return fmt.Sprintf("node %s has not confirmed the active policy", name)
		case i > 0 && m.failing(m.node(p.Path[i-1]), n):
			return fmt.Sprintf("the link between %s and %s is below its floor", p.Path[i-1], name)
		}
	}
	for _, hop := range m.active.ahead[f.Name] {
		if a, b := m.node(hop[0]), m.node(hop[1]); !a.joined || !b.joined || m.failing(a, b) {
			return fmt.Sprintf("it shares slots with the link between %s and %s, which is failing", hop[0], hop[1])
		}
	}
	for _, c := range m.active.Network.Channels {
		if m.channels.all[c].barred {
			return fmt.Sprintf("channel %d is bad and still in use", c)
		}
	}
	return ""
}

// failing reports whether a link is below the floor that the active policy assumes.
func (m *Manager) failing(a, b *node) bool {
	for _, direction := range []ends{{a.addr, b.addr}, {b.addr, a.addr}} {
		if l := m.links.byEnds[direction]; l != nil && l.suspect() && l.edge.lowered == 0 {
			return true
		}
	}
	e := m.topology.edge(a.addr, b.addr)
	return e.avoided && (e.lowered == 0 || e.quality < e.lowered)
}

// linksAhead lists, for each flow, the links that come before it in some service
// list. A hop that never succeeds takes the slots of those behind it.
func linksAhead(p *synth.Policy) map[string][][2]string {
	paths, ahead := map[string][]string{}, map[string][][2]string{}
	for _, f := range p.Flows {
		paths[f.Name] = f.Path
	}
	for _, e := range p.Entries {
		for i, s := range e.Service {
			for _, before := range e.Service[:i] {
				if hop := [2]string(paths[before.Flow][before.Hop:]); !slices.Contains(ahead[s.Flow], hop) {
					ahead[s.Flow] = append(ahead[s.Flow], hop)
				}
			}
		}
	}
	return ahead
}
