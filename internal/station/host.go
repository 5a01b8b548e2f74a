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
	due := h.Due()
	if h.wantsProbe() && h.remote.sending {
		due = max(due, h.lastChanceToProbe())
	}
	e, err := h.remote.Next(min(h.remote.tracker.Host(due), until))
	if err != nil {
		return err
	}
	if e.Kind != radio.Timeout {
		return h.handle(e)
	}
	// A probe that queues in either direction misreads the clock, so it waits
	// for an idle line and goes ahead of the step's frame.
	now := h.remote.Now()
	if h.wantsProbe() && !h.remote.sending && h.busyUntil <= now && now <= h.lastChanceToProbe() {
		if err := h.probe(); err != nil {
			return err
		}
	}
	if due <= now {
		if h.OnWake != nil {
			h.OnWake(now.Sub(due))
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

func (h *Host) wantsProbe() bool { return h.remote.clock.Now().Sub(h.probed) >= probeEvery }

// lastChanceToProbe returns the latest time at which a probe leaves the next
// step time for its frame.
func (h *Host) lastChanceToProbe() slotclock.RadioTime {
	return h.time(h.node.Next(h.last), timing.TxOffset-h.line.Prepare()-h.line.Probe())
}

func (h *Host) handle(e radio.Event) error {
	switch e.Kind {
	case radio.Received:
		return h.Hear(e.Frame, e.Channel, e.RSSI, h.remote.extend(e.At))
	case radio.Sent:
		h.remote.ended(e.At)
	case radio.NotSent:
		h.remote.ended(e.At)
		h.Unsent(h.remote.extend(e.At))
	case radio.ClockRead:
		h.remote.tracker.Observe(e.Asked, e.Answered, e.At)
		h.unanswered = 0
	default:
	}
	return nil
}

// remote is a co-processor as a Transceiver.
type remote struct {
	radio.Radio
	clock   Clock
	tracker slotclock.Tracker
	// sending says that the radio has yet to report on the frame due at sendAt.
	sending bool
	sendAt  slotclock.Stamp
}

func (r *remote) ended(at slotclock.Stamp) { r.sending = r.sending && at != r.sendAt }

func (r *remote) Now() slotclock.RadioTime { return r.tracker.Radio(r.clock.Now()) }

func (r *remote) extend(s slotclock.Stamp) slotclock.RadioTime {
	return r.tracker.Extend(s, r.clock.Now())
}

func (r *remote) Send(psdu []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) error {
	r.sending, r.sendAt = true, at.Stamp()
	return r.Transmit(radio.Transmission{Frame: psdu, Channel: ch, At: at.Stamp(), CCA: cca})
}

// Listen cancels a frame that still waits, of which no report then comes.
func (r *remote) Listen(ch radio.Channel) error {
	r.sending = false
	return r.Radio.Listen(ch)
}

// Sleep leaves the receiver on: a host has mains power, and the command would
// take time on the line.
func (*remote) Sleep() {}
