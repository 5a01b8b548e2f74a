package station

import (
	"errors"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

var errHolding = errors.New("the radio still holds a frame")

// remote is a co-processor as a Transceiver. No firmware can be trusted with a
// second frame or a new channel while it holds a frame, nor to report its end.
type remote struct {
	radio.Radio
	clock    Clock
	line     timing.Line
	tracker  slotclock.Tracker
	punctual bool
	// heldUntil is when the frame due at sendAt must be over, or zero once the
	// radio has reported on it.
	heldUntil slotclock.HostTime
	sendAt    slotclock.Stamp
	// size is that frame's, with its FCS.
	size int
}

// Punctual reports whether a radio says that it never puts a timed frame off.
func Punctual(r radio.Radio) bool {
	p, says := r.(interface{ Punctual() bool })
	return says && p.Punctual()
}

func (r *remote) holding() bool { return r.clock.Now() < r.heldUntil }

func (r *remote) ended(at slotclock.Stamp) {
	if at == r.sendAt {
		r.heldUntil = 0
	}
}

func (r *remote) Now() slotclock.RadioTime { return r.tracker.Radio(r.clock.Now()) }

func (r *remote) extend(s slotclock.Stamp) slotclock.RadioTime {
	return r.tracker.Extend(s, r.clock.Now())
}

func (r *remote) Send(psdu []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) error {
	if r.holding() {
		return errHolding
	}
	err := r.Transmit(radio.Transmission{Frame: psdu, Channel: ch, At: at.Stamp(), CCA: cca})
	// A frame that was written late starts late, and some firmware first hears out
	// any frame that it is receiving. With the rest, a report that is late holds nothing up.
	wait := r.line.Tail(frame.MaxPSDU)
	if r.punctual {
		wait = min(wait, r.line.Up(frame.FCS)+timing.Guard)
	}
	r.size = len(psdu) + frame.FCS
	start := max(r.tracker.Host(at), r.clock.Now().Add(r.line.Handover(r.size)))
	r.sendAt, r.heldUntil = at.Stamp(), start.Add(timing.Preamble+wait+r.line.Tail(r.size))
	return err
}

// Sleep leaves the receiver on: a host has mains power, and the command would
// take time on the line.
func (*remote) Sleep() {}
