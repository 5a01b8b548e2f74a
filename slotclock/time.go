// Package slotclock relates slot numbers, a radio's clock, the host's monotonic
// clock and wall time, and wakes its caller on time. It knows nothing of frames
// or policies.
//
// The radio's clock owns the slot edges: a Grid places slots on it, and a
// Tracker says what it reads at a given host time. Wall time only labels.
package slotclock

import "time"

// ASN is the absolute slot number: slots counted since the network began.
type ASN uint64

// RadioTime is a reading of a radio's clock in nanoseconds. It does not wrap.
type RadioTime int64

// Add returns t + d.
func (t RadioTime) Add(d time.Duration) RadioTime { return t + RadioTime(d) }

// Sub returns t - u.
func (t RadioTime) Sub(u RadioTime) time.Duration { return time.Duration(t - u) }

// Stamp returns t as a co-processor writes it.
func (t RadioTime) Stamp() Stamp { return Stamp(t.microseconds()) }

func (t RadioTime) microseconds() int64 { return floorDiv(time.Duration(t), time.Microsecond) }

// Stamp is the low 32 bits of a radio's clock in microseconds. It wraps every
// 71.6 minutes.
type Stamp uint32

// Until returns how long after now the stamp falls. One that is over half the
// range ahead counts as past.
func (s Stamp) Until(now RadioTime) time.Duration {
	return time.Duration(int32(s-now.Stamp()))*time.Microsecond - time.Duration(now)%time.Microsecond
}

// HostTime is a reading of the host's monotonic clock in nanoseconds. Setting
// the wall clock does not move it.
type HostTime int64

// Add returns t + d.
func (t HostTime) Add(d time.Duration) HostTime { return t + HostTime(d) }

// Sub returns t - u.
func (t HostTime) Sub(u HostTime) time.Duration { return time.Duration(t - u) }

// Wall labels t with wall time, given readings of both clocks taken together.
// Nothing converts the other way, so setting the wall clock moves no slot.
func Wall(t, now HostTime, wallNow time.Time) time.Time {
	return wallNow.Round(0).Add(t.Sub(now))
}

// floorDiv returns d / unit rounded down, also for a negative d.
func floorDiv(d, unit time.Duration) int64 {
	n := int64(d / unit)
	if d%unit < 0 {
		n--
	}
	return n
}
