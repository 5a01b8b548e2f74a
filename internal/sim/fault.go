package sim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/synth"
)

// mostListed is how many names an error offers in place of a wrong one.
const mostListed = 20

// linkEnds names a link by the numbers of its nodes.
type linkEnds struct{ low, high int }

func (p *Plant) ends(a, b string) linkEnds {
	return linkEnds{min(p.index[a], p.index[b]), max(p.index[a], p.index[b])}
}

// keepIntact remembers a link that is about to change, unless it has changed before.
func (p *Plant) keepIntact(a, b string) {
	e := p.ends(a, b)
	if _, changed := p.intact[e]; !changed {
		p.intact[e] = p.links.Save(e.low, e.high)
	}
}

// BreakLink gives a link a quality from now on. It refuses two nodes that have no link.
func (p *Plant) BreakLink(a, b string, quality float64) error {
	if err := p.checkLink(a, b); err != nil {
		return err
	}
	p.keepIntact(a, b)
	p.links.Set(p.index[a], p.index[b], quality)
	return nil
}

// MendLink undoes what BreakLink and the events have done to a link.
func (p *Plant) MendLink(a, b string) error {
	if err := p.checkLink(a, b); err != nil {
		return err
	}
	e := p.ends(a, b)
	saved, changed := p.intact[e]
	switch declared := p.declaredLink(e); {
	case changed:
		p.links.Restore(saved)
		delete(p.intact, e)
	case declared >= 0 && !p.links.Audible(e.low, e.high) && !p.followsTrace(a, b):
		p.setLink(p.declared, p.declared.Links[declared])
	default:
		return fmt.Errorf("the link between %q and %q is not broken", a, b)
	}
	return nil
}

// Switch turns a node on or off. Of the gateway and of a hosted node, the plant
// has only the co-processor.
func (p *Plant) Switch(node string, on bool) error {
	switch err := p.checkNode(node); {
	case err != nil || p.switchNode(node, on):
		return err
	case on:
		return fmt.Errorf("node %q is not broken", node)
	}
	return fmt.Errorf("node %q is off already", node)
}

func (p *Plant) declaredLink(e linkEnds) int {
	return slices.IndexFunc(p.declared.Links, func(l synth.Link) bool { return p.ends(l.A, l.B) == e })
}

func (p *Plant) linked(a, b string) bool {
	e := p.ends(a, b)
	_, changed := p.intact[e]
	return changed || p.links.Audible(e.low, e.high) || p.declaredLink(e) >= 0
}

func (p *Plant) checkLink(a, b string) error {
	if err := cmp.Or(p.checkNode(a), p.checkNode(b)); err != nil || p.linked(a, b) {
		return err
	}
	peers := slices.DeleteFunc(p.names(), func(peer string) bool { return !p.links.Audible(p.index[a], p.index[peer]) })
	return fmt.Errorf("there is no link between %q and %q; %q hears %s", a, b, a, listed(peers))
}

func (p *Plant) checkNode(name string) error {
	if _, known := p.index[name]; !known {
		return fmt.Errorf("there is no node %.*q; the plant has %s", synth.MaxName, name, listed(p.names()))
	}
	return nil
}

func (p *Plant) names() []string { return slices.Sorted(maps.Keys(p.index)) }

func listed(names []string) string {
	if len(names) > mostListed {
		return fmt.Sprintf("%s and %d more", listed(names[:mostListed]), len(names)-mostListed)
	}
	return cmp.Or(strings.Join(names, ", "), "no node")
}
