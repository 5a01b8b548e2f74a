//go:build firmware

// Package unicorn runs Cortex-M4 code in the Unicorn emulator, as an nrf52.CPU.
// It knows nothing of time or of what the registers do.
package unicorn

/*
#cgo LDFLAGS: -lunicorn
#include <stdlib.h>
#include "m4.h"
*/
import "C"

import (
	"fmt"
	"runtime/cgo"
	"unsafe"

	"github.com/recorp-net/recorp/internal/sim/nrf52"
)

type cpu struct {
	c *C.struct_cpu
}

// New returns a processor with erased flash, whose registers are on a bus.
func New(bus nrf52.Bus) (nrf52.CPU, error) {
	p := cpu{(*C.struct_cpu)(C.calloc(1, C.sizeof_struct_cpu))}
	p.c.handle = C.uintptr_t(cgo.NewHandle(bus))
	if err := C.m4_open(p.c); err != C.UC_ERR_OK {
		p.Close()
		return nil, fmt.Errorf("unicorn: %s", C.GoString(C.uc_strerror(err)))
	}
	return p, nil
}

func (p cpu) Flash() []byte { return unsafe.Slice((*byte)(&p.c.flash[0]), len(p.c.flash)) }
func (p cpu) RAM() []byte   { return unsafe.Slice((*byte)(&p.c.ram[0]), len(p.c.ram)) }

func (p cpu) Reset(stack, pc uint32)   { C.m4_reset(p.c, C.uint32_t(stack), C.uint32_t(pc)) }
func (p cpu) Count() uint64            { return uint64(p.c.count) }
func (p cpu) Limit(count uint64)       { p.c.limit = C.uint64_t(count) }
func (p cpu) Masked() bool             { return bool(C.m4_masked(p.c)) }
func (p cpu) Interrupt(handler uint32) { C.m4_interrupt(p.c, C.uint32_t(handler)) }

func (p cpu) Run() (nrf52.Stop, error) {
	if err := C.m4_run(p.c); err != C.UC_ERR_OK {
		return 0, fmt.Errorf("%s, in the block at %#x", C.GoString(C.uc_strerror(err)), p.c.pc)
	}
	return [...]nrf52.Stop{C.CPU_AT_LIMIT: nrf52.AtLimit, C.CPU_WFI: nrf52.AwaitsInterrupt, C.CPU_WFE: nrf52.AwaitsEvent, C.CPU_RETURNED: nrf52.Returned}[p.c.stop], nil
}

func (p cpu) Close() {
	C.m4_close(p.c)
	cgo.Handle(p.c.handle).Delete()
	C.free(unsafe.Pointer(p.c))
}

//export goRead
func goRead(handle C.uintptr_t, address C.uint32_t, size C.uint) C.uint32_t {
	return C.uint32_t(cgo.Handle(handle).Value().(nrf52.Bus).Read(uint32(address), int(size)))
}

//export goWrite
func goWrite(handle C.uintptr_t, address C.uint32_t, size C.uint, value C.uint32_t) {
	cgo.Handle(handle).Value().(nrf52.Bus).Write(uint32(address), int(size), uint32(value))
}
