package gateway

import (
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// heldBacklog holds the losses of the seconds that it takes to call a radio silent.
const heldBacklog = 512

// lossFilter keeps a radio's silence from being held against links. A loss waits
// until the radio has shown, since the request, that it works. If it fails
// instead, the loss goes with it.
type lossFilter struct {
	radio.Radio
	queue func(mesh.Result)
	// quiet is set from a transmit until the next event.
	quiet bool
	held  []mesh.Result
}

// Transmit implements radio.Radio.
func (f *lossFilter) Transmit(t radio.Transmission) error {
	f.quiet = true
	return f.Radio.Transmit(t)
}

// Next implements radio.Radio.
func (f *lossFilter) Next(deadline slotclock.HostTime) (radio.Event, error) {
	e, err := f.Radio.Next(deadline)
	if err == nil && e.Kind != radio.Timeout {
		for _, r := range f.held {
			f.queue(r)
		}
		f.quiet, f.held = false, f.held[:0]
	}
	return e, err
}

// withholds takes a result that may be the radio's fault.
func (f *lossFilter) withholds(r mesh.Result) bool {
	if !f.quiet || r.Kind != mesh.Observed || !r.Outcome.Lost() {
		return false
	}
	if len(f.held) < cap(f.held) {
		f.held = append(f.held, r)
	}
	return true
}
