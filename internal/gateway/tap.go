package gateway

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/internal/telemetry/capture"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// tapBacklog is some seconds of a busy gateway's frames.
const tapBacklog = 1024

// ErrCapturing is the error for a second capture at one time.
var ErrCapturing = errors.New("another capture is running")

type tap struct {
	frames  chan tapped
	dropped atomic.Uint64
}

type tapped struct {
	capture.Frame
	into time.Duration
	size int
	data [frame.MaxPSDU]byte
}

// Capture gives take each frame that the gateway hands to its radio or hears,
// and whether more are waiting, until ctx ends or take fails. It returns how
// many take was too slow for. Any goroutine may call it.
func (g *Gateway) Capture(ctx context.Context, take func(f capture.Frame, more bool) error) (dropped uint64, err error) {
	t := &tap{frames: make(chan tapped, tapBacklog)}
	if !g.tap.CompareAndSwap(nil, t) {
		return 0, ErrCapturing
	}
	defer g.tap.Store(nil)
	for err == nil {
		select {
		case <-ctx.Done():
			return t.dropped.Load(), nil
		case f := <-t.frames:
			f.PSDU, f.Time = f.data[:f.size], g.Wall(f.ASN).Add(f.into)
			err = take(f.Frame, len(t.frames) > 0)
		}
	}
	return t.dropped.Load(), err
}

// tappedRadio shows the slot goroutine's frames to a capture, if there is one.
type tappedRadio struct {
	radio.Radio
	gateway *Gateway
}

func (r tappedRadio) Transmit(t radio.Transmission) error {
	err := r.Radio.Transmit(t)
	r.show(t.Frame, t.Channel, 0, t.At)
	return err
}

func (r tappedRadio) Next(deadline slotclock.HostTime) (radio.Event, error) {
	e, err := r.Radio.Next(deadline)
	if err == nil && e.Kind == radio.Received {
		r.show(e.Frame, e.Channel, e.RSSI, e.At)
	}
	return e, err
}

func (r tappedRadio) show(psdu []byte, ch radio.Channel, rssi int8, at slotclock.Stamp) {
	t, l := r.gateway.tap.Load(), &r.gateway.loop
	// A radio that is being attached has no grid yet.
	if t == nil || l.radio != r.Radio {
		return
	}
	grid := l.host.Grid()
	near := grid.Time(l.host.ASN(), 0)
	f := tapped{Frame: capture.Frame{Channel: ch, RSSI: rssi}}
	f.ASN, f.into = grid.Locate(near.Add(at.Until(near)))
	f.size = copy(f.data[:], psdu)
	select {
	case t.frames <- f:
	default:
		t.dropped.Add(1)
	}
}

// Punctual passes on what the radio says.
func (r tappedRadio) Punctual() bool { return station.Punctual(r.Radio) }
