package nrf52

import (
	"crypto/aes"
	"crypto/cipher"
	"time"
)

const (
	blockTime = 7200 * time.Nanosecond
	// lookTime is one turn of a loop that waits for an event.
	lookTime                    = 160 * time.Nanosecond
	randomStart, randomByteTime = 128 * time.Microsecond, 120 * time.Microsecond
)

func fitCipher(c *Chip) {
	var (
		u            = c.unit(0x4000e000)
		end, failed  = u.event(0x100), u.event(0x104)
		pointer      = u.setting(0x504, 0)
		key          [aes.BlockSize]byte
		block        cipher.Block
		finishes     time.Duration
		busy         bool
		storedEnding = end.read
	)
	timer := c.events.NewTimer(func() {
		data := c.memory("the AES unit", pointer.value, 3*aes.BlockSize)
		if block == nil || key != [aes.BlockSize]byte(data) {
			key = [aes.BlockSize]byte(data)
			block, _ = aes.NewCipher(key[:]) // the size is right
		}
		block.Encrypt(data[2*aes.BlockSize:], data[aes.BlockSize:])
		busy = false
		end.raise()
	})
	u.task(0x000, func() {
		busy, finishes = true, c.events.Now()+blockTime
		timer.Set(finishes)
	})
	u.task(0x004, func() {
		if timer.Stop(); busy {
			busy = false
			failed.raise()
		}
	})
	// Firmware that looks too soon is taken to go on looking, which spares running that loop.
	end.read = func() uint32 {
		if busy && storedEnding() == 0 {
			c.skipTo(finishes + lookTime)
			c.events.RunUntil(c.now())
			c.setLimit()
		}
		return storedEnding()
	}
}

func fitRandom(c *Chip) {
	var (
		u     = c.unit(0x4000d000)
		ready = u.event(0x100)
		value uint32
		again func(time.Duration)
	)
	timer := c.events.NewTimer(func() {
		value = c.random.Uint32() % 256
		ready.raise()
		again(randomByteTime)
	})
	again = func(d time.Duration) { timer.Set(c.events.Now() + d) }
	u.setting(0x504, 0)
	u.status(0x508, func() uint32 { return value })
	u.task(0x000, func() { again(randomStart + randomByteTime) })
	u.task(0x004, timer.Stop)
}
