package nrf52

import "github.com/recorp-net/recorp/internal/sim/vtime"

// counter is TIMER0.
type counter struct {
	chip            *Chip
	ticks           ticker
	running         bool
	width, prescale *register
	compares        [4]struct {
		*register
		timer *vtime.Timer
	}
}

func fitTimer(c *Chip) {
	t, u := &c.counter, c.unit(0x40008000)
	*t = counter{chip: c, width: u.setting(0x508, 0), prescale: u.setting(0x510, 4)}
	// A chip's starts from 0. This one wraps after 20 s, so that short runs meet what long ones would.
	t.ticks.count = 1<<32 - 20e6
	for i := range t.compares {
		cc, offset := &t.compares[i], 4*uint32(i)
		cc.register, cc.timer = u.setting(0x540+offset, 0), c.events.NewTimer(u.event(0x140+offset).raise)
		cc.write = func(v uint32) {
			cc.value = v
			t.arm(i)
		}
		u.task(0x040+offset, func() {
			cc.value = uint32(t.ticks.at(c.events.Now()) % t.wrap())
			cc.timer.Stop()
		})
	}
	u.task(0x000, func() {
		t.running = true
		t.retime()
	})
	u.task(0x004, func() { c.refuse("a timer must be stopped with SHUTDOWN, by erratum 78") })
	u.task(0x010, func() {
		t.running, t.ticks = false, ticker{}
		t.retime()
	})
}

func (t *counter) wrap() uint64 { return 1 << [...]int{16, 8, 24, 32}[t.width.value%4] }

// retime is called when the timer or its clock changes. Without the crystal it runs, but not true.
func (t *counter) retime() {
	now, rate := t.chip.events.Now(), 1+internalError
	if t.chip.clocks.fast == steady {
		rate = t.chip.clocks.fastRate
	}
	t.ticks = ticker{since: now, count: t.ticks.exactly(now), perSec: float64(bit(t.running)) * rate * 16e6 / float64(uint64(1)<<t.prescale.value)}
	for i := range t.compares {
		t.arm(i)
	}
}

func (t *counter) arm(i int) {
	cc := &t.compares[i]
	if cc.timer.Stop(); t.running {
		next := t.ticks.at(t.chip.events.Now()) + 1
		cc.timer.Set(t.ticks.when(next + (uint64(cc.value)-next)%t.wrap()))
	}
}
