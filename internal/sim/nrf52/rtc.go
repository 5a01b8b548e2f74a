package nrf52

const rtcWrap = 1 << 24

func fitRTC(c *Chip) {
	var (
		u       = c.unit(0x4000b000)
		ticks   ticker
		routed  uint32
		started []func()
	)
	u.setAndClear(0x344, &routed, func() {})
	u.status(0x504, func() uint32 { return uint32(ticks.at(c.events.Now()) % rtcWrap) })

	// An event is off unless it is enabled, for an interrupt or for other units.
	fire := func(e event) {
		if routed&e.bit != 0 {
			e.raise()
		} else if u.enabled&e.bit != 0 {
			e.set()
		}
	}
	watch := func(e event, value *register) (arm func()) {
		timer := c.events.NewTimer(func() {
			fire(e)
			arm()
		})
		arm = func() {
			// A compare that is under 2 ticks ahead is missed.
			if soonest := ticks.at(c.events.Now()) + 2; ticks.perSec > 0 {
				timer.Set(ticks.when(soonest + (uint64(value.value)-soonest)%rtcWrap))
			}
		}
		started = append(started, arm)
		return arm
	}
	watch(u.event(0x104), new(register))
	for i := range uint32(3) {
		compare := u.setting(0x540+4*i, 0)
		e := u.event(0x140 + 4*i)
		arm := watch(e, compare)
		compare.write = func(v uint32) {
			// One that is changed 1 or 2 ticks before its match may still fire, and here always does.
			if now := ticks.at(c.events.Now()); ticks.perSec > 0 && (uint64(compare.value)-now-1)%rtcWrap < 2 {
				c.events.At(ticks.when(now+(uint64(compare.value)-now)%rtcWrap), func() { fire(e) })
			}
			compare.value = v % rtcWrap
			arm()
		}
	}
	u.task(0x000, func() {
		if c.clocks.slow != steady {
			c.refuse("the RTC was started without the slow clock")
			return
		}
		ticks = ticker{since: c.events.Now(), perSec: 32768 * c.clocks.slowRate}
		for _, arm := range started {
			arm()
		}
	})
}
