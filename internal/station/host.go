package station

import (
	"errors"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// firstProbes is how many readings of the radio's clock come before the first slot.
	firstProbes = 8
	probeEvery  = time.Second
	// answerWithin is how long a radio may leave a probe unanswered.
	answerWithin = time.Second
)

// ErrSilent is the error for a co-processor that has stopped answering.
var ErrSilent = errors.New("the radio does not answer")

// Clock is the host's monotonic clock.
type Clock interface {
	Now() slotclock.HostTime
}

// Origin ties the slots to the host's clock, which outlasts any radio.
type Origin struct {
	ASN slotclock.ASN
	At  slotclock.HostTime
}

// Host drives a station through a co-processor.
type Host struct {
	*Station
	remote remote
	// probed is when the radio's clock was last asked for, and unanswered says
	// that the reading has not come.
	probed     slotclock.HostTime
	unanswered bool
}

// NewHost reads the radio's clock and starts a station whose slots go on from the origin.
func NewHost(node mesh.Machine, r radio.Radio, clock Clock, line timing.Line, slot time.Duration, origin Origin) (*Host, error) {
	h := &Host{remote: remote{Radio: r, clock: clock}}
	for range firstProbes {
		if err := h.readClock(); err != nil {
			return nil, err
		}
	}
	// Start two slots on, so that the first is not already missed.
	ahead := clock.Now().Sub(origin.At)/slot + 2
	start := h.remote.tracker.Radio(origin.At.Add(ahead * slot))
	start -= start % slotclock.RadioTime(time.Microsecond)
	h.Station = New(node, &h.remote, line, slot, origin.ASN+slotclock.ASN(ahead), start)
	return h, nil
}

func (h *Host) readClock() error {
	if err := h.probe(); err != nil {
		return err
	}
	for {
		e, err := h.remote.Next(h.probed.Add(answerWithin))
		switch {
		case err != nil:
			return err
		case e.Kind == radio.ClockRead:
			return h.handle(e)
		case h.remote.clock.Now().Sub(h.probed) >= answerWithin:
			return ErrSilent
		}
	}
}

func (h *Host) probe() error {
	h.probed, h.unanswered = h.remote.clock.Now(), true
	return h.remote.AskTime()
}

// Origin returns the slot that the radio's clock is in, and when it began.
func (h *Host) Origin() Origin {
	asn, _ := h.grid.Locate(h.remote.Now())
	return Origin{ASN: asn, At: h.remote.tracker.Host(h.grid.Time(asn, 0))}
}

// Serve handles one event of the radio's or does one step, waiting no longer
// than until the given time.
func (h *Host) Serve(until slotclock.HostTime) error {
	due := h.remote.tracker.Host(h.Due())
	e, err := h.remote.Next(min(due, until))
	if err != nil {
		return err
	}
	if e.Kind != radio.Timeout {
		return h.handle(e)
	}
	if due <= h.remote.clock.Now() {
		if err := h.Wake(); err != nil {
			return err
		}
	}
	// A probe goes behind the step's frame, where it delays nothing.
	switch waited := h.remote.clock.Now().Sub(h.probed); {
	case h.unanswered && waited > 2*answerWithin:
		return ErrSilent
	case !h.unanswered && waited >= probeEvery:
		return h.probe()
	}
	return nil
}

func (h *Host) handle(e radio.Event) error {
	switch e.Kind {
	case radio.Received:
		return h.Hear(e.Frame, e.Channel, e.RSSI, h.remote.extend(e.At))
	case radio.NotSent:
		h.Unsent(h.remote.extend(e.At))
	case radio.ClockRead:
		h.remote.tracker.Observe(e.Asked, e.Answered, e.At)
		h.unanswered = false
	default:
	}
	return nil
}

// remote is a co-processor as a Transceiver.
type remote struct {
	radio.Radio
	clock   Clock
	tracker slotclock.Tracker
}

func (r *remote) Now() slotclock.RadioTime { return r.tracker.Radio(r.clock.Now()) }

func (r *remote) extend(s slotclock.Stamp) slotclock.RadioTime { return r.tracker.Extend(s, r.clock.Now()) }

func (r *remote) Send(psdu []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) error {
	return r.Transmit(radio.Transmission{Frame: psdu, Channel: ch, At: at.Stamp(), CCA: cca})
}

// Sleep leaves the receiver on: a host has mains power, and the command would
// take time on the line.
func (*remote) Sleep() {}
