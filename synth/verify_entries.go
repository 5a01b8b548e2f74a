package synth

import (
	"cmp"
	"slices"
)

// auditedHop is one hop of one trip. Its ages count slots from the trip's start.
type auditedHop struct {
	listed            bool
	firstAge, lastAge Slots
	// entry is the latest to list the hop.
	entry *Entry
}

// auditedEntry is an entry with those items of its list that have a meaning.
type auditedEntry struct {
	*Entry
	// tail, if not nil, has the backups that follow its list.
	tail  *Entry
	layer int
	items []auditedItem
	// nodes are those in the entry. Only a policy with layers needs them.
	nodes []string
}

// meets reports whether another entry is in the same slot of the same layer.
func (e *auditedEntry) meets(other *auditedEntry) bool {
	return other != nil && other.layer == e.layer && other.Slot == e.Slot
}

type auditedItem struct {
	hop int
	age Slots
}

// checkEntries checks each entry, and each slot's entries against one another.
func (a *audit) checkEntries() {
	reserved := a.checkReserved()
	a.orderEntries()
	battery := map[string]bool{}
	for _, node := range a.network.Nodes {
		battery[node.Name] = node.Battery
	}
	// engaged and tuned hold the latest entry of each node and each offset.
	engaged, tuned := map[string]*auditedEntry{}, make([]*auditedEntry, len(a.network.Channels))
	for i := range a.entries {
		e := &a.entries[i]
		at := Violation{Slot: new(e.Slot), Node: e.Coordinator}
		if reserved[e.Slot%a.policy.Slots] {
			a.fault(at, "it coordinates an entry in a reserved slot")
		}
		a.checkOffset(e, tuned, at)
		var backups []Service
		if e.tail != nil {
			backups = e.tail.Service
		}
		length := len(e.Service) + len(backups)
		engage := func(node string) {
			other := engaged[node]
			if other == e {
				return
			}
			engaged[node] = e
			if len(a.layers) > 1 {
				e.nodes = append(e.nodes, node)
			}
			at := Violation{Slot: at.Slot, Node: node}
			if e.meets(other) {
				a.fault(at, "it is in two entries, those of %.128q and %.128q", other.Coordinator, e.Coordinator)
			}
			if battery[node] && length > 1 {
				a.fault(at, "it runs on a battery, and is in a service list of %d", length)
			}
		}
		engage(e.Coordinator)
		e.items = make([]auditedItem, 0, length)
		for i, s := range slices.Concat(e.Service, backups) {
			if f := a.checkService(e, s, Violation{Slot: at.Slot, Flow: s.Flow, Backup: i >= len(e.Service)}); f != nil {
				engage(f.Path[s.Hop])
				engage(f.Path[s.Hop+1])
			}
		}
	}
}

// checkOffset checks an entry against the latest on its offset, and takes its place.
func (a *audit) checkOffset(e *auditedEntry, tuned []*auditedEntry, at Violation) {
	if e.Offset < 0 || e.Offset >= len(tuned) {
		a.fault(at, "offset %d is out of range: offsets run from 0 to %d", e.Offset, len(tuned)-1)
	} else {
		if other := tuned[e.Offset]; e.meets(other) {
			a.fault(at, "it shares offset %d with %.128q", e.Offset, other.Coordinator)
		}
		tuned[e.Offset] = e
	}
}

func (a *audit) checkReserved() []bool {
	reserved := make([]bool, a.policy.Slots)
	for _, r := range a.policy.Reserved {
		switch at := (Violation{Slot: new(r.Slot)}); {
		case r.Slot < 0 || r.Slot >= a.policy.Slots:
			a.fault(at, "it is reserved, but is outside the cycle of %d slots", a.policy.Slots)
		case reserved[r.Slot]:
			a.fault(at, "it is reserved twice")
		default:
			reserved[r.Slot] = true
		}
	}
	return reserved
}

// inOrder returns those of a layer's entries that lie in its cycle, and checks their order.
func (a *audit) inOrder(entries []Entry, layer int) []*Entry {
	inside, cycle := make([]*Entry, 0, len(entries)), a.layers[layer].Slots
	var previous Slots
	for i := range entries {
		e := &entries[i]
		if e.Slot < 0 || e.Slot >= cycle {
			a.fault(Violation{Slot: new(e.Slot), Node: e.Coordinator}, "its entry is outside the cycle of %d slots", cycle)
			continue
		}
		if e.Slot < previous {
			a.fault(Violation{Slot: new(e.Slot), Node: e.Coordinator}, "its entry is out of order, after one for slot %d", previous)
		}
		previous, inside = e.Slot, append(inside, e)
	}
	return inside
}

func (a *audit) orderEntries() {
	for layer, l := range a.layers {
		first := len(a.entries)
		a.entries = slices.Grow(a.entries, len(l.Entries))
		for _, e := range a.inOrder(l.Entries, layer) {
			if a.entries = append(a.entries, auditedEntry{Entry: e, layer: layer}); len(e.Service) == 0 {
				a.fault(Violation{Slot: new(e.Slot), Node: e.Coordinator}, "its service list is empty")
			}
		}
		a.addTails(layer, first)
	}
	slices.SortStableFunc(a.entries, func(x, y auditedEntry) int { return cmp.Or(cmp.Compare(x.layer, y.layer), cmp.Compare(x.Slot, y.Slot)) })
}

// checkService records one item of e's list. It returns the item's flow, or nil
// if the item names no hop.
func (a *audit) checkService(e *auditedEntry, s Service, at Violation) *auditedFlow {
	f, kind := a.flows[s.Flow], "flow"
	if at.Backup {
		f, kind = a.backups[s.Flow], "backup"
	}
	switch {
	case f == nil:
		a.fault(at, "a list names it, but the policy has no such %s", kind)
		return nil
	case f.floors == nil:
		return nil
	case f.trip.Layer != e.layer:
		a.fault(at, "a list of layer %d names it, but its trips are in layer %d", e.layer, f.trip.Layer)
		return nil
	case s.Instance < 0 || s.Instance >= f.trips():
		a.fault(at, "it has no instance %d", s.Instance)
		return nil
	case s.Hop < 0 || s.Hop >= len(f.floors):
		a.fault(at, "it has no hop %d", s.Hop)
		return nil
	}
	switch first := f.coordinator(s.Hop); {
	case e.Coordinator != f.Path[s.Hop] && e.Coordinator != f.Path[s.Hop+1]:
		a.fault(at, "coordinator %.128q is at neither end of hop %d", e.Coordinator, s.Hop)
	case *first == "":
		*first = e.Coordinator
	case *first != e.Coordinator:
		a.fault(at, "hop %d has two coordinators, %q and %q", s.Hop, *first, e.Coordinator)
	}
	index := f.hopIndex(s.Instance, s.Hop)
	h := &a.hops[index]
	if h.entry == e.Entry {
		a.fault(at, "one list has hop %d of instance %d twice", s.Hop, s.Instance)
		return f
	}
	age := (e.Slot + f.cycle - f.trip.Phase - Slots(s.Instance)*f.trip.Period) % f.cycle
	if f.wait+age >= f.Deadline {
		a.fault(at, "instance %d is served %d slots after its release, past its deadline of %d", s.Instance, f.wait+age+1, f.Deadline)
	} else if age >= f.trip.Period {
		a.fault(at, "trip %d is served %d slots after its start, when the next has begun", s.Instance, age+1)
	}
	if !h.listed {
		h.listed, h.firstAge = true, age
	}
	h.firstAge, h.lastAge, h.entry = min(h.firstAge, age), max(h.lastAge, age), e.Entry
	e.items = append(e.items, auditedItem{index, age})
	return f
}

// checkHopping checks that no coordinator has one channel twice in a row in a
// layer, where that can be avoided. Entries that hold only backups do not count.
func (a *audit) checkHopping() {
	for layer, l := range a.layers {
		a.checkLayerHopping(layer, int(l.Slots))
	}
}

func (a *audit) checkLayerHopping(layer, cycle int) {
	channels := len(a.network.Channels)
	if channels == 1 {
		return
	}
	own := map[string][]*Entry{}
	for _, e := range a.entries {
		if e.layer == layer && (e.tail == nil || len(e.Service) > 0) {
			own[e.Coordinator] = append(own[e.Coordinator], e.Entry)
		}
	}
	for _, node := range a.network.Nodes {
		entries := own[node.Name]
		for i, e := range entries {
			before := entries[(i+len(entries)-1)%len(entries)]
			shift := int(e.Slot-before.Slot) + e.Offset - before.Offset
			if i == 0 {
				if len(entries) == 1 || channels == 2 && len(entries)%2 != cycle%2 {
					continue // no choice of offsets would help
				}
				shift += cycle
			}
			if shift%channels == 0 {
				a.fault(Violation{Slot: new(e.Slot), Node: node.Name}, "it repeats the channel of its entry in slot %d", before.Slot)
			}
		}
	}
}
