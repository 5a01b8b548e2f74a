package synth

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/recorp-net/recorp/internal/arith"
)

const (
	// shortTrips is how many instances the fastest flow may have in a cycle that
	// needs no layers.
	shortTrips = 32
	// A compact layering gives a flow about compactTrips trips a cycle at most, and
	// a more exact one about exactTrips.
	compactTrips, exactTrips = 16, 256
	// maxKinds is how many of the heaviest kinds of flow are weighed one by one.
	maxKinds = 24
)

// Layerings suggests values for Options.Cycles, in the order in which to try them.
// The first cycle of each has at least least slots. It has more than most only
// where one cycle holds every period. Control flows are ignored.
//
// Periods with a short common multiple get that one cycle alone. Others get a
// compact layering, then a more exact one, and then the common multiple if it is
// within the limits. In that case those before it can be Unrolled.
func (n Network) Layerings(least, most Slots) [][]Slots {
	least = min(max(least, 1), MaxCycle)
	most = min(max(most, least), MaxCycle)
	n = n.WithDefaults()
	n.Flows = slices.DeleteFunc(n.Flows, func(f Flow) bool { return f.Control || f.Period < 1 || f.Deadline < 1 })
	if len(n.Flows) == 0 {
		return [][]Slots{{least}}
	}
	common := n.Cycle()
	whole := arith.RoundUp(least, common)
	fastest := slices.MinFunc(n.Flows, func(a, b Flow) int { return cmp.Compare(a.Period, b.Period) }).Period
	if common <= most && whole <= MaxCycle && (whole/fastest <= shortTrips || whole < 2*least) {
		return [][]Slots{{whole}}
	}
	tree := n.Tree()
	kinds := n.kinds(tree)
	var all [][]Slots
	offer := func(cycles []Slots) {
		if cycles != nil && !slices.ContainsFunc(all, func(c []Slots) bool { return slices.Equal(c, cycles) }) {
			all = append(all, cycles)
		}
	}
	search := func(common Slots) {
		s := layerSearch{kinds: kinds, least: least, most: most, common: common, fares: map[Slots][]fare{}}
		offer(s.best(compactTrips))
		offer(s.best(exactTrips))
	}
	if whole <= MaxCycle && n.hopInstances(tree, whole) <= MaxHopInstances {
		// With so few channels, layers may not unroll within the no-repeat rule.
		if channels := len(n.Channels); channels == 2 || channels == 3 {
			offer([]Slots{whole})
		}
		search(common)
		offer([]Slots{whole})
		// Trips that instances wait for are worth a try only if these are bulky.
		if n.newLayout(tree, all[0]).compact(least) && all[0][0] <= most {
			return all
		}
	}
	search(0)
	return all
}

// compact reports whether no flow has many more trips than a cycle of least forces.
func (l *layout) compact(least Slots) bool {
	return !slices.ContainsFunc(l.riders, func(r rider) bool { return l.trips(&r) > max(2*shortTrips, int(2*least/r.trip.Period)) })
}

// kind is the flows that have one demand.
type kind struct {
	demand
	hops int
}

func (k kind) load() float64 { return float64(k.hops) / float64(min(k.period, MaxCycle)) }

// kinds groups the flows by period and deadline, heaviest first. Past maxKinds it
// groups the rest by the order of magnitude of their deadlines.
func (n Network) kinds(t Tree) []kind {
	var kinds []kind
	places := map[[2]Slots]int{}
	add := func(key [2]Slots, k kind) (merged *kind) {
		i, known := places[key]
		if !known {
			places[key], kinds = len(kinds), append(kinds, k)
			return nil
		}
		merged = &kinds[i]
		merged.hops, merged.deadline = merged.hops+k.hops, min(merged.deadline, k.deadline)
		merged.need, merged.want = min(max(merged.need, k.need), merged.deadline), min(max(merged.want, k.want), merged.deadline)
		return merged
	}
	for _, f := range n.Flows {
		d, hops := n.demandOf(f, t)
		add([2]Slots{f.Period, f.Deadline}, kind{d, hops})
	}
	slices.SortStableFunc(kinds, func(a, b kind) int { return cmp.Compare(b.load(), a.load()) })
	if len(kinds) <= maxKinds {
		return kinds
	}
	// A period that shares no factor with any cycle stands for a mixed group.
	const prime = 1<<31 - 19
	rest := slices.Clone(kinds[maxKinds:])
	kinds = kinds[:maxKinds]
	for _, k := range rest {
		if merged := add([2]Slots{0, Slots(bits.Len(uint(k.deadline)))}, k); merged != nil {
			merged.period = prime
		}
	}
	return kinds
}
