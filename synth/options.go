package synth

import (
	"cmp"
	"fmt"
	"slices"
)

// Planner names a way of building a policy.
type Planner string

const (
	// Default carries the most. It pushes as well as pulls, balances routes,
	// and tries several strategies, the last of which is Paper.
	Default Planner = "default"
	// Paper is the Recorp paper's planner: every hop is a pull, and a
	// coordinator's hops share its entries through a service list.
	Paper Planner = "paper"
	// Sched gives each entry to one hop, as a conventional schedule does.
	Sched Planner = "sched"
)

const (
	activeList         = 10
	defaultServiceList = 4
	// Default's lists are longer, since stalled hops would fill a short active
	// list. How these lengths were chosen is not recorded.
	longActiveList  = 20
	longServiceList = 12
)

// Options adjusts Plan. The zero value is valid.
type Options struct {
	// Planner defaults to Default.
	Planner Planner
	// ServiceList is the longest service list. Under Default it is at most 12,
	// and that by default. Under Paper it is at most 10, and 4 by default. Under
	// Sched it is 1.
	ServiceList int
	// Cycle is the policy's length: a multiple of every period, at most
	// MaxCycle. It defaults to the network's Cycle.
	Cycle Slots
	// Cycles, in place of Cycle, allows any periods. The first is the policy's
	// length, and the rest are those of its Layers. Network.Layerings suggests them.
	Cycles []Slots
	// Reserved lists the slots of the cycle that get no entries.
	Reserved []Reserved
	// SpareOffsets is how many of the highest channel offsets are left to the mesh.
	// With BorrowSpare an entry takes one where no other will do.
	SpareOffsets int
	BorrowSpare  bool
}

// resolve checks the options against a valid network and fills in defaults.
func (o Options) resolve(n Network) (Options, error) {
	longest := activeList
	switch o.Planner = cmp.Or(o.Planner, Default); o.Planner {
	case Default:
		o.ServiceList = cmp.Or(o.ServiceList, longServiceList)
		longest = longServiceList
	case Paper:
		o.ServiceList = cmp.Or(o.ServiceList, defaultServiceList)
	case Sched:
		if o.ServiceList = cmp.Or(o.ServiceList, 1); o.ServiceList != 1 {
			return o, fmt.Errorf("planner %s has a service list of 1, not %d", Sched, o.ServiceList)
		}
	default:
		return o, fmt.Errorf("unknown planner %q: use %s, %s or %s", o.Planner, Default, Paper, Sched)
	}
	if o.ServiceList < 1 || o.ServiceList > longest {
		return o, fmt.Errorf("a service list of %d is out of range: it holds from 1 to %d hops", o.ServiceList, longest)
	}
	least := n.Cycle()
	if o.Cycle = cmp.Or(o.Cycle, least); o.Cycle < 1 || o.Cycle > MaxCycle || o.Cycle%least != 0 {
		return o, fmt.Errorf("a cycle of %d slots will not do: it must be a multiple of %d, up to %d", o.Cycle, least, MaxCycle)
	}
	o.Reserved = append([]Reserved{}, o.Reserved...)
	slices.SortFunc(o.Reserved, func(a, b Reserved) int { return cmp.Compare(a.Slot, b.Slot) })
	for i, r := range o.Reserved {
		if r.Slot < 0 || r.Slot >= o.Cycle {
			return o, fmt.Errorf("reserved slot %d is outside the cycle of %d slots", r.Slot, o.Cycle)
		}
		if i > 0 && r.Slot == o.Reserved[i-1].Slot {
			return o, fmt.Errorf("slot %d is reserved twice", r.Slot)
		}
	}
	return o, nil
}
