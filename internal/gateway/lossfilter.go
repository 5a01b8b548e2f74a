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
func (w *lossFilter) Transmit(t radio.Transmission) error {
	w.quiet = true
	return w.Radio.Transmit(t)
}

// Next implements radio.Radio.
func (w *lossFilter) Next(deadline slotclock.HostTime) (radio.Event, error) {
	e, err := w.Radio.Next(deadline)
	if err == nil && e.Kind != radio.Timeout {
		for _, r := range w.held {
			w.queue(r)
		}
		w.quiet, w.held = false, w.held[:0]
	}
	return e, err
}

// withholds takes a result that may be the radio's fault.
func (w *lossFilter) withholds(r mesh.Result) bool {
	if !w.quiet || r.Kind != mesh.Observed || !r.Outcome.Lost() {
		return false
	}
	if len(w.held) < cap(w.held) {
		w.held = append(w.held, r)
	}
	return true
}
