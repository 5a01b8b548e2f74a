//go:build firmware

package hostcore

/*
#include "glue.h"
*/
import "C"

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"runtime/cgo"
	"unsafe"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

func nodeOf(handle C.uintptr_t) *node { return cgo.Handle(handle).Value().(*node) }

func bytesOf(p *C.uint8_t, size C.size_t) []byte { return unsafe.Slice((*byte)(p), size) }

func (n *node) off() {
	if n.sending {
		panic(fmt.Sprintf("at %v the core of node %q cut its own frame short", n.Queue.Now(), n.Name))
	}
	n.channel = 0
	n.tuner.Stop()
	n.Radio.Cancel()
	n.Radio.Off()
}

//export goOff
func goOff(handle C.uintptr_t) { nodeOf(handle).off() }

//export goListen
func goListen(handle C.uintptr_t, channel C.uint8_t, from C.int64_t) C.int64_t {
	n := nodeOf(handle)
	if n.channel != radio.Channel(channel) {
		n.off()
		n.channel = radio.Channel(channel)
		n.tuner.Set(n.Radio.When(radioTime(from)))
	}
	return max(from, micros(n.Radio.Now()))
}

//export goSend
func goSend(handle C.uintptr_t, frame *C.uint8_t, size C.size_t, channel C.uint8_t, at C.int64_t, check C.bool) C.bool {
	n := nodeOf(handle)
	if n.off(); n.Radio.Now().Add(timing.Preamble) > radioTime(at) {
		return false
	}
	n.channel, n.sending = radio.Channel(channel), true
	n.Radio.Send(bytesOf(frame, size), n.channel, radioTime(at), bool(check))
	return true
}

//export goBusy
func goBusy(handle C.uintptr_t) C.bool {
	n := nodeOf(handle)
	_, receiving := n.Radio.ReceivingUntil()
	return C.bool(n.sending || receiving)
}

// ciphers keeps the last key's schedule, since a node seldom changes keys.
type ciphers struct {
	key   [aes.BlockSize]byte
	block cipher.Block
}

//export goEncrypt
func goEncrypt(handle C.uintptr_t, block *C.uint8_t) {
	c, b := &nodeOf(handle).ciphers, bytesOf(block, 3*aes.BlockSize)
	if key := [aes.BlockSize]byte(b); c.block == nil || key != c.key {
		c.key = key
		c.block, _ = aes.NewCipher(c.key[:]) // the size is right
	}
	c.block.Encrypt(b[2*aes.BlockSize:], b[aes.BlockSize:])
}

//export goSample
func goSample(handle C.uintptr_t, tag C.uint32_t, instance C.int64_t, packet *C.uint8_t, size C.size_t) C.size_t {
	return C.size_t(nodeOf(handle).App.Sample(&policy.Flow{Tag: policy.Tag(tag)}, policy.Instance(instance), bytesOf(packet, size)))
}

//export goDeliver
func goDeliver(handle C.uintptr_t, tag C.uint32_t, instance, asn C.int64_t, packet *C.uint8_t, size C.size_t) {
	nodeOf(handle).App.Deliver(&policy.Flow{Tag: policy.Tag(tag)}, policy.Instance(instance), slotclock.ASN(asn), bytesOf(packet, size))
}
