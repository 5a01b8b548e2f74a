package rcp

import (
	"encoding/binary"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// syncTime runs from the start of the preamble to the end of the start-of-frame delimiter.
const syncTime = 160 * time.Microsecond

const (
	statusAssert spinel.Status = 117
	// statusAborted is OpenThread's own error 11, for which Spinel has no status.
	statusAborted spinel.Status = 16384 + 11
)

// transmit is what the device remembers of a frame that the radio holds.
type transmit struct {
	held bool
	// silent means that the host has moved on, so nothing follows the frame's end.
	silent        bool
	tid           spinel.TID
	headerUpdated bool
	after         radio.Channel
	// short means that the firmware cannot parse the frame.
	short bool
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
	if d.holding() && d.profile.Second == Asserts {
		d.assert()
		return
	}
	at, cca, late := d.schedule(t)
	d.vacate()
	if late && d.profile.DropsLate {
		d.done(f.TID, statusAborted, t.HeaderUpdated)
		return
	}
	d.waiting = transmit{held: true, tid: f.TID, headerUpdated: t.HeaderUpdated, after: radio.Channel(t.ChannelAfter)}
	d.waiting.short = len(t.PSDU) < shortestSecured && t.PSDU[0]&securityEnabled != 0
	if d.profile.TunesEarly {
		d.radio.Listen(radio.Channel(t.Channel))
	}
	d.radio.Send(t.PSDU[:len(t.PSDU)-spinel.FCSLen], radio.Channel(t.Channel), at, cca)
}

func (d *Device) holding() bool { return d.waiting.held || d.onAir.held && !d.onAir.silent }

// schedule returns when a frame's start-of-frame delimiter will end.
func (d *Device) schedule(t spinel.Transmit) (at slotclock.RadioTime, cca, late bool) {
	p, now := &d.profile, d.radio.Now()
	soonest := now.Add(p.RadioLead + syncTime)
	if !d.settings.stream {
		soonest = soonest.Add(p.WakeTime)
	}
	if t.Delay == 0 || d.holding() && p.Second == SendsAtOnce {
		return soonest, p.UntimedCCA.applies(t.CCA), false
	}
	at = now.Add(slotclock.Stamp(t.Base + t.Delay).Until(now))
	if p.Tick > 0 {
		at -= at % slotclock.RadioTime(p.Tick)
	}
	at = at.Add(p.TargetShift)
	return max(at, soonest), p.TimedCCA.applies(t.CCA), at < soonest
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
	if !t.held || t.silent || d.tripsOn(t) {
		return
	}
	d.radio.Listen(t.after)
	status := spinel.StatusOK
	if !ok {
		status = spinel.StatusCCAFailure
	}
	d.done(t.tid, status, t.headerUpdated)
}

func (d *Device) done(tid spinel.TID, status spinel.Status, headerUpdated bool) {
	d.dones++
	if n := d.profile.LoseDoneEvery; tid == 0 || n > 0 && d.dones%n == 0 {
		return
	}
	d.value = spinel.AppendTransmitDone(d.value[:0], status, headerUpdated)
	d.send(tid, spinel.PropLastStatus, d.value)
}

func (d *Device) received(f air.Frame) {
	if !d.settings.promiscuous || d.keepsBuffer(f.PSDU) {
		return
	}
	if d.settings.retuning {
		f.Channel = d.settings.channel
	}
	fcs := hdlc.CRC(0, f.PSDU)
	if d.profile.BlankFCS {
		fcs = 0
	}
	d.psdu = binary.LittleEndian.AppendUint16(append(d.psdu[:0], f.PSDU...), fcs)
	d.value = spinel.Received{PSDU: d.psdu, RSSI: f.RSSI, Channel: uint8(f.Channel), Timestamp: d.stamp(f)}.Append(d.value[:0])
	d.send(0, spinel.PropStreamRaw, d.value)
}

func (d *Device) stamp(f air.Frame) uint64 {
	switch p := &d.profile; p.Stamps {
	case AtCallback:
		return timestamp(d.radio.Now(), p.ShortStamps)
	case Never:
		return 0
	default:
		return timestamp(f.At.Add(-p.StampShift), p.ShortStamps)
	}
}
