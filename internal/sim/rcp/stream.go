package rcp

import (
	"encoding/binary"
	"time"

	"github.com/recorp-net/recorp/internal/hdlc"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/spinel"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// syncTime runs from the start of the preamble to the end of the start-of-frame delimiter.
const syncTime = 160 * time.Microsecond

// transmit is what the device remembers of a frame that the radio holds.
type transmit struct {
	held bool
	// silent means that the host has moved on, so nothing follows the frame's end.
	silent        bool
	tid           spinel.TID
	headerUpdated bool
	after         radio.Channel
}

func (d *Device) transmit(f spinel.Frame) {
	t, err := spinel.ParseTransmit(f.Value)
	if !d.settings.enabled {
		d.sendStatus(f.TID, spinel.StatusInvalidState)
		return
	}
	if err != nil || len(t.PSDU) < spinel.FCSLen {
		d.sendStatus(f.TID, spinel.StatusParseError)
		return
	}
	d.vacate()
	d.waiting = transmit{held: true, tid: f.TID, headerUpdated: t.HeaderUpdated, after: radio.Channel(t.ChannelAfter)}
	now := d.radio.Now()
	at := now.Add(d.profile.RadioLead + syncTime)
	if t.Delay != 0 {
		at = max(at, now.Add(slotclock.Stamp(t.Base+t.Delay).Until(now)))
	}
	d.radio.Send(t.PSDU[:len(t.PSDU)-spinel.FCSLen], radio.Channel(t.Channel), at, t.CCA)
}

// vacate empties the transmit buffer. A frame that has begun runs to its end.
func (d *Device) vacate() {
	if d.waiting.held && !d.radio.Waiting() {
		d.onAir = d.waiting
	}
	d.waiting = transmit{}
	d.radio.Cancel()
}

// cancel ends any transmit without an answer.
func (d *Device) cancel() {
	d.vacate()
	d.onAir.silent = true
}

func (d *Device) sent(ok bool) {
	oldest := &d.waiting
	if d.onAir.held {
		oldest = &d.onAir
	}
	t := *oldest
	*oldest = transmit{}
	if !t.held || t.silent {
		return
	}
	d.radio.Listen(t.after)
	if t.tid == 0 {
		return
	}
	status := spinel.StatusOK
	if !ok {
		status = spinel.StatusCCAFailure
	}
	d.value = spinel.AppendTransmitDone(d.value[:0], status, t.headerUpdated)
	d.send(t.tid, spinel.PropLastStatus, d.value)
}

func (d *Device) received(f air.Frame) {
	if !d.settings.promiscuous {
		return
	}
	d.psdu = binary.LittleEndian.AppendUint16(append(d.psdu[:0], f.PSDU...), hdlc.CRC(0, f.PSDU))
	d.value = spinel.Received{PSDU: d.psdu, RSSI: f.RSSI, Channel: uint8(f.Channel), Timestamp: timestamp(f.At)}.Append(d.value[:0])
	d.send(0, spinel.PropStreamRaw, d.value)
}
