package nrf52

import (
	"math/bits"
	"time"
)

const ppiChannels = 20

// ppi joins events to tasks.
type ppi struct {
	enabled      uint32
	events, task [ppiChannels]*register
	// changed is when a channel was last enabled or disabled.
	changed time.Duration
}

func fitPPI(c *Chip) {
	p, u := &c.ppi, &unit{Chip: c, base: 0x4001f000}
	u.setAndClear(0x504, &p.enabled, func() { p.changed = c.events.Now() })
	for i := range uint32(ppiChannels) {
		p.events[i], p.task[i] = u.setting(0x510+8*i, 0), u.setting(0x514+8*i, 0)
	}
}

func (c *Chip) route(event uint32) {
	for left := c.ppi.enabled % (1 << ppiChannels); left != 0; left &= left - 1 {
		if i := bits.TrailingZeros32(left); c.ppi.events[i].value == event {
			if task := c.registers[c.ppi.task[i].value]; task != nil {
				task.store(1)
			}
		}
	}
}
