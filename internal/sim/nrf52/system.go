package nrf52

import "time"

// thermometerTrims is how many words of calibration the factory leaves for the thermometer.
const thermometerTrims = 17

// fitSystem adds the factory's and the user's information, the flash controller and the power supply.
func fitSystem(c *Chip) {
	factory, power, flash := &unit{Chip: c, base: 0x10000000}, &unit{Chip: c, base: 0x40000000}, &unit{Chip: c, base: 0x4001e000}
	constant := func(v uint32) func() uint32 { return func() uint32 { return v } }
	factory.status(0x130, constant(8))
	factory.status(0x134, constant(5))
	for i := range uint32(thermometerTrims) {
		factory.status(0x404+4*i, constant(trim(i)))
	}
	factory.status(0x1208, constant(^uint32(0)))

	flash.status(0x400, constant(1))
	flash.setting(0x540, 0)
	mode := flash.setting(0x504, 0)
	c.at(0x10001304, &register{
		read: func() uint32 { return ^c.regulatorSet },
		write: func(v uint32) {
			if c.regulatorSet |= ^v; mode.value != 1 {
				c.refuse("the UICR was written while flash was read-only")
			}
		},
	})

	power.setting(0x400, 0)
	power.setting(0x558, 0)
	power.setting(0x578, 0)
	power.status(0x640, constant(bit(c.OnUSB)))
	// The regulator takes its setting at a reset.
	if c.Pins.supply = 3; c.OnUSB {
		c.Pins.supply = [...]float64{1.8, 2.1, 2.4, 2.7, 3, 3.3, 1.8, 1.8}[^c.regulatorSet%8]
	}
}

func trim(i uint32) uint32 { return 0x300 + i }

func fitWatchdog(c *Chip) {
	const reload = 0x6e524635
	var (
		u       = c.unit(0x40010000)
		ticks   = u.setting(0x504, ^uint32(0))
		timer   = c.events.NewTimer(func() { c.resetting = true })
		timeout time.Duration
	)
	u.task(0x000, func() {
		c.clocks.watched = true
		timeout = (time.Duration(ticks.value) + 1) * time.Second / 32768
		timer.Set(c.events.Now() + timeout)
	})
	c.at(u.base+0x600, &register{write: func(v uint32) {
		if v == reload && timeout > 0 {
			timer.Set(c.events.Now() + timeout)
		}
	}})
}
