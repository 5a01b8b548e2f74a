package synth

import (
	"cmp"
	"errors"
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
	// MaxCycle. Without it or Cycles, Plan takes the network's Cycle if that is
	// within the limits, and otherwise tries the network's Layerings.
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
	// NoNewBackups has Protect keep what it can of the running policy's backups, and add none.
	NoNewBackups bool
}

// resolve checks the options against a valid network and fills in defaults.
func (o Options) resolve(n Network, t Tree) (Options, error) {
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
	if o.SpareOffsets < 0 || o.SpareOffsets >= len(n.Channels) && !o.BorrowSpare {
		return o, fmt.Errorf("%d spare offsets will not do: %d channels allow from 0 to %d", o.SpareOffsets, len(n.Channels), len(n.Channels)-1)
	}
	o.SpareOffsets = min(o.SpareOffsets, len(n.Channels))
	if common := n.Cycle(); o.Cycle == 0 && len(o.Cycles) == 0 && common <= MaxCycle && n.hopInstances(t, common) <= MaxHopInstances {
		o.Cycle = common
	}
	first, err := o.firstCycle(n)
	if err != nil {
		return o, err
	}
	o.Reserved = append([]Reserved{}, o.Reserved...)
	slices.SortFunc(o.Reserved, func(a, b Reserved) int { return cmp.Compare(a.Slot, b.Slot) })
	for i, r := range o.Reserved {
		if r.Slot < 0 || r.Slot >= first {
			return o, fmt.Errorf("reserved slot %d is outside the cycle of %d slots", r.Slot, first)
		}
		if i > 0 && r.Slot == o.Reserved[i-1].Slot {
			return o, fmt.Errorf("slot %d is reserved twice", r.Slot)
		}
	}
	return o, nil
}

// firstCycle checks the cycles, and returns the most slots that the first can have.
func (o Options) firstCycle(n Network) (Slots, error) {
	switch common := n.Cycle(); {
	case o.Cycle == 0 && len(o.Cycles) == 0:
		return MaxCycle, nil
	case o.Cycle != 0 && len(o.Cycles) > 0:
		return 0, errors.New("give a cycle or a list of cycles, not both")
	case o.Cycle != 0 && common > MaxCycle:
		return 0, fmt.Errorf("a cycle of %d slots will not do: the periods have no common multiple up to %d", o.Cycle, MaxCycle)
	case o.Cycle < 0 || o.Cycle > MaxCycle || o.Cycle%common != 0:
		return 0, fmt.Errorf("a cycle of %d slots will not do: it must be a multiple of %d, up to %d", o.Cycle, common, MaxCycle)
	case o.Cycle > 0:
		return o.Cycle, nil
	}
	for i, cycle := range o.Cycles {
		if cycle < 1 || cycle > MaxCycle || i > 0 && (cycle <= o.Cycles[i-1] || cycle%o.Cycles[i-1] != 0) {
			return 0, fmt.Errorf("cycles of %v slots will not do: each must be a longer multiple of the one before, from 1 to %d", o.Cycles, MaxCycle)
		}
	}
	return o.Cycles[0], nil
}

// reservedEnd is the shortest cycle that holds the reserved slots, which are in order.
func (o Options) reservedEnd() Slots {
	if len(o.Reserved) == 0 {
		return 1
	}
	return o.Reserved[len(o.Reserved)-1].Slot + 1
}
