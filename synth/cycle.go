package synth

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// Cycle is the least common multiple of the flows' periods, and 1 with no
// flows. Any cycle past the limit, which Validate refuses, is given as
// MaxCycle + 1.
func (n Network) Cycle() Slots {
	cycle := Slots(1)
	for _, f := range n.Flows {
		if f.Period > 0 {
			cycle = lcm(cycle, f.Period)
		}
	}
	return cycle
}

// lcm saturates at MaxCycle + 1.
func lcm(a, b Slots) Slots {
	if a > MaxCycle || b > MaxCycle {
		return MaxCycle + 1
	}
	gcd, rest := a, b
	for rest != 0 {
		gcd, rest = rest, gcd%rest
	}
	return Slots(min(int64(a/gcd)*int64(b), MaxCycle+1))
}

// divisors lists the divisors of n in ascending order.
func divisors(n Slots) []Slots {
	var all []Slots
	for d := Slots(1); d*d <= n; d++ {
		if n%d == 0 {
			all = append(all, d, n/d)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// nearbyPeriods gives each flow a period, such that the cycle is within the
// limit and the periods change little. It tries round cycles in the upper half
// of the range; each shorter round cycle divides one of them.
func nearbyPeriods(flows []Flow) []Slots {
	const step = 600
	var best []Slots
	least := math.Inf(1)
	periods := make([]Slots, len(flows))
	for cycle := Slots(MaxCycle); cycle > MaxCycle/2; cycle -= step {
		choices, cost := divisors(cycle), 0.0
		for i, f := range flows {
			periods[i] = nearestPeriod(f, choices)
			cost += changeCost(f.Period, periods[i])
		}
		if cost < least {
			best, least = slices.Clone(periods), cost
		}
	}
	return best
}

// changeCost is the relative size of a change, plus a tenth for making it at
// all and a little for a result that is not round.
func changeCost(from, to Slots) float64 {
	if from == to {
		return 0
	}
	cost := 0.1 + math.Abs(math.Log(float64(to)/float64(from)))
	if to%10 != 0 {
		cost += 0.02
	}
	return cost
}

// nearestPeriod picks from ascending choices, keeping room for the flow's
// phase and for a deadline of its own.
func nearestPeriod(f Flow, choices []Slots) Slots {
	if f.Period <= 0 {
		return f.Period
	}
	i, _ := slices.BinarySearch(choices, f.Period)
	if i == len(choices) {
		return choices[i-1]
	}
	if i > 0 {
		shorter := choices[i-1]
		roomy := shorter > f.Phase && (f.Deadline == f.Period || shorter >= f.Deadline)
		if roomy && f.Period-shorter < choices[i]-f.Period {
			return shorter
		}
	}
	return choices[i]
}

// span words a number of slots as a network file would, where that is possible.
func (n Network) span(s Slots) string {
	if s < -MaxCycle || s > MaxCycle || n.Slot < minSlot || n.Slot > maxSlot {
		return fmt.Sprintf("%d slots", s)
	}
	return (time.Duration(s) * n.Slot).String()
}
