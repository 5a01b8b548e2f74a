package air

import (
	"math"
	"time"

	"github.com/recorp-net/recorp/slotclock"
)

// Clock is a radio's crystal.
type Clock struct {
	// Offset is the clock's reading at the start of the simulation.
	Offset time.Duration
	// PPM is how fast the clock runs, in parts per million. Negative is slow.
	PPM float64
}

// horizon, about 73 years, keeps the arithmetic on "never" from overflowing.
const horizon = 1 << 61

// read returns the clock's reading at a true time.
func (c Clock) read(t time.Duration) slotclock.RadioTime {
	drift := math.Floor(float64(t) * c.PPM * 1e-6)
	return slotclock.RadioTime(c.Offset + t + time.Duration(drift))
}

// when returns the first true time at which the clock reads at least local.
func (c Clock) when(local slotclock.RadioTime) time.Duration {
	local = min(max(local, -horizon), horizon)
	elapsed := time.Duration(local) - c.Offset
	t := elapsed - time.Duration(float64(elapsed)*c.PPM/(1e6+c.PPM))
	for c.read(t) < local {
		t++
	}
	for c.read(t-1) >= local {
		t--
	}
	return t
}
