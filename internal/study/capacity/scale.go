package capacity

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/synth"
)

// fineUnit is the shortest common divisor of the periods, in slots, at which
// one slot more or less is a small enough step.
const fineUnit = 20

// roundCycles have many divisors.
var roundCycles = []int64{120, 360, 720, 2520, 5040, 15120, 55440, synth.MaxCycle}

// scale gives flows that all run at least want times as fast as n's, and the
// factor by which the least changed one does. If one cycle holds n's periods, one
// holds these too. It gives no flows if a period or a deadline would be less
// than a slot.
func scale(n synth.Network, want float64) ([]synth.Flow, float64) {
	periods := scalePeriods(n, want)
	if periods == nil {
		return nil, 0
	}
	from, to := int64(1), int64(0)
	for i, f := range n.Flows {
		if periods[i]*from > to*int64(f.Period) {
			from, to = int64(f.Period), periods[i]
		}
	}
	flows := slices.Clone(n.Flows)
	for i := range flows {
		f := &flows[i]
		f.Deadline = synth.Slots(min(periods[i], int64(f.Deadline)*to/from))
		f.Phase = synth.Slots(int64(f.Phase) * periods[i] / int64(f.Period))
		f.Period = synth.Slots(periods[i])
		if f.Deadline == 0 {
			return nil, 0
		}
	}
	return flows, float64(from) / float64(to)
}

// scalePeriods keeps the periods' ratios, and with them a short cycle. Where
// that is too coarse or passes the limit, it also tries rounding each period
// down to a divisor of a round cycle, and takes whichever adds the least load.
func scalePeriods(n synth.Network, want float64) []int64 {
	var unit, slowest int64
	for _, f := range n.Flows {
		slowest = max(slowest, int64(f.Period))
		unit = arith.GCD(unit, int64(f.Period))
	}
	// The limit is on the cycle where there is one, and else on the slowest period.
	span, limit, layered := int64(n.Cycle()), int64(synth.MaxCycle), n.Cycle() > synth.MaxCycle
	if layered {
		span, limit = slowest, max(limit, int64(24*time.Hour/n.Slot))
	}
	var best []int64
	if scaled := int64(float64(unit) / want); scaled > 0 && span/unit*scaled <= limit {
		for _, f := range n.Flows {
			best = append(best, int64(f.Period)/unit*scaled)
		}
		if scaled >= fineUnit {
			return best
		}
	}
	for _, cycle := range roundCycles {
		// A longer cycle is slower to plan, so it has to be clearly better.
		const margin = 0.99
		longest := cycle
		if layered {
			longest = limit
		}
		if rounded := roundPeriods(n.Flows, want, cycle, longest); rounded != nil && (best == nil || load(rounded) < margin*load(best)) {
			best = rounded
		}
	}
	return best
}

// roundPeriods rounds each period down to a divisor of cycle, or to a multiple of it up to longest.
func roundPeriods(flows []synth.Flow, want float64, cycle, longest int64) []int64 {
	var divisors []int64
	for d := int64(1); d*d <= cycle; d++ {
		if cycle%d == 0 {
			divisors = append(divisors, d, cycle/d)
		}
	}
	slices.Sort(divisors)
	periods := make([]int64, len(flows))
	for i, f := range flows {
		period := min(int64(float64(f.Period)/want), longest)
		above, _ := slices.BinarySearch(divisors, period+1)
		if above == 0 {
			return nil
		}
		periods[i] = max(divisors[above-1], period/cycle*cycle)
	}
	return periods
}

func load(periods []int64) (perSlot float64) {
	for _, p := range periods {
		perSlot += 1 / float64(p)
	}
	return perSlot
}
