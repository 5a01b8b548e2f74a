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
		// A frame's sequence number is the low byte of its slot.
		asn := r.gateway.ASN()
		if h, _, err := frame.Peek(psdu); err == nil {
			asn += slotclock.ASN(int8(h.Seq - uint8(asn)))
		}
		onFrame(capture.Frame{PSDU: psdu, Time: time.Unix(0, int64(r.Queue.Now())), ASN: asn, Channel: ch})
	}
}
