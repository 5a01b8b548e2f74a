// Package radio drives an IEEE 802.15.4 co-processor that runs stock OpenThread
// RCP firmware, as a raw radio. It knows nothing of slots or policies.
//
// A Radio starts no goroutine and is not safe for concurrent use. Its owner
// issues commands, which do not wait for an answer, and calls Next to learn
// what happened.
package radio

import (
	"time"

	"github.com/recorp-net/recorp/slotclock"
)

// Channel is an IEEE 802.15.4 channel number.
type Channel uint8

// Radio is a transceiver with a clock and one transmit buffer. While that holds
// a frame, call neither Listen nor Transmit: one firmware cancels the frame,
// another sends at the wrong time, and a third restarts.
type Radio interface {
	// Listen tunes the receiver.
	Listen(Channel) error
	// Transmit hands over a timed frame. Most radios send a late one at once,
	// so the caller must drop those itself. Its Sent or NotSent may never come.
	Transmit(Transmission) error
	// AskTime requests a reading of the radio's clock, which arrives as a
	// ClockRead event.
	AskTime() error
	// Next returns the next event. Once the deadline has passed and no event
	// is left, it returns one of kind Timeout.
	Next(deadline slotclock.HostTime) (Event, error)
	// Counters returns the totals since the radio was opened.
	Counters() Counters
}

// Transmission is a frame to send at a given time. Afterwards the radio
// listens on the same channel.
type Transmission struct {
	// Frame is the PSDU without its FCS, which the radio adds: at most 125
	// bytes. Keep its ack-request bit clear, or the radio waits for an ack.
	// Recent firmware hangs or restarts after a secured frame that is too short
	// to hold a frame counter, even if its header says that it has none.
	Frame   []byte
	Channel Channel
	// At is when the frame's start-of-frame delimiter ends.
	At slotclock.Stamp
	// CCA makes the radio give up if the channel is busy. Some firmware
	// always does, and some never.
	CCA bool
}

// EventKind says which of an Event's fields are set.
type EventKind uint8

// The kinds of event.
const (
	// Timeout means that the deadline passed.
	Timeout EventKind = iota
	// Received sets Frame, Channel, RSSI and At.
	Received
	// Sent ends a transmission, and sets At to the time that it asked for.
	Sent
	// NotSent ends a transmission that the radio refused or gave up, and sets At likewise.
	NotSent
	// ClockRead answers AskTime: the radio's clock read At between Asked and Answered.
	ClockRead
)

// Event is something that the radio reported.
type Event struct {
	Kind EventKind
	// Frame is the PSDU without its FCS. It is valid until the next call of Next.
	Frame   []byte
	Channel Channel
	RSSI    int8
	// At is a time on the radio's clock. For a frame it is the end of the
	// start-of-frame delimiter.
	At              slotclock.Stamp
	Asked, Answered slotclock.HostTime
}

// Counters are totals of faults that the driver carried on after.
type Counters struct {
	// Garbage counts serial frames that were damaged, oversized or unreadable.
	Garbage uint64
	// Refused counts calls of Listen and AskTime that the radio turned down.
	Refused uint64
}

// Port is the byte stream to a co-processor, with the clock that its deadlines
// are read on.
type Port interface {
	// Read returns the bytes that have arrived, waiting for some until the
	// deadline. It returns 0 and no error if none came.
	Read(p []byte, deadline slotclock.HostTime) (int, error)
	// Write sends all of p without waiting for the line.
	Write(p []byte) error
	Now() slotclock.HostTime
	Close() error
}

// SerialTime is how long n bytes take on a line of the given baud rate.
func SerialTime(n, baud int) time.Duration {
	const bitsPerByte = 10
	return time.Duration(n) * bitsPerByte * time.Second / time.Duration(baud)
}
