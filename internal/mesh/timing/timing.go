// Package timing owns the inside of a slot: when frames begin, how long they
// take on the air and on a serial line, and how short a slot can be. It knows
// nothing of what the frames say.
package timing

import (
	"cmp"
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/radio"
)

// Times on the air. A frame's time is the end of its start-of-frame delimiter.
const (
	standardByteTime = 32 * time.Microsecond
	// Preamble is how long a frame is on the air before its time.
	Preamble = 160 * time.Microsecond
	// TxOffset is a frame's time within its step. What the preamble leaves of
	// it is how far a listener's clock may be late.
	TxOffset = 500 * time.Microsecond
	// LateBy is how long after its time a battery node waits for a frame.
	LateBy = 400 * time.Microsecond
	// Turnaround runs from the end of a request to the time of a
	// microcontroller's reply.
	Turnaround = 500 * time.Microsecond
	// backoffUnit is the standard's: one clear-channel check and one turnaround.
	backoffUnit = 320 * time.Microsecond
	// Guard is kept free at the end of a step.
	Guard = 200 * time.Microsecond
)

// Times between a host and its co-processor. They are estimates.
const (
	firmwareTime = 200 * time.Microsecond
	usbByteTime  = 2 * time.Microsecond
	radioLead    = 400 * time.Microsecond
	// decisionTime is the least that a slot must leave the host for its work.
	decisionTime = 500 * time.Microsecond
	// What Spinel and HDLC add to a frame, in bytes.
	transmitBytes = 25
	receiveBytes  = 35
	probeBytes    = 17
	tuneBytes     = 8
)

// Line is the way from a node's logic to the air. The zero value is a
// microcontroller's at 250 kbit/s.
type Line struct {
	// Baud is zero for a radio on the chip, which costs no time.
	Baud     int
	ByteTime time.Duration
	Bus      Bus
	// Nodes bears only on the shortest slot.
	Nodes NodeKind
}

// Tail is how long a frame of n bytes, FCS included, lasts after its time.
func (l Line) Tail(n int) time.Duration {
	return time.Duration(1+n) * cmp.Or(l.ByteTime, standardByteTime)
}

// Backoff is the time between two of the places at which a frame can begin in a
// contended slot. It is less than the standard's only if the slot is short.
func (l Line) Backoff(slot time.Duration) time.Duration {
	return min(backoffUnit, (slot-TxOffset-l.Tail(mesh.CallLimit)-Guard)/(mesh.Backoffs-1))
}

// Serial reports whether the radio is a co-processor.
func (l Line) Serial() bool { return l.Baud > 0 || l.Bus == NativeUSB }

// Wire is how long n bytes occupy the serial line.
func (l Line) Wire(n int) time.Duration {
	if l.Bus == NativeUSB {
		return time.Duration(n) * usbByteTime
	}
	return radio.SerialTime(n, l.Baud)
}

func (l Line) transfer(n int) time.Duration {
	if !l.Serial() {
		return 0
	}
	escaped := n + n/50 + 1
	return l.Wire(escaped) + l.Bus.Latency() + firmwareTime
}

// Up is how long after its end a frame of n bytes reaches the node's logic.
func (l Line) Up(n int) time.Duration { return l.transfer(n + receiveBytes) }

// Handover is how long before its time a frame of n bytes must be handed over.
func (l Line) Handover(n int) time.Duration {
	if !l.Serial() {
		return Preamble
	}
	return l.transfer(n+transmitBytes) + radioLead + Preamble
}

// Tune is how long before a frame's time the node must ask to listen for it.
func (l Line) Tune() time.Duration { return l.transfer(tuneBytes) + Preamble }

// Prepare is how long before a frame's time the node must be free to decide on
// it, whatever its length.
func (l Line) Prepare() time.Duration { return decisionTime + l.Handover(frame.MaxPSDU) }

// Probe is the most by which a request for the radio's time delays a frame behind it.
func (l Line) Probe() time.Duration { return l.transfer(probeBytes) }

// ShortestSlot returns the shortest slot, in whole milliseconds, for a gateway
// on this line with its kind of field node and samples of the given size.
// It must hold two steps of a flood. It must also hold an exchange, the reply's
// way to the host, and the handover of the longest frame for the next slot;
// and likewise the latest call.
func (l Line) ShortestSlot(payload int) time.Duration {
	flood := 2 * (TxOffset + l.Tail(frame.MaxPSDU) + Guard)
	reply := max(frame.ReplyLimit, frame.ReplySize+payload)
	exchange := l.Tail(frame.RequestSize) + Turnaround + l.Tail(reply) + max(l.Up(reply)+l.Prepare(), TxOffset+Guard)
	push := l.Tail(frame.RequestSize+payload) + Turnaround + l.Tail(frame.MinPSDU) + TxOffset + Guard
	call := (mesh.Backoffs-1)*backoffUnit + l.Tail(mesh.CallLimit) + l.Up(mesh.CallLimit) + l.Prepare()
	if !l.Serial() {
		call = 0
	}
	return (max(flood, exchange, push, call, l.hostedSlot()) + time.Millisecond - 1).Truncate(time.Millisecond)
}

// hostedSlot is the shortest slot that the field nodes can keep to if they are
// hosts. A relay must turn a beacon round in half a slot. A responder must have
// replied to the longest request before a coordinator that is a host goes on,
// which is a little after half a slot too.
func (l Line) hostedSlot() time.Duration {
	if l.Nodes != LinuxHost {
		return 0
	}
	turn := l.Tail(frame.MaxPSDU) + l.Up(frame.MaxPSDU) + l.Prepare()
	return 2 * (turn + l.Tail(frame.ReplyLimit) + l.Up(frame.ReplyLimit))
}

// Check refuses a slot that the line cannot serve, with one that it can.
func (l Line) Check(slot time.Duration, payload int) error {
	switch shortest := l.ShortestSlot(payload); {
	case slot < shortest && l.Nodes == LinuxHost:
		return fmt.Errorf("a slot of %v is too short for Linux field nodes at %v: use slot: %v", slot, l, shortest)
	case slot < shortest:
		return fmt.Errorf("a slot of %v is too short for %v and payloads of %d bytes: use slot: %v", slot, l, payload, shortest)
	case slot > frame.MaxSlot || slot%(2*time.Microsecond) != 0:
		return fmt.Errorf("a slot of %v cannot be announced: use an even number of microseconds, up to %v", slot, frame.MaxSlot)
	}
	return nil
}

// String names what limits the line.
func (l Line) String() string {
	switch {
	case l.Bus == NativeUSB:
		return "native USB"
	case !l.Serial():
		return "this PHY"
	case l.Bus == USBBridge:
		return fmt.Sprintf("%d baud through a USB bridge", l.Baud)
	}
	return fmt.Sprintf("%d baud", l.Baud)
}
