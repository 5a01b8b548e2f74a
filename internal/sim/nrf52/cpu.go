package nrf52

// Bus has the registers.
type Bus interface {
	Read(address uint32, size int) uint32
	Write(address uint32, size int, value uint32)
}

// CPU is a Cortex-M4 with no interrupt controller and no sense of time.
type CPU interface {
	// Flash begins at 0, and RAM at RAMStart.
	Flash() []byte
	RAM() []byte
	Reset(stack, pc uint32)
	// Count is the instructions so far. Run stops soon after it has reached the Limit, which the bus may change meanwhile.
	Count() uint64
	Limit(count uint64)
	Run() (Stop, error)
	Masked() bool
	// Interrupt calls a handler. When that has returned, the processor goes on where it was.
	Interrupt(handler uint32)
	Close()
}

// RAMStart is the address of the first byte of RAM.
const RAMStart = 0x20000000

// Stop says why a CPU has stopped.
type Stop int

// The reasons.
const (
	AtLimit Stop = iota
	AwaitsInterrupt
	AwaitsEvent
	Returned
)
