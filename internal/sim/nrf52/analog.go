package nrf52

import (
	"encoding/binary"
	"math"
	"time"
)

// analogPins are those of AIN0 to AIN7.
var analogPins = [...]uint32{2, 3, 4, 5, 28, 29, 30, 31}

const (
	supplyInput                     = 9
	convertTime, temperatureTime    = 2 * time.Microsecond, 36 * time.Microsecond
	referenceVolts, uncalibratedOff = 0.6, 5
)

func fitADC(c *Chip) {
	var (
		u                         = c.unit(0x40007000)
		started, end, stoppedNow  = u.event(0x100), u.event(0x104), u.event(0x114)
		enable, input, config     = u.setting(0x500, 0), u.setting(0x510, 0), u.setting(0x518, 0x20000)
		resolution, pointer, most = u.setting(0x5f0, 1), u.setting(0x62c, 0), u.setting(0x630, 0)
		result                    []byte
	)
	u.task(0x000, func() {
		if enable.value != 1 || most.value != 1 {
			c.refuse("the model has only an ADC that is enabled, with room for one result")
			return
		}
		c.after(convertTime, func() {
			result = c.memory("the ADC", pointer.value, 2)
			started.raise()
		})
	})
	u.task(0x004, func() {
		if result == nil || input.value == 0 || input.value > supplyInput || config.value&^0x70700 != 0 {
			c.refuse("the ADC was asked for a sample before its start, or of an input or in a mode that the model lacks")
			return
		}
		volts, to := c.Pins.supply, result
		if input.value != supplyInput {
			volts = c.Pins.sense(analogPins[input.value-1], false)
		}
		gain := [...]float64{1.0 / 6, 1.0 / 5, 1.0 / 4, 1.0 / 3, 0.5, 1, 2, 4}[config.value>>8&7]
		steps := float64(int(256) << (2 * (resolution.value % 4)))
		c.after([...]time.Duration{3, 5, 10, 15, 20, 40, 40, 40}[config.value>>16&7]*time.Microsecond+convertTime, func() {
			binary.LittleEndian.PutUint16(to, uint16(min(math.Round(volts*gain/referenceVolts*steps), steps-1)))
			end.raise()
		})
		result = nil
	})
	u.task(0x008, func() { c.after(convertTime, stoppedNow.raise) })
}

func fitThermometer(c *Chip) {
	var (
		u        = c.unit(0x4000c000)
		ready    = u.event(0x100)
		trims    []*register
		quarters int32
	)
	for i := range uint32(thermometerTrims) {
		trims = append(trims, u.setting(0x520+0x20*(i/6)+4*(i%6), 0))
	}
	u.status(0x508, func() uint32 { return uint32(quarters) })
	u.task(0x004, func() {})
	u.task(0x000, func() {
		c.Pins.mu.Lock()
		celsius := c.Pins.celsius
		c.Pins.mu.Unlock()
		// By erratum 66 it is wrong until it has been given the factory's calibration.
		for i, t := range trims {
			if t.value != trim(uint32(i)) {
				celsius += uncalibratedOff
				break
			}
		}
		c.after(temperatureTime, func() {
			quarters = int32(math.Round(4 * celsius))
			ready.raise()
		})
	})
}
