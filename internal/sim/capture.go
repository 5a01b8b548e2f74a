package sim

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry/capture"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// Capture gives onFrame every frame that any node sends, timed from the Unix
// epoch, and onKey each network key as it comes into force.
func (r *Run) Capture(onFrame func(capture.Frame), onKey func(key [16]byte, index uint8)) {
	var last frame.Key
	r.air.OnTransmit = func(_ int, ch radio.Channel, psdu []byte) {
		if key, index := r.gateway.NetworkKey(); key != last {
			last = key
			onKey(key, index)
		}
		onFrame(capture.Frame{PSDU: psdu, Time: time.Unix(0, int64(r.Queue.Now())), ASN: slotOf(psdu, r.gateway.ASN()), Channel: ch})
	}
}

// Tap gives onFrame every frame that any node sends, timed from zero. A plant
// does not know the gateway's clock, so it counts slots from the last beacon.
func (p *Plant) Tap(zero time.Time, onFrame func(capture.Frame)) {
	var (
		beaconASN slotclock.ASN
		beaconAt  time.Duration
	)
	p.air.OnTransmit = func(_ int, ch radio.Channel, psdu []byte) {
		now := p.Queue.Now()
		if h, msg, err := frame.Peek(psdu); err == nil && h.Kind == frame.KindBeacon && h.Src == frame.Gateway {
			if b, err := frame.ParseBeacon(msg); err == nil {
				beaconASN, beaconAt = slotOf(psdu, b.ASN), now
			}
		}
		near := beaconASN + slotclock.ASN((now-beaconAt)/p.cfg.Network.Slot)
		onFrame(capture.Frame{PSDU: psdu, Time: zero.Add(now), ASN: slotOf(psdu, near), Channel: ch})
	}
}

// slotOf returns the slot of a frame that was sent near the given one. A frame's
// sequence number is the low byte of its slot.
func slotOf(psdu []byte, near slotclock.ASN) slotclock.ASN {
	if h, _, err := frame.Peek(psdu); err == nil {
		return near + slotclock.ASN(int8(h.Seq-uint8(near)))
	}
	return near
}
