package nrf52

import (
	"cmp"
	"math"
	"time"
)

const (
	// Nordic allows the fast crystal this long, and the slow one takes about a quarter of a second.
	fastStart, slowStart = 480 * time.Microsecond, 250 * time.Millisecond
	// slowPPM is the most that a slow crystal is off by, and internalError what the oscillators inside the chip are.
	slowPPM, internalError = 40, 0.015
)

type oscillator int

const (
	stopped oscillator = iota
	starting
	steady
)

type clocks struct {
	fast, slow oscillator
	// watched is set once the watchdog keeps the slow clock running.
	watched bool
	// The rates are the ticks that come in the time of one true tick.
	fastRate, slowRate float64
	// fastStopped is the radio's.
	fastStopped func()
}

func fitClocks(c *Chip) {
	const long = 1000 * time.Second
	c.account(c.now())
	c.clocks = clocks{fastRate: float64(long) / float64(c.air.When(c.air.Now().Add(long))-c.plant.Now())}
	k, u := &c.clocks, c.unit(0x40000000)
	fastStarted, slowStarted, source := u.event(0x100), u.event(0x104), u.setting(0x518, 0)
	// A bootloader has left one of USB's interrupts on and raised. It shares the clock's.
	usb := u.event(0x120)
	u.enabled = usb.bit
	usb.set()
	u.event(0x10c)
	u.event(0x110)
	u.setting(0x538, 0)

	setFast := func(state oscillator) {
		c.account(c.events.Now())
		k.fast = state
		c.counter.retime()
	}
	fast := c.events.NewTimer(func() {
		setFast(steady)
		fastStarted.raise()
	})
	u.task(0x000, func() {
		if k.fast == stopped {
			setFast(starting)
			fast.Set(c.events.Now() + cmp.Or(c.CrystalStart, fastStart))
		}
	})
	u.task(0x004, func() {
		fast.Stop()
		setFast(stopped)
		k.fastStopped()
	})

	slow := c.events.NewTimer(func() {
		k.slow = steady
		slowStarted.raise()
	})
	u.task(0x008, func() {
		if k.slow, k.slowRate = starting, 1+slowPPM*1e-6*(2*c.random.Float64()-1); source.value != 1 {
			k.slowRate = 1 + internalError
		}
		slow.Set(c.events.Now() + slowStart)
	})
	u.task(0x00c, func() {
		slow.Stop()
		k.slow = stopped
	})
	u.status(0x418, func() uint32 { return source.value | bit(k.slow == steady || k.watched)<<16 })
}

func bit(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}

// ticker counts at a rate, from a time and a count.
type ticker struct {
	since         time.Duration
	count, perSec float64
}

func (t ticker) exactly(now time.Duration) float64 { return t.count + (now-t.since).Seconds()*t.perSec }
func (t ticker) at(now time.Duration) uint64       { return uint64(t.exactly(now)) }

// when returns a time at which it has just reached a count.
func (t ticker) when(count uint64) time.Duration {
	return t.since + time.Duration(math.Ceil((float64(count)-t.count)/t.perSec*1e9)) + 1
}
