//go:build firmware

// Package hostcore runs the firmware's core, built for this machine with sanitizers,
// as a field node of the virtual plant. Its processor takes no time. It links
// against a library that 'make -C firmware host' builds.
package hostcore

/*
#cgo LDFLAGS: ${SRCDIR}/../../../firmware/build/host/libcore.a -fsanitize=address -fsanitize=undefined
#include <stdlib.h>
#include "glue.h"
*/
import "C"

import (
	"fmt"
	"runtime/cgo"
	"time"
	"unsafe"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// workTime is how long the background takes over a job.
const workTime = 3 * time.Millisecond

type node struct {
	sim.Board
	handle             cgo.Handle
	glue               *C.struct_glue
	alarm, work, tuner *vtime.Timer
	working, sending   bool
	// channel is the one that the radio listens on or is about to, or 0 while it is off.
	channel radio.Channel
	ciphers ciphers
}

// Start is for sim.Config.Firmware. It leaves a node that speaks only protocol 1 to the mesh's own code.
func Start(b sim.Board) sim.Program {
	if b.Protocol1 {
		return nil
	}
	n := &node{Board: b}
	n.handle = cgo.NewHandle(n)
	n.alarm = b.Queue.NewTimer(func() { n.call(C.GLUE_WAKE, air.Frame{}) })
	n.tuner = b.Queue.NewTimer(func() { b.Radio.Listen(n.channel) })
	n.work = b.Queue.NewTimer(func() {
		n.working = false
		n.call(C.GLUE_WORK, air.Frame{})
	})
	b.Radio.OnReceive = func(f air.Frame) { n.call(C.GLUE_RECEIVE, f) }
	b.Radio.OnSent = func(sent bool) {
		if n.sending = false; !sent {
			n.call(C.GLUE_UNSENT, air.Frame{})
		}
	}
	config := C.struct_glue_config{eui: C.uint64_t(b.EUI), pan: C.uint16_t(b.PAN), battery: C.bool(b.Battery), memory: C.uint32_t(b.Memory)}
	for _, c := range b.Scan {
		config.channels |= 1 << c
	}
	for i, k := range b.JoinKey {
		config.join_key[i], config.seed[i] = C.uint8_t(k), C.uint8_t(b.Rand.Uint32())
	}
	n.glue = C.glue_start(C.uintptr_t(n.handle), config, micros(b.Radio.Now()))
	n.call(C.GLUE_WAKE, air.Frame{})
	return n
}

func micros(t slotclock.RadioTime) C.int64_t { return C.int64_t(time.Duration(t).Microseconds()) }

func radioTime(t C.int64_t) slotclock.RadioTime {
	return slotclock.RadioTime(time.Duration(t) * time.Microsecond)
}

// call panics if the core is ever late, since nothing here can hold it up.
func (n *node) call(call C.enum_glue_call, f air.Frame) bool {
	r := C.glue_call(n.glue, call, micros(n.Radio.Now()), (*C.uint8_t)(unsafe.SliceData(f.PSDU)), C.size_t(len(f.PSDU)), C.int8_t(f.RSSI), micros(f.At))
	if r.missed > 0 {
		panic(fmt.Sprintf("at %v the core of node %q missed a deadline", n.Queue.Now(), n.Name))
	}
	n.alarm.Set(n.Radio.When(radioTime(r.alarm)))
	n.Radio.SetAddress(uint16(r.address))
	if bool(r.has_work) && !n.working {
		n.working = true
		n.work.Set(n.Queue.Now() + workTime)
	}
	return bool(r.answer)
}

func (n *node) Alarm(data []byte) { n.call(C.GLUE_ALARM, air.Frame{PSDU: data}) }
func (n *node) Send(data []byte)  { n.call(C.GLUE_MESSAGE, air.Frame{PSDU: data}) }
func (n *node) Leave() bool       { return n.call(C.GLUE_LEAVE, air.Frame{}) }

func (n *node) Stop() {
	n.alarm.Stop()
	n.work.Stop()
	n.tuner.Stop()
	n.handle.Delete()
	C.free(unsafe.Pointer(n.glue))
}
