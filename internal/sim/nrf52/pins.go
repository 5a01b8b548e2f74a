package nrf52

import (
	"encoding/binary"
	"sync"
)

const pinCount = 48

// Pins is what is wired to a chip. A pin is 32 x its port, plus its number. It is safe for concurrent use.
type Pins struct {
	mu      sync.Mutex
	volts   [pinCount]float64
	wired   [pinCount]bool
	level   [pinCount]float64
	driven  [pinCount]bool
	celsius float64
	supply  float64
}

// Apply puts a voltage on a pin.
func (p *Pins) Apply(pin int, volts float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.volts[pin], p.wired[pin] = volts, true
}

// Heat sets the chip's temperature.
func (p *Pins) Heat(celsius float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.celsius = celsius
}

// Level returns the share of time for which the chip drives a pin high, and false if it floats.
func (p *Pins) Level(pin int) (level float64, driven bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.level[pin], p.driven[pin]
}

func (p *Pins) drive(pin uint32, level float64, driven bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.level[pin], p.driven[pin] = level, driven
}

func (p *Pins) release() {
	for pin := range uint32(pinCount) {
		p.drive(pin, 0, false)
	}
}

// sense returns the voltage at a pin that has a pull-up or none.
func (p *Pins) sense(pin uint32, pulledUp bool) float64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.wired[pin] {
		return min(max(p.volts[pin], 0), p.supply)
	}
	return float64(bit(pulledUp)) * p.supply
}

// The bits of a pin's configuration.
const pinOutput, pinDisconnected, pinPullUp = 1, 2, 3 << 2

func fitPins(c *Chip) {
	for port, count := range []uint32{32, pinCount - 32} {
		var (
			u       = &unit{Chip: c, base: 0x50000000 + 0x300*uint32(port)}
			first   = 32 * uint32(port)
			out     uint32
			configs []*register
		)
		update := func() {
			for i, config := range configs {
				if pin := first + uint32(i); c.modulated>>pin&1 == 0 {
					c.Pins.drive(pin, float64(out>>i&1), config.value&pinOutput != 0)
				}
			}
		}
		u.setAndClear(0x508, &out, update)
		for i := range count {
			config := u.setting(0x700+4*i, pinDisconnected)
			config.write = func(v uint32) {
				config.value = v
				update()
			}
			configs = append(configs, config)
		}
		u.status(0x510, func() (in uint32) {
			for i, config := range configs {
				volts := c.Pins.sense(first+uint32(i), config.value&pinPullUp == pinPullUp)
				in |= bit(config.value&pinDisconnected == 0 && volts > 0.7*c.Pins.supply) << i
			}
			return in
		})
	}
}

func fitPWM(c *Chip) {
	const channels, individual, beginsHigh = 4, 2, 0x8000
	u := c.unit(0x4001c000)
	enable, top, decoder, pointer, count := u.setting(0x500, 0), u.setting(0x508, 0x3ff), u.setting(0x510, 0), u.setting(0x520, 0), u.setting(0x524, 0)
	u.setting(0x50c, 0)
	u.setting(0x528, 1)
	c.modulated = 0
	var pins [channels]*register
	for i := range pins {
		pin := u.setting(0x560+4*uint32(i), ^uint32(0))
		pins[i], pin.write = pin, func(v uint32) {
			if pin.value = v; enable.value != 0 {
				c.refuse("a PWM channel's pin was chosen while the unit was enabled")
			}
		}
	}
	u.task(0x008, func() {
		if enable.value != 1 || decoder.value != individual || count.value != channels {
			c.refuse("the model has only PWM that is enabled, with one value for each channel")
			return
		}
		for i, pin := range pins {
			value := binary.LittleEndian.Uint16(c.memory("PWM", pointer.value+2*uint32(i), 2))
			level := min(float64(value%beginsHigh)/float64(top.value), 1)
			if value < beginsHigh {
				level = 1 - level
			}
			if pin.value < pinCount {
				c.modulated |= 1 << pin.value
				c.Pins.drive(pin.value, level, true)
			}
		}
	})
}
