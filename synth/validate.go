package synth

import (
	"fmt"
	"time"
)

// Limits on a network. Validate refuses one that passes any of them.
const (
	// MaxNodes counts declared and implied nodes.
	MaxNodes = 1000
	// MaxLinks counts declared links.
	MaxLinks = 100_000
	// MaxFlows counts all flows but control flows.
	MaxFlows = 2000
	// MaxCycle is the longest cycle, in slots.
	MaxCycle = 60_000
	// MaxHopInstances limits the sum, over flows, of hops times instances in a cycle.
	MaxHopInstances = 250_000
	// MaxName is the longest name, in bytes.
	MaxName = 128
)

const (
	minSlot = time.Millisecond
	maxSlot = 10 * time.Second

	maxContentionSlots = 16
)

// Validate checks the network, with its defaults applied, and returns nil or
// Faults. A network with no links has yet to learn them, so its flows' routes
// are left for Plan to check.
func (n Network) Validate() error {
	if faults := n.WithDefaults().faults(len(n.Links) > 0); len(faults) > 0 {
		return faults
	}
	return nil
}

// validator gathers the faults of a network that has its defaults.
type validator struct {
	Network
	found Faults
	tree  Tree
	known map[string]bool
	// routed is whether flows must have routes.
	routed bool
	// hints counts the searches made for a nearest name.
	hints int
}

func (n Network) faults(routed bool) Faults {
	v := validator{Network: n, routed: routed}
	v.checkSize()
	if len(v.found) > 0 {
		return v.found
	}
	v.tree = n.Tree()
	v.checkPHY()
	v.checkSettings()
	v.checkNodes()
	v.checkLinks()
	v.checkFlows()
	v.checkCycle()
	return v.found
}

func (v *validator) at(section string, index int) place { return place{&v.found, section, index} }

func (v *validator) checkSize() {
	limit := func(field string, count, most int) {
		if count > most {
			v.at("", 0).fault(field, fmt.Sprintf("%d %s pass the limit of %d", count, field, most))
		}
	}
	flows := 0
	for _, f := range v.Flows {
		if !f.Control {
			flows++
		}
	}
	limit("nodes", len(v.Nodes), MaxNodes)
	limit("links", len(v.Links), MaxLinks)
	limit("flows", flows, MaxFlows)
}

func (v *validator) checkSettings() {
	top := v.at("", 0)
	top.name("name", v.Name)
	top.name("gateway", v.Gateway)
	if v.Slot < minSlot || v.Slot > maxSlot {
		top.fault("slot", fmt.Sprintf("%v is out of range: a slot lasts from %v to %v", v.Slot, minSlot, maxSlot))
	}
	if v.ContentionSlots < 0 || v.ContentionSlots > maxContentionSlots {
		top.fault("contention_slots", fmt.Sprintf("%d is out of range: a round has from 0 to %d", v.ContentionSlots, maxContentionSlots))
	}
	top.chance("min_link_quality", v.MinLinkQuality)
	uses := make(map[Channel]int)
	for _, c := range v.Channels {
		uses[c]++
		switch {
		case uses[c] == 1 && (c < v.PHY.FirstChannel || c > v.PHY.LastChannel):
			top.fault("channels", fmt.Sprintf("channel %d is out of range: channels run from %d to %d", c, v.PHY.FirstChannel, v.PHY.LastChannel))
		case uses[c] == 2:
			top.fault("channels", fmt.Sprintf("duplicate channel %d", c))
		}
	}
}

func (v *validator) checkNodes() {
	v.known = make(map[string]bool, len(v.Nodes))
	owners := make(map[uint64]string)
	for i, node := range v.Nodes {
		at := v.at("nodes", i)
		if at.name("name", node.Name) && v.known[node.Name] {
			at.fault("name", fmt.Sprintf("duplicate node %q", node.Name))
		}
		v.known[node.Name] = true
		if owner, taken := owners[node.EUI64]; taken {
			at.fault("eui64", fmt.Sprintf("duplicate EUI-64: node %q has it too", owner))
		} else if node.EUI64 != 0 {
			owners[node.EUI64] = node.Name
		}
	}
}

func (v *validator) checkLinks() {
	seen := make(map[ends]bool, len(v.Links))
	for i, l := range v.Links {
		at := v.at("links", i)
		namedA, namedB := at.name("a", l.A), at.name("b", l.B)
		switch {
		case !namedA || !namedB:
		case l.A == l.B:
			at.fault("b", fmt.Sprintf("the link joins node %q to itself", l.A))
		case seen[endsOf(l.A, l.B)]:
			at.fault("a", fmt.Sprintf("duplicate link between %q and %q", l.A, l.B))
		}
		seen[endsOf(l.A, l.B)] = true
		at.chance("quality", l.Quality)
		at.chance("min_quality", l.MinQuality)
	}
}

func (v *validator) checkCycle() {
	cycle := v.Cycle()
	if cycle <= MaxCycle {
		if cause := v.loadFault(v.tree, cycle); cause != "" {
			v.at("", 0).fault("flows", cause)
		}
		return
	}
	for i, period := range nearbyPeriods(v.Flows) {
		if f := v.Flows[i]; period != f.Period {
			v.at("flows", i).fault("period", fmt.Sprintf(
				"with a period of %s the cycle (the least common multiple of all periods) passes the limit of %d slots; %s would work",
				v.span(f.Period), MaxCycle, v.span(period)))
		}
	}
}

// loadFault says that a cycle holds too many hop instances, or nothing.
func (n Network) loadFault(t Tree, cycle Slots) string {
	var total int64
	for _, f := range n.Flows {
		if path, ok := t.Route(f); ok && f.Period > 0 {
			total += int64(len(path)-1) * int64(cycle/f.Period)
		}
	}
	if total <= MaxHopInstances {
		return ""
	}
	return fmt.Sprintf("a cycle of %d slots holds %d hop instances, past the limit of %d; "+
		"lengthen the shortest periods, or choose periods that divide one another", cycle, total, MaxHopInstances)
}
