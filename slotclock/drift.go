package slotclock

import (
	"math"
	"time"
)

// drift is the fraction by which one clock runs faster than a reference.
// Floating point touches only the correction, so long spans keep their
// nanoseconds.
type drift float64

// maxDrift is over three times what two IEEE 802.15.4 radios may differ by.
const maxDrift drift = 250e-6

func (r drift) clamped() drift { return min(max(r, -maxDrift), maxDrift) }

// gain returns how far the clock gets ahead during d of the reference.
func (r drift) gain(d time.Duration) time.Duration {
	return time.Duration(math.Round(float64(d) * float64(r)))
}

// apply returns what the clock counts during d of the reference.
func (r drift) apply(d time.Duration) time.Duration { return d + r.gain(d) }

// undo returns the longest span of the reference in which the clock counts no
// more than d.
func (r drift) undo(d time.Duration) time.Duration {
	span := d - (r / (1 + r)).gain(d)
	for r.apply(span) > d {
		span--
	}
	for r.apply(span+1) <= d {
		span++
	}
	return span
}
