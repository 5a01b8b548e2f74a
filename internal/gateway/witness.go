package gateway

import (
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// doubtBacklog holds the losses of the seconds that it takes to call a radio silent.
const doubtBacklog = 512

// witness keeps a radio's silence from being held against links. A loss waits
// until the radio has shown, since the request, that it works. If it fails
// instead, the loss goes with it.
type witness struct {
	radio.Radio
	queue func(mesh.Result)
	// quiet is set from a transmit until the next event.
	quiet   bool
	doubted []mesh.Result
}

// Transmit implements radio.Radio.
func (w *witness) Transmit(t radio.Transmission) error {
	w.quiet = true
	return w.Radio.Transmit(t)
}

// Next implements radio.Radio.
func (w *witness) Next(deadline slotclock.HostTime) (radio.Event, error) {
	e, err := w.Radio.Next(deadline)
	if err == nil && e.Kind != radio.Timeout {
		for _, r := range w.doubted {
			w.queue(r)
		}
		w.quiet, w.doubted = false, w.doubted[:0]
	}
	return e, err
}

// withholds takes a result that may be the radio's fault.
func (w *witness) withholds(r mesh.Result) bool {
	if !w.quiet || r.Kind != mesh.Observed || !r.Outcome.Lost() {
		return false
	}
	if len(w.doubted) < cap(w.doubted) {
		w.doubted = append(w.doubted, r)
	}
	return true
}
