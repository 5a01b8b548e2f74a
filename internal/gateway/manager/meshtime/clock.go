// Package meshtime owns the manager's idea of time: the present slot, and how
// long things take under the active policy. It reads no clock.
package meshtime

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// Clock is set by the manager, and read by its parts.
type Clock struct {
	Now  slotclock.ASN
	Slot time.Duration
	// Round is the slots from one flood to the next, and Pace the factor by which
	// the nodes' routine reports slow down.
	Round, Pace int
	// Paces has that factor for the nodes that have one of their own.
	Paces map[frame.Addr]int
}

// longestSlot is the longest slot for which the manager's times hold as they are.
// With a longer one everything on the air is slower, so they stretch with it.
const longestSlot = 100 * time.Millisecond

// Slots converts one of the manager's times to slots.
func (c *Clock) Slots(d time.Duration) slotclock.ASN {
	return slotclock.ASN(d / min(c.Slot, longestSlot))
}

// Rounds converts a number of floods to slots.
func (c *Clock) Rounds(n int) slotclock.ASN { return slotclock.ASN(n * c.Round) }

// Wait converts a time that was chosen for slots of 10 ms and rounds of a second
// or less. It stretches on a slower mesh.
func (c *Clock) Wait(d time.Duration) slotclock.ASN {
	return max(c.Slots(d), c.Rounds(int(d/time.Second)))
}

// Paced is Wait for a time that follows from the nodes' routine reports.
func (c *Clock) Paced(d time.Duration) slotclock.ASN { return c.Wait(d * time.Duration(c.Pace)) }

// PacedAt is Paced for one node's reports.
func (c *Clock) PacedAt(node frame.Addr, d time.Duration) slotclock.ASN {
	return c.Wait(d * time.Duration(max(c.Pace, c.Paces[node])))
}

// Since returns how long ago a slot was, to be held against one of the manager's times.
func (c *Clock) Since(asn slotclock.ASN) time.Duration {
	return time.Duration(c.Now-min(asn, c.Now)) * min(c.Slot, longestSlot)
}

// Elapsed returns the true time from a slot to the present.
func (c *Clock) Elapsed(asn slotclock.ASN) time.Duration {
	return time.Duration(c.Now-min(asn, c.Now)) * c.Slot
}

// Milliseconds converts a number of slots.
func (c *Clock) Milliseconds(slots int) float64 {
	return float64(time.Duration(slots)*c.Slot) / float64(time.Millisecond)
}
