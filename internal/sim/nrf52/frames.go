package nrf52

import (
	"bytes"
	"time"

	"github.com/recorp-net/recorp/internal/sim/air"
)

const (
	byteTime = 32 * time.Microsecond
	// syncTime runs from the START task to the end of the start-of-frame delimiter.
	syncTime = 161 * time.Microsecond
	// END comes after a received frame's last bit, and before that of one that is sent.
	endAfter, endBefore = 23 * time.Microsecond, 17 * time.Microsecond
	// A frame that begins about replyAfter after one has come in is counted as a reply.
	replyAfter, replyWithin = 500 * time.Microsecond, 100 * time.Microsecond
	longestFrame, fcsSize   = 127, 2
)

func (r *transceiver) fitReceiver() {
	r.air.OnReceive = func(f air.Frame) {
		if r.state == receiving && f.Channel == r.channel {
			r.receive(f)
			r.timer.Set(r.plant.Now())
		}
	}
	// The air tells only of a frame's end, so its start is found when it is asked for. If
	// no more is heard of that frame, it was damaged.
	stored := r.frameStart.read
	r.frameStart.read = func() uint32 {
		if end, coming := r.air.ReceivingUntil(); coming && r.state == receiving && stored() == 0 {
			r.frameStart.raise()
			r.in(end+endAfter+1-r.events.Now(), func() { r.finishReceiving(false) })
		}
		return stored()
	}
}

func (r *transceiver) listen() {
	r.state, r.buffer = receiving, r.memory("the radio", r.pointer.value, 1+longestFrame)
	channel := r.channel
	r.onAir(func() { r.air.Listen(channel) })
}

func (r *transceiver) receive(f air.Frame) {
	r.heardEnd = r.plant.Now()
	r.buffer[0] = byte(len(f.PSDU) + fcsSize)
	copy(r.buffer[1:], f.PSDU)
	if r.frameStart.set(); r.short(shortAddressRSSI) {
		r.strength = uint32(-int32(f.RSSI))
	}
	r.in(r.heardEnd+endAfter-r.events.Now(), func() { r.finishReceiving(true) })
}

func (r *transceiver) finishReceiving(intact bool) {
	r.state, r.intact = rxIdle, bit(intact)
	r.onAir(r.air.Off)
	r.lastBit.raise()
	if r.end.raise(); r.short(shortEndDisable | shortPHYEndDisable) {
		r.disable()
	}
}

func (r *transceiver) transmit() {
	length := int(r.memory("the radio", r.pointer.value, 1)[0])
	if length <= fcsSize || length > longestFrame {
		r.refuse("the radio was given a frame of an impossible length")
		return
	}
	frame, channel, checked := bytes.Clone(r.memory("the radio", r.pointer.value+1, length-fcsSize)), r.channel, r.checked
	r.onAir(func() { r.air.Send(frame, channel, r.air.Now().Add(syncTime), checked) })
	r.state = transmitting
	r.count()
	r.in(syncTime+time.Duration(1+length)*byteTime-endBefore, func() {
		// The air would listen after the frame.
		r.onAir(r.air.Off)
		if r.end.raise(); r.short(shortEndDisable) {
			r.disable()
		}
		r.in(endBefore, func() {
			r.state = txIdle
			if r.lastBit.raise(); r.short(shortPHYEndDisable) {
				r.disable()
			}
		})
	})
}

func (r *transceiver) count() {
	r.Frames++
	if off := (r.events.Now() + syncTime - r.heardEnd - replyAfter).Abs(); off < replyWithin && !r.checked {
		r.Replies++
		r.Turnaround, r.ReplyError = max(r.Turnaround, r.armed-r.heardEnd), max(r.ReplyError, off)
	}
}
