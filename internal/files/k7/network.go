package k7

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// Options say how a trace becomes a network.
type Options struct {
	// Gateway names a node. If empty, it is the most central node of the
	// largest connected part.
	Gateway string
	// MinLinkQuality is the floor. Zero means synth's default.
	MinLinkQuality float64
	// Period, if above zero, adds a flow from each reachable node to the gateway.
	Period synth.Slots
}

// roundingError lets a link that is exactly at the floor count as meeting it.
const roundingError = 1e-9

// Network returns the nodes that can reach the gateway over links at or above
// the floor, with those links, and the names of the nodes that cannot. Both are
// in natural order. It is an error if no node can.
//
// A link's quality is that of a whole exchange: the PDR of each direction is
// averaged over time, and their product over the channels in use.
func (t *Trace) Network(o Options) (synth.Network, []string, error) {
	defaults := synth.Network{}.WithDefaults()
	floor := cmp.Or(o.MinLinkQuality, defaults.MinLinkQuality)
	if math.IsNaN(floor) || floor < 0 || floor > 1 {
		return synth.Network{}, nil, fmt.Errorf("the minimum link quality is %v; it must be above 0 and at most 1", floor)
	}
	if o.Period < 0 {
		return synth.Network{}, nil, fmt.Errorf("the period is %d slots; it cannot be negative", o.Period)
	}
	all := t.links()
	usable := slices.DeleteFunc(slices.Clone(all), func(l link) bool { return l.quality < floor-roundingError })
	g := newGraph(len(t.nodes), usable)
	gateway, err := t.gateway(o.Gateway, g)
	if err != nil {
		return synth.Network{}, nil, err
	}
	if len(g[gateway]) == 0 {
		return synth.Network{}, nil, t.isolated(o.Gateway, all, floor)
	}
	n := synth.Network{Name: cmp.Or(token(t.location), defaults.Name), Gateway: t.nodes[gateway], MinLinkQuality: floor}
	left := t.populate(&n, usable, g.reach(gateway).hops)
	if o.Period > 0 {
		n.Flows = collection(n, o.Period)
	}
	if err := n.Validate(); err != nil {
		return synth.Network{}, nil, fmt.Errorf("%s does not make a valid network: %w", t.name, err)
	}
	return n, left, nil
}

func (t *Trace) gateway(name string, g graph) (node, error) {
	if name == "" {
		return g.centre(), nil
	}
	gateway, ok := t.find(name)
	if !ok {
		return 0, fmt.Errorf("%s has no node %s to be the gateway; its nodes are %s", t.name, quote(name), t.someNodes())
	}
	return gateway, nil
}

// isolated explains why a gateway, or with no name any node, reaches nothing.
func (t *Trace) isolated(gateway string, links []link, floor float64) error {
	best := 0.0
	for _, l := range links {
		if gateway == "" || gateway == t.nodes[l.from] || gateway == t.nodes[l.to] {
			best = max(best, l.quality)
		}
	}
	which := "no link"
	if gateway != "" {
		which += " of gateway " + quote(gateway)
	}
	return fmt.Errorf("%s: %s reaches the minimum link quality of %v; the best has %v",
		t.name, which, floor, math.Floor((best+roundingError)*1e4)/1e4)
}

// populate adds the channels and the reachable part to n, and returns the rest.
func (t *Trace) populate(n *synth.Network, links []link, hops []int) (left []string) {
	for _, ch := range t.channels {
		n.Channels = append(n.Channels, synth.Channel(ch))
	}
	for i, name := range t.nodes {
		if hops[i] == unreached {
			left = append(left, name)
		} else {
			n.Nodes = append(n.Nodes, synth.Node{Name: name})
		}
	}
	for _, l := range links {
		if hops[l.from] != unreached {
			quality := max(math.Round(l.quality*1e4)/1e4, n.MinLinkQuality)
			n.Links = append(n.Links, synth.Link{A: t.nodes[l.from], B: t.nodes[l.to], Quality: quality})
		}
	}
	return left
}

// collection returns a flow from each field node to the gateway.
func collection(n synth.Network, period synth.Slots) []synth.Flow {
	var flows []synth.Flow
	for _, from := range n.Nodes {
		if from.Name != n.Gateway {
			flows = append(flows, synth.Flow{Name: "from-" + from.Name, From: from.Name, To: n.Gateway, Period: period})
		}
	}
	return flows
}
