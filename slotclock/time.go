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
func (t RadioTime) Stamp() Stamp { return Stamp(t / RadioTime(time.Microsecond)) }

// Stamp is the low 32 bits of a radio's clock in microseconds. It wraps every
// 71.6 minutes.
type Stamp uint32

// HostTime is a reading of the host's monotonic clock in nanoseconds. Setting
// the wall clock does not move it.
type HostTime int64

// Add returns t + d.
func (t HostTime) Add(d time.Duration) HostTime { return t + HostTime(d) }

// Sub returns t - u.
func (t HostTime) Sub(u HostTime) time.Duration { return time.Duration(t - u) }
