package station

import (
	"errors"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// firstProbes is how many readings of the radio's clock come before the first slot.
	firstProbes = 8
	probeEvery  = time.Second
	// A probe is repeated after answerWithin, since the line may have damaged
	// it. A radio that leaves maxUnanswered in a row is silent.
	answerWithin  = 500 * time.Millisecond
	maxUnanswered = 4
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
	// probed is when the radio's clock was last asked for, and unanswered counts
	// the probes since the last reading.
	probed     slotclock.HostTime
	unanswered int
	// released is when an event last brought a step forward. The host is not
	// late for the time before that.
	released slotclock.RadioTime
}

// NewHost reads the radio's clock and starts a station whose slots go on from the origin.
func NewHost(node mesh.Machine, r radio.Radio, clock Clock, line timing.Line, slot time.Duration, origin Origin) (*Host, error) {
	h := &Host{remote: remote{Radio: r, clock: clock, line: line, punctual: Punctual(r)}}
	node.Reopened()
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
			h.clockRead(e)
			return nil
		case h.remote.clock.Now().Sub(h.probed) >= answerWithin:
			if err := h.probe(); err != nil {
				return err
			}
		}
	}
}

func (h *Host) probe() error {
	if h.unanswered == maxUnanswered {
		return ErrSilent
	}
	h.probed = h.remote.clock.Now()
	h.unanswered++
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
	due := h.due()
	e, err := h.remote.Next(min(max(h.remote.tracker.Host(due), h.remote.heldUntil), until))
	if err != nil {
		return err
	}
	if e.Kind != radio.Timeout {
		err := h.handle(e)
		if h.due() < due {
			h.released = min(h.remote.Now(), h.arrival(e))
		}
		return err
	}
	// A probe that queues in either direction misreads the clock, so it waits
	// for an idle line and goes ahead of the step's frame.
	now := h.remote.Now()
	if h.wantsProbe() && !h.remote.holding() && h.busyUntil <= now && now <= h.lastChanceToProbe() {
		if err := h.probe(); err != nil {
			return err
		}
	}
	if due <= now && !h.remote.holding() {
		if h.OnWake != nil {
			h.OnWake(now.Sub(max(due, h.released)))
		}
		if err := h.Wake(); err != nil {
			return err
		}
	}
	// A repeat, or a probe that found no idle line, goes behind the frame.
	waited := h.remote.clock.Now().Sub(h.probed)
	if waited >= probeEvery+answerWithin || h.unanswered > 0 && waited >= answerWithin {
		return h.probe()
	}
	return nil
}

// due is Due, but no sooner than the radio is rid of its frame.
func (h *Host) due() slotclock.RadioTime {
	if h.remote.heldUntil == 0 {
		return h.Due()
	}
	return max(h.Due(), h.remote.tracker.Radio(h.remote.heldUntil))
}

// arrival returns when an event should have reached the host.
func (h *Host) arrival(e radio.Event) slotclock.RadioTime {
	switch size := len(e.Frame) + frame.FCS; e.Kind {
	case radio.Received:
		return h.remote.extend(e.At).Add(h.line.Tail(size) + h.line.Up(size))
	case radio.Sent, radio.NotSent:
		return h.remote.extend(e.At).Add(h.line.Tail(h.remote.size) + h.line.Up(frame.FCS))
	default:
		return h.released
	}
}

func (h *Host) wantsProbe() bool { return h.remote.clock.Now().Sub(h.probed) >= probeEvery }

// lastChanceToProbe returns the latest time at which a probe leaves the next
// step time for its frame.
func (h *Host) lastChanceToProbe() slotclock.RadioTime {
	return h.time(h.node.Next(h.last), timing.TxOffset-h.line.Prepare()-h.line.Probe())
}

// handle also tells the node how far the radio has been read. The line keeps its
// order, so any reply to an earlier slot has come by now, however late.
func (h *Host) handle(e radio.Event) (err error) {
	at, missed := h.remote.extend(e.At), h.Missed
	switch e.Kind {
	case radio.Received:
		if err = h.Hear(e.Frame, e.Channel, e.RSSI, at); errors.Is(err, errHolding) {
			h.Missed, err = h.Missed+1, nil
		}
		if h.Missed > missed {
			h.Unsent(at)
		}
	case radio.Sent:
		// Firmware sends a frame that reached it late, and says no more than that it has gone.
		if h.remote.Now().Sub(at) > h.slot+h.line.Up(frame.MaxPSDU) {
			h.Unsent(at)
		}
		h.remote.ended(e.At)
	case radio.NotSent:
		h.remote.ended(e.At)
		h.Unsent(at)
	case radio.ClockRead:
		h.clockRead(e)
	default:
		return nil
	}
	// A frame's own stamp may be wrong, but never later than the present.
	asn, _ := h.grid.Locate(min(at, h.remote.Now()))
	h.node.Read(asn)
	return err
}

func (h *Host) clockRead(e radio.Event) {
	h.remote.tracker.Observe(e.Asked, e.Answered, e.At)
	h.unanswered = 0
}
