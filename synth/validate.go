package synth

import (
	"fmt"
	"time"
)

// Limits on a network. Validate refuses one with too many nodes, links or flows, or too long a name.
const (
	// MaxNodes counts declared and implied nodes.
	MaxNodes = 1000
	// MaxLinks counts declared links.
	MaxLinks = 100_000
	// MaxFlows counts all flows but control flows.
	MaxFlows = 2000
	// MaxCycle is the longest cycle of any layer, in slots.
	MaxCycle = 60_000
	// MaxHopInstances limits the sum, over flows, of hops times trips in their layers' cycles.
	MaxHopInstances = 250_000
	// MaxName is the longest name, in bytes.
	MaxName = 128
)

const (
	minSlot = time.Millisecond
	maxSlot = 10 * time.Second

	maxContentionSlots = 16

	minMemory, maxMemory = 512, 1 << 20
	maxCapacityMAh       = 1e6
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
	v.checkPower()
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
	if v.Bundling > BundlingOff {
		top.fault("bundling", fmt.Sprintf("%d is no setting", v.Bundling))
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
		if node.Memory != 0 && (node.Memory < minMemory || node.Memory > maxMemory) {
			at.fault("memory", fmt.Sprintf("%d bytes is out of range: it must be from %d to %d", node.Memory, minMemory, maxMemory))
		}
		at.amount("capacity_mah", node.CapacityMAh, maxCapacityMAh)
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

func (v *validator) checkPower() {
	top := v.at("", 0)
	top.amount("power.radio_ma", v.Power.RadioMA, 1000)
	top.amount("power.sleep_ua", v.Power.SleepUA, 1e6)
	top.amount("power.wake_uc", v.Power.WakeUC, 1e6)
	top.amount("power.capacity_mah", v.Power.CapacityMAh, maxCapacityMAh)
}

// longestPeriod is a day, or the longest cycle if slots are so long that it is more.
func (n Network) longestPeriod() Slots {
	return max(Slots(24*time.Hour/max(n.Slot, minSlot)), MaxCycle)
}
