package nrf52

import "math/bits"

// nvic is the interrupt controller. All interrupts have one priority, so none interrupts another.
type nvic struct {
	// These have a bit for each interrupt.
	lines, enabled, pending, active uint64
	// event is what WFE waits for.
	event            bool
	vectors, control *register
}

const sendEventOnPending = 1 << 4

func fitNVIC(c *Chip) {
	n := &c.nvic
	for word := range uint32(2) {
		shift := 32 * word
		c.at(0xe000e100+4*word, &register{write: func(v uint32) { n.enabled |= uint64(v) << shift }})
		c.at(0xe000e180+4*word, &register{write: func(v uint32) { n.enabled &^= uint64(v) << shift }})
		c.at(0xe000e280+4*word, &register{write: func(v uint32) { n.pending &^= uint64(v) << shift &^ n.lines }})
	}
	n.vectors, n.control = c.at(0xe000ed08, new(register)), c.at(0xe000ed10, new(register))
	c.at(0xe000ed0c, &register{write: func(v uint32) { c.resetting = v == 0x05fa0004 }})
}

func (n *nvic) setLine(irq uint32, high bool) {
	if n.lines &^= 1 << irq; high {
		n.lines |= 1 << irq
	}
	n.latch()
}

func (n *nvic) latch() {
	fresh := n.lines &^ n.active &^ n.pending
	n.pending |= fresh
	n.event = n.event || fresh != 0 && n.control.value&sendEventOnPending != 0
}

func (n *nvic) due() bool { return n.pending&n.enabled != 0 && n.active == 0 }

// wakes reports whether a sleep is over. That uses up the event.
func (n *nvic) wakes(sleep Stop) bool {
	if sleep == AwaitsInterrupt {
		return n.due()
	}
	had := n.event
	n.event = false
	return had
}

func (c *Chip) enterInterrupt() {
	n := &c.nvic
	irq := bits.TrailingZeros64(n.pending & n.enabled)
	n.active, n.pending = 1<<irq, n.pending&^(1<<irq)
	var handler uint32
	size := uint32(len(c.cpu.Flash()))
	if vector := n.vectors.value + 4*uint32(16+irq); vector <= size-4 {
		handler = c.flashWord(vector)
	}
	if handler&1 == 0 || handler >= size {
		c.refuse("an interrupt has no handler")
		return
	}
	c.skipTo(c.now() + interruptTime)
	c.cpu.Interrupt(handler)
}

func (c *Chip) leaveInterrupt() {
	c.skipTo(c.now() + interruptTime)
	c.nvic.active, c.nvic.event = 0, true
	c.nvic.latch()
}
