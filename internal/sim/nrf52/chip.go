// Package nrf52 owns a model of the nRF52840 on the virtual air: the units that
// the firmware uses, their interrupts, and the time that instructions take. It
// refuses what a chip would refuse, and any register that it does not know. It
// knows nothing of the protocol, and its processor comes from elsewhere.
package nrf52

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

const (
	// An instruction takes two cycles at 64 MHz, which is 125 ns for 4.
	instructions, instructionsTime = 4, 125 * time.Nanosecond
	// interruptTime is 12 cycles, to enter a handler or to leave one.
	interruptTime = 188 * time.Nanosecond
	// wakeTime is what a processor that sleeps needs to start its clock.
	wakeTime = 3 * time.Microsecond
	// A chip runs ahead of the plant by at most lookahead, which is less than the
	// delay of a frame's end event. So the air never tells it of anything too late.
	lookahead = 20 * time.Microsecond
	// unwritten is what RAM holds at first.
	unwritten = 0xa5
)

// Board is what a chip is soldered to, and what outlasts its power.
type Board struct {
	// Image is in flash from Start, where the bootloader finds its vectors.
	Start uint32
	Image []byte
	Pins  Pins
	// OnUSB has the chip's own regulator supply it.
	OnUSB bool
	// CrystalStart is how long the fast crystal takes, and 0 stands for what Nordic allows.
	CrystalStart time.Duration
	Figures

	// regulatorSet is in the UICR. It has the bits that have been programmed.
	regulatorSet uint32
}

// Figures are totals over all the times that a board has had power.
type Figures struct {
	// Refusal is the first thing that the firmware did wrong. The chip stops there.
	Refusal error
	// Running is the processor's time, and Awake that in which it or the fast crystal ran.
	Running, Awake, RadioOn time.Duration
	Frames, Replies, Resets int
	// Turnaround is the longest from a request's last bit until its reply was ready, and
	// ReplyError the most by which a reply's time was not 500 µs after that bit.
	Turnaround, ReplyError time.Duration
	// Stack is the most bytes of it in use, once the chip has stopped.
	Stack int
}

// Chip is an nRF52840 that has power.
type Chip struct {
	*Board
	plant  *vtime.Queue
	timer  *vtime.Timer
	air    *air.Radio
	random *rand.Rand
	cpu    CPU

	// events are the units' own. The processor's time is since, plus that of the instructions after counted.
	events  *vtime.Queue
	since   time.Duration
	counted uint64
	horizon time.Duration
	sleep   Stop
	// accounted is the time up to which Figures has the chip's.
	accounted time.Duration
	resetting bool

	registers map[uint32]*register
	nvic      nvic
	ppi       ppi
	clocks    clocks
	counter   counter
	// modulated has a bit for each pin that PWM has taken over.
	modulated uint64
}

// PowerOn starts a chip, which has the radio to itself. Its slow crystal's error is drawn from random.
func PowerOn(b *Board, plant *vtime.Queue, radio *air.Radio, random *rand.Rand, newCPU func(Bus) (CPU, error)) (c *Chip, err error) {
	c = &Chip{Board: b, plant: plant, air: radio, random: random, since: plant.Now(), accounted: plant.Now()}
	if c.cpu, err = newCPU(c); err != nil {
		return nil, err
	}
	flash, ram := c.cpu.Flash(), c.cpu.RAM()
	for i := range flash {
		flash[i] = 0xff
	}
	for i := range ram {
		ram[i] = unwritten
	}
	copy(flash[b.Start:], b.Image)
	c.timer = plant.NewTimer(c.advance)
	c.reset()
	c.timer.Set(plant.Now())
	return c, nil
}

func (c *Chip) reset() {
	c.events, c.registers, c.nvic, c.ppi = new(vtime.Queue), map[uint32]*register{}, nvic{}, ppi{}
	c.events.RunUntil(c.now())
	c.sleep, c.resetting = AtLimit, false
	c.Pins.release()
	c.onAir(c.air.Off)
	for _, fit := range []func(*Chip){fitSystem, fitNVIC, fitPPI, fitClocks, fitRTC, fitTimer, fitRadio, fitCipher, fitRandom, fitWatchdog, fitPins, fitPWM, fitADC, fitThermometer} {
		fit(c)
	}
	c.cpu.Reset(c.flashWord(c.Start), c.flashWord(c.Start+4))
}

// PowerOff ends the chip. It leaves the radio as it is.
func (c *Chip) PowerOff() {
	c.account(max(c.plant.Now(), c.accounted))
	c.timer.Stop()
	c.Pins.release()
	// The stack is the lowest thing in RAM, so its top is the first vector.
	ram, unused := c.cpu.RAM(), 0
	for unused < len(ram) && ram[unused] == unwritten {
		unused++
	}
	c.Stack = max(c.Stack, int(c.flashWord(c.Start)-RAMStart)-unused)
	c.cpu.Close()
	c.cpu = nil
}

// Word reads RAM, as a debugger would.
func (c *Chip) Word(address uint32) uint32 {
	return binary.LittleEndian.Uint32(c.cpu.RAM()[address-RAMStart:])
}

func (c *Chip) flashWord(address uint32) uint32 {
	return binary.LittleEndian.Uint32(c.cpu.Flash()[address:])
}

// memory is for the units that read and write RAM by themselves.
func (c *Chip) memory(unit string, address uint32, size int) []byte {
	ram := c.cpu.RAM()
	if address < RAMStart || int(address-RAMStart)+size > len(ram) {
		c.refuse(fmt.Sprintf("%s cannot reach %#x, which is not in RAM", unit, address))
		return make([]byte, size)
	}
	return ram[address-RAMStart:][:size]
}

func (c *Chip) refuse(what string) {
	if c.Refusal == nil {
		c.Refusal = fmt.Errorf("at %v: %s", c.events.Now(), what)
	}
	c.cpu.Limit(0)
}

func (c *Chip) now() time.Duration {
	return c.since + time.Duration(c.cpu.Count()-c.counted)*instructionsTime/instructions
}

// skipTo lets time pass with no instructions.
func (c *Chip) skipTo(t time.Duration) { c.since, c.counted = max(t, c.now()), c.cpu.Count() }

// account is called before the processor or the crystal starts or stops.
func (c *Chip) account(now time.Duration) {
	passed := max(now-c.accounted, 0)
	if c.accounted += passed; c.sleep == AtLimit {
		c.Running += passed
	}
	if c.sleep == AtLimit || c.clocks.fast != stopped {
		c.Awake += passed
	}
}

// after has a unit do something later.
func (c *Chip) after(d time.Duration, fn func()) { c.events.At(c.events.Now()+d, fn) }

// onAir does something to the air when the plant has reached the chip's time.
func (c *Chip) onAir(fn func()) {
	c.plant.At(c.events.Now(), func() {
		if c.cpu != nil {
			fn()
		}
	})
}

// setLimit has the processor stop for the next thing that may interrupt it.
func (c *Chip) setLimit() {
	until := c.horizon
	if due, ok := c.events.NextDue(); ok {
		until = min(until, due)
	}
	if c.nvic.due() || c.resetting || c.Refusal != nil {
		until = 0
	}
	c.cpu.Limit(c.cpu.Count() + uint64(max((until-c.now())*instructions/instructionsTime, 1)))
}

func (c *Chip) advance() {
	for c.horizon = c.plant.Now() + lookahead; c.Refusal == nil; {
		if c.resetting {
			c.Resets++
			c.reset()
		}
		due, ok := c.events.NextDue()
		switch {
		case c.sleep == AtLimit && c.now() >= c.horizon:
			c.timer.Set(c.now())
			return
		case c.sleep == AtLimit:
			c.execute()
		case c.nvic.wakes(c.sleep):
			c.account(c.events.Now())
			c.skipTo(c.events.Now() + wakeTime)
			c.sleep = AtLimit
		case !ok:
			return
		case due > c.horizon:
			c.timer.Set(due)
			return
		default:
			c.events.Step(due)
		}
	}
}

func (c *Chip) execute() {
	if c.nvic.due() && !c.cpu.Masked() {
		c.enterInterrupt()
	}
	c.setLimit()
	stop, err := c.cpu.Run()
	c.events.RunUntil(c.now())
	switch {
	case err != nil:
		c.refuse(err.Error())
	case stop == Returned:
		c.leaveInterrupt()
	case stop != AtLimit && !c.nvic.wakes(stop):
		c.account(c.now())
		c.sleep = stop
	}
}
