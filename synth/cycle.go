package synth

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/arith"
)

// Cycle is the least common multiple of the flows' periods, and 1 with no
// flows. Any cycle past the limit is given as MaxCycle + 1: such a network is
// planned in layers.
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
	return Slots(min(int64(a/arith.GCD(a, b))*int64(b), MaxCycle+1))
}

// divisors lists the divisors of n in ascending order.
func divisors(n Slots) []Slots {
	var all []Slots
	for d := Slots(1); d <= n/d; d++ {
		if n%d == 0 {
			all = append(all, d, n/d)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// span words a number of slots as a network file would, where that is possible.
func (n Network) span(s Slots) string {
	if n.Slot < minSlot || n.Slot > maxSlot || math.Abs(float64(s))*float64(n.Slot) > math.MaxInt64/2 {
		return fmt.Sprintf("%d slots", s)
	}
	return (time.Duration(s) * n.Slot).String()
}
