package synth

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/arith"
)

// These are empirical. A poor value can only cost slots or bytes.
const (
	maxLayers = 6
	// A layer is added only if its flows cost layerGain times as much without it.
	layerGain = 1.25
	// layerCost is what each layer adds to a layering's cost, as flows of
	// different layers cannot share service lists. A mean of compactTrips adds as much.
	layerCost = 0.03
	// A layering counts as twice as dear if it has bulkyHops times as many hop
	// instances as a flow may have trips.
	bulkyHops = 1000
	// maxExact is how many of the fastest or heaviest kinds a first cycle tries to hold.
	maxExact = 8
)

// roundFactors lead from a cycle to a longer one that has many divisors.
var roundFactors = divisors(3600)[1:]

// layerSearch looks for the cycles that carry some kinds of flow in the fewest slots.
type layerSearch struct {
	kinds       []kind
	least, most Slots
	// common, unless 0, must divide the longest cycle. No instance then waits.
	common Slots
	// fares has each kind's fare in each cycle that has been looked at.
	fares map[Slots][]fare
}

// best grows a layering from each of several first cycles and returns the
// cheapest, or nil if there is none. Trips past limit count against it.
func (s *layerSearch) best(limit Slots) []Slots {
	var best []Slots
	least := math.Inf(1)
	for _, first := range s.firsts() {
		cycles := []Slots{first}
		if s.common > 0 && first%s.common != 0 {
			cycles = append(cycles, lcm(first, s.common))
		}
		if cycles[len(cycles)-1] > MaxCycle {
			continue
		}
		if cycles, cost := s.grow(cycles, limit); cost < least*(1-1e-3) {
			best, least = cycles, cost
		}
	}
	return best
}

// firsts lists the first cycles to try. Of two that cost the same, the earlier wins.
func (s *layerSearch) firsts() []Slots {
	var firsts []Slots
	add := func(cycle Slots) {
		if cycle >= s.least && cycle <= s.most && !slices.Contains(firsts, cycle) {
			firsts = append(firsts, cycle)
		}
	}
	longestOf := func(multiple Slots) {
		all := divisors(multiple)
		count, _ := slices.BinarySearch(all, s.most+1)
		add(all[count-1])
	}
	bySpeed := slices.Clone(s.kinds)
	slices.SortStableFunc(bySpeed, func(a, b kind) int { return cmp.Compare(a.period, b.period) })
	if bySpeed[0].period > s.most {
		longestOf(cmp.Or(s.common, MaxCycle))
		longestOf(bySpeed[0].period)
	}
	bases := []Slots{}
	for _, kinds := range [][]kind{bySpeed, s.kinds} {
		base := Slots(1)
		for _, k := range kinds[:min(len(kinds), maxExact)] {
			if next := lcm(base, k.period); next <= s.most {
				base, bases = next, append(bases, next)
				add(arith.RoundUp(s.least, base))
			}
		}
	}
	// A cycle with many divisors suits the periods that it does not hold.
	for _, base := range bases {
		if s.common > 0 {
			add(s.nextDivisor(base))
		}
		add(arith.RoundUp(s.least, lcm(base, 12)))
	}
	soonest := slices.MinFunc(s.kinds, func(a, b kind) int { return cmp.Compare(a.deadline, b.deadline) }).deadline
	from := max(s.least, min(soonest, s.most)/2)
	for _, base := range []Slots{60, 12, 120, 360} {
		add(arith.RoundUp(from, base))
	}
	add(min(soonest*3/4, s.most) / 60 * 60)
	longestOf(cmp.Or(s.common, MaxCycle))
	if len(firsts) == 0 {
		add(s.least)
	}
	return firsts
}

// nextDivisor is the shortest first cycle that is a multiple of base and divides common.
func (s *layerSearch) nextDivisor(base Slots) Slots {
	for _, d := range divisors(s.common) {
		if d >= s.least && d%base == 0 {
			return d
		}
	}
	return 0
}

// grow adds the cycle that saves most, for as long as one saves enough.
func (s *layerSearch) grow(cycles []Slots, limit Slots) ([]Slots, float64) {
	for {
		fares := slices.Clone(s.faresIn(cycles[0]))
		for _, cycle := range cycles[1:] {
			for i, f := range s.faresIn(cycle) {
				if f.price*nearly < fares[i].price {
					fares[i] = f
				}
			}
		}
		next, most := Slots(0), 0.0
		for _, cycle := range s.additions(cycles) {
			before, after, growth := 0.0, 0.0, 1.0
			for i, f := range s.faresIn(cycle) {
				if f.price*nearly < fares[i].price {
					before, after = before+s.cost(i, fares[i], limit), after+s.cost(i, f, limit)
					growth += float64(s.kinds[i].hops) * float64(f.trips-fares[i].trips) / float64(bulkyHops*limit)
				}
			}
			if before > after*layerGain*growth && before-after > most*(1+1e-9) {
				next, most = cycle, before-after
			}
		}
		if next == 0 {
			return cycles, s.total(fares, len(cycles), limit)
		}
		place, _ := slices.BinarySearch(cycles, next)
		cycles = slices.Insert(cycles, place, next)
	}
}

// total is the cost of a layering in which each kind has its fare.
func (s *layerSearch) total(fares []fare, layers int, limit Slots) float64 {
	cost, hops, trips := 0.0, 0.0, 0.0
	for i, f := range fares {
		cost, hops = cost+s.cost(i, f, limit), hops+float64(s.kinds[i].hops)
		trips += float64(float64(s.kinds[i].hops) * float64(f.trips))
	}
	return cost * (1 + float64(layerCost*(float64(layers)+trips/hops/compactTrips)) + trips/float64(bulkyHops*limit))
}

// cost is the load of a kind at a fare, raised for trips past the limit and past
// what the shortest allowed cycle forces.
func (s *layerSearch) cost(kind int, f fare, limit Slots) float64 {
	excess := max(1, float64(f.trips)/float64(max(limit, s.least/f.period+1)))
	return float64(float64(s.kinds[kind].hops) * f.load * excess)
}

// additions lists, in ascending order, the cycles that could join a layering.
func (s *layerSearch) additions(cycles []Slots) []Slots {
	if len(cycles) == maxLayers {
		return nil
	}
	var all []Slots
	for i, longer := range cycles[1:] {
		factors := divisors(longer / cycles[i])
		for _, factor := range factors[1 : len(factors)-1] {
			all = append(all, cycles[i]*factor)
		}
	}
	if top := cycles[len(cycles)-1]; s.common == 0 {
		for _, factor := range roundFactors {
			all = append(all, top*factor)
		}
		for _, k := range s.kinds {
			if cycle := lcm(top, k.period); cycle > top {
				all = append(all, cycle)
			}
		}
	}
	slices.Sort(all)
	return slices.DeleteFunc(slices.Compact(all), func(c Slots) bool { return c > MaxCycle })
}

func (s *layerSearch) faresIn(cycle Slots) []fare {
	fares, known := s.fares[cycle]
	if !known {
		periods := divisors(cycle)
		fares = make([]fare, len(s.kinds))
		for i, k := range s.kinds {
			fares[i] = k.cheapest(periods, s.common > 0)
		}
		s.fares[cycle] = fares
	}
	return fares
}
