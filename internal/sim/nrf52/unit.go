package nrf52

import "fmt"

// register holds what is written to it, unless it has something else to do.
type register struct {
	value uint32
	read  func() uint32
	write func(uint32)
}

// Where every unit has these.
const (
	firstEvent = 0x100
	intenSet   = 0x304
	intenClear = 0x308
)

// unit is a peripheral. Its place gives its interrupt's number, and an event's place its bit.
type unit struct {
	*Chip
	base uint32
	// enabled and raised have a bit for each event.
	enabled, raised uint32
}

func (c *Chip) unit(base uint32) *unit {
	u := &unit{Chip: c, base: base}
	u.setAndClear(intenSet, &u.enabled, u.signal)
	return u
}

func (c *Chip) at(address uint32, r *register) *register {
	c.registers[address] = r
	return r
}

func (u *unit) setting(offset, initial uint32) *register {
	return u.at(u.base+offset, &register{value: initial})
}

func (u *unit) status(offset uint32, read func() uint32) {
	u.at(u.base+offset, &register{read: read, write: func(uint32) { u.refuse(fmt.Sprintf("%#x cannot be written", u.base+offset)) }})
}

func (u *unit) task(offset uint32, do func()) {
	u.at(u.base+offset, &register{write: func(v uint32) {
		if v&1 == 1 {
			do()
		}
	}})
}

// setAndClear adds a register that sets bits, and after it one that clears them.
func (u *unit) setAndClear(offset uint32, bits *uint32, changed func()) {
	read := func() uint32 { return *bits }
	u.at(u.base+offset, &register{read: read, write: func(v uint32) { *bits |= v; changed() }})
	u.at(u.base+offset+intenClear-intenSet, &register{read: read, write: func(v uint32) { *bits &^= v; changed() }})
}

func (u *unit) signal() { u.nvic.setLine(u.base>>12&0x3f, u.raised&u.enabled != 0) }

type event struct {
	*register
	unit         *unit
	address, bit uint32
}

func (u *unit) event(offset uint32) event {
	e := event{unit: u, address: u.base + offset, bit: 1 << ((offset - firstEvent) / 4)}
	e.register = u.at(e.address, &register{
		read: func() uint32 { return min(u.raised&e.bit, 1) },
		write: func(v uint32) {
			u.raised = u.raised&^e.bit | e.bit*(v&1)
			u.signal()
		},
	})
	return e
}

func (e event) set() { e.write(1) }

// raise sets the event, and sets off the tasks that are joined to it.
func (e event) raise() {
	e.set()
	e.unit.route(e.address)
}

func (c *Chip) find(address uint32, size int) *register {
	c.events.RunUntil(c.now())
	r := c.registers[address]
	if r == nil || size != 4 {
		c.refuse(fmt.Sprintf("there is no register of %d bytes at %#x", size, address))
		return new(register)
	}
	return r
}

// Read implements Bus.
func (c *Chip) Read(address uint32, size int) uint32 {
	r := c.find(address, size)
	if r.read != nil {
		return r.read()
	}
	return r.value
}

// Write implements Bus.
func (c *Chip) Write(address uint32, size int, value uint32) {
	c.find(address, size).store(value)
	c.setLimit()
}

func (r *register) store(value uint32) {
	if r.write == nil {
		r.value = value
	} else {
		r.write(value)
	}
}
