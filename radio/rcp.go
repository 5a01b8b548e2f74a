package radio

import (
	"errors"
	"fmt"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/slotclock"
)

// ErrReset means that the co-processor restarted unasked. It has lost its
// settings and perhaps its clock, and the RCP gives this error from then on:
// call Open again, on the same Port or a new one.
var ErrReset = errors.New("the radio reset itself")

const (
	firstChannel Channel = 11
	lastChannel  Channel = 26
	// unknownChannel stands for a receiver that may be anywhere, or about to transmit.
	unknownChannel Channel = 0

	maxFrame = spinel.MaxPSDU - spinel.FCSLen
	// transmitDelay, in microseconds, only has to be above zero for firmware to
	// treat a frame as timed. The base time makes up the rest.
	transmitDelay = 10_000
	// crowded is the number of open requests at which the driver asks for an
	// answer, just to learn which of them are over.
	crowded = 8
)

// RCP is a Radio on a co-processor with stock OpenThread RCP firmware.
//
// At most 15 commands can await an answer. Beyond that, as when the owner does
// not call Next, commands are still sent but cause no event.
type RCP struct {
	line         line
	info         Info
	skew         skew
	transactions transactions
	tuned        Channel
	refused      uint64
	stamps       stampCheck
	// failed is the error that every call gives from now on.
	failed error
	// held says that the frame due at heldFor has not been reported on.
	held    bool
	heldFor slotclock.Stamp

	psdu  [spinel.MaxPSDU]byte
	value []byte // reused by Transmit
}

var _ Radio = (*RCP)(nil)

// Counters implements Radio.
func (r *RCP) Counters() Counters {
	return Counters{Garbage: r.line.garbage, Refused: r.refused}
}

// Listen implements Radio. It sends nothing if the radio has confirmed that it
// is on that channel and no transmission waits.
func (r *RCP) Listen(c Channel) error {
	if err := c.check(); err != nil || c == r.tuned {
		return err
	}
	r.tuned = unknownChannel
	return r.issue(request{kind: tuneRequest, channel: c},
		spinel.Frame{Command: spinel.CmdSet, Property: spinel.PropPHYChannel, Value: []byte{byte(c)}})
}

// Transmit implements Radio. It keeps no reference to the frame.
func (r *RCP) Transmit(t Transmission) error {
	if err := t.Channel.check(); err != nil {
		return err
	}
	if len(t.Frame) == 0 || len(t.Frame) > maxFrame {
		return fmt.Errorf("a frame of %d bytes cannot be sent: the radio takes 1 to %d", len(t.Frame), maxFrame)
	}
	r.value = spinel.Transmit{
		PSDU:    append(append(r.psdu[:0], t.Frame...), 0, 0),
		Channel: uint8(t.Channel), ChannelAfter: uint8(t.Channel),
		CCA:           t.CCA,
		HeaderUpdated: true, Retransmission: true, Secured: true,
		Delay: transmitDelay, Base: uint32(t.At-r.skew.target) - transmitDelay,
	}.Append(r.value[:0])
	r.tuned, r.held, r.heldFor = unknownChannel, true, t.At
	return r.issue(request{kind: transmitRequest, channel: t.Channel, at: t.At},
		spinel.Frame{Command: spinel.CmdSet, Property: spinel.PropStreamRaw, Value: r.value})
}

// AskTime implements Radio.
func (r *RCP) AskTime() error {
	// Padded to the length of its answer, the request takes as long on the
	// line, which puts the reading in the middle of the round trip.
	var padding [8]byte
	return r.issue(request{kind: clockRequest},
		spinel.Frame{Command: spinel.CmdGet, Property: spinel.PropTimestamp, Value: padding[:]})
}

func (r *RCP) issue(req request, f spinel.Frame) error {
	if r.failed != nil {
		return r.failed
	}
	f.TID = r.transactions.add(req, r.line.port.Now())
	if err := r.line.send(f); err != nil || r.transactions.open != crowded {
		return err
	}
	return r.issue(request{kind: noopRequest}, spinel.Frame{Command: spinel.CmdNoop})
}

func (c Channel) check() error {
	if c < firstChannel || c > lastChannel {
		return fmt.Errorf("the radio has no channel %d: use %d to %d", c, firstChannel, lastChannel)
	}
	return nil
}

// Next implements Radio. A transmission that was replaced or cancelled in time
// causes no event.
func (r *RCP) Next(deadline slotclock.HostTime) (Event, error) {
	w := wait{deadline: deadline}
	for r.failed == nil {
		f, ok, err := r.line.receive(&w)
		if !ok {
			r.transactions.expire(r.line.port.Now())
			return Event{Kind: Timeout}, err
		}
		if e := r.interpret(f); e.Kind != Timeout {
			return e, nil
		}
	}
	return Event{}, r.failed
}
