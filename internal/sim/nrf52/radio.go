package nrf52

import (
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	ieee "github.com/recorp-net/recorp/radio"
)

const (
	fastRamp, slowRamp, turnTime, rampDown = 40 * time.Microsecond, 130 * time.Microsecond, 20 * time.Microsecond, 21 * time.Microsecond
	checkTime                              = 128 * time.Microsecond
)

// The values of the radio's STATE.
const (
	disabled, rxRamping, rxIdle, receiving    = 0, 1, 2, 3
	txRamping, txIdle, transmitting, txEnding = 9, 10, 11, 12
)

// The bits of SHORTS.
const (
	shortReadyStart, shortEndDisable, shortAddressRSSI       = 1 << 0, 1 << 1, 1 << 4
	shortReadyCheck, shortIdleSend, shortBusyDisable         = 1 << 11, 1 << 12, 1 << 13
	shortTxReadyStart, shortRxReadyStart, shortPHYEndDisable = 1 << 18, 1 << 19, 1 << 20
	knownShorts                                              = shortReadyStart | shortEndDisable | shortAddressRSSI | shortReadyCheck | shortIdleSend | shortBusyDisable |
		shortTxReadyStart | shortRxReadyStart | shortPHYEndDisable
)

// standard has the settings of IEEE 802.15.4, by their places.
var standard = []struct {
	name          string
	offset, value uint32
}{
	{"MODE", 0x510, 15}, {"PCNF0", 0x514, 0x06000008}, {"PCNF1", 0x518, 127},
	{"CRCCNF", 0x534, 0x202}, {"CRCPOLY", 0x538, 0x11021}, {"CRCINIT", 0x53c, 0},
}

// transceiver is the RADIO unit. This file has its states, and frames.go its frames.
type transceiver struct {
	*unit
	state uint32
	// next ends the present state, by calling then.
	next *vtime.Timer
	then func()

	shorts, pointer, frequency, ramp                 *register
	ready, end, off, frameStart, idle, busy, lastBit event
	intact, strength                                 uint32

	channel ieee.Channel
	buffer  []byte
	checked bool
	onSince time.Duration
	// heardEnd is when the last frame that came in had its last bit, and armed when the transmitter's start was set up.
	heardEnd, armed time.Duration
}

func fitRadio(c *Chip) {
	r := &transceiver{unit: c.unit(0x40001000), heardEnd: -time.Second}
	r.next = c.events.NewTimer(func() { r.then() })
	r.shorts, r.pointer, r.frequency, r.ramp = r.setting(0x200, 0), r.setting(0x504, 0), r.setting(0x508, 2), r.setting(0x650, 0x200)
	r.ready, r.end, r.off, r.frameStart = r.event(0x100), r.event(0x10c), r.event(0x110), r.event(0x138)
	r.idle, r.busy, r.lastBit = r.event(0x144), r.event(0x148), r.event(0x16c)
	for _, s := range standard {
		r.setting(s.offset, 0)
	}
	r.setting(0x50c, 0)
	r.setting(0x66c, 0x052d0000)
	r.status(0x400, func() uint32 { return r.intact })
	r.status(0x548, func() uint32 { return r.strength })
	r.status(0x550, func() uint32 { return r.state })
	r.task(0x000, func() { r.enable(txRamping) })
	r.task(0x004, func() { r.enable(rxRamping) })
	r.task(0x008, r.start)
	r.task(0x010, r.disable)
	// Stopping a check matters only to firmware that does not then disable the radio.
	r.task(0x030, func() {})
	r.fitReceiver()
	c.clocks.fastStopped = func() {
		if r.state != disabled {
			c.refuse("the crystal was stopped while the radio was on")
		}
	}
}

func (r *transceiver) short(bits uint32) bool { return r.shorts.value&bits != 0 }

func (r *transceiver) in(d time.Duration, then func()) {
	r.then = then
	r.next.Set(r.events.Now() + d)
}

func (r *transceiver) check() (fault string) {
	for _, s := range standard {
		if got := r.registers[r.base+s.offset].value; got != s.value {
			return fmt.Sprintf("the radio's %s is %#x, and IEEE 802.15.4 needs %#x", s.name, got, s.value)
		}
	}
	switch f := r.frequency.value; {
	case r.clocks.fast != steady:
		return "the radio was enabled without its crystal"
	case f%5 != 0 || f < 5 || f > 80:
		return fmt.Sprintf("%d MHz is no channel of IEEE 802.15.4", 2400+f)
	case r.shorts.value&^knownShorts != 0:
		return fmt.Sprintf("the model lacks some of the shortcuts %#x", r.shorts.value)
	case r.state != disabled:
		return fmt.Sprintf("the radio was enabled in state %d", r.state)
	}
	return ""
}

func (r *transceiver) enable(state uint32) {
	if fault := r.check(); fault != "" {
		r.refuse(fault)
		return
	}
	r.state, r.channel, r.checked = state, ieee.Channel(10+r.frequency.value/5), false
	r.onSince, r.armed = r.events.Now(), r.ppi.changed
	if r.ramp.value&1 == 1 {
		r.in(fastRamp, r.becomeReady)
	} else {
		r.in(slowRamp, r.becomeReady)
	}
}

func (r *transceiver) becomeReady() {
	r.state++
	r.ready.raise()
	switch {
	case r.state == rxIdle && r.short(shortReadyCheck):
		r.checkChannel()
	case r.state == rxIdle && r.short(shortReadyStart|shortRxReadyStart), r.state == txIdle && r.short(shortReadyStart|shortTxReadyStart):
		r.start()
	}
}

func (r *transceiver) checkChannel() {
	clearAtFirst := r.air.Clear(r.channel)
	r.in(checkTime, func() {
		if !clearAtFirst || !r.air.Clear(r.channel) {
			if r.busy.raise(); r.short(shortBusyDisable) {
				r.disable()
			}
		} else if r.idle.raise(); r.short(shortIdleSend) {
			r.state, r.checked = txRamping, true
			r.in(turnTime, r.becomeReady)
		}
	})
}

func (r *transceiver) start() {
	switch r.state {
	case rxIdle:
		r.listen()
	case txIdle:
		r.transmit()
	default:
		r.refuse(fmt.Sprintf("the radio was started in state %d", r.state))
	}
}

func (r *transceiver) disable() {
	done := func() {
		if r.state != disabled {
			r.RadioOn += r.events.Now() - r.onSince
		}
		r.state = disabled
		r.off.raise()
	}
	switch r.next.Stop(); r.state {
	case transmitting:
		r.refuse("the radio was disabled before its frame's last bit")
	case txRamping, txIdle, txEnding:
		r.state = txEnding
		r.in(rampDown, done)
	default:
		r.onAir(r.air.Off)
		done()
	}
}
