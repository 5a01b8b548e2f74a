// Package fountain cuts a message into fragments for the flood and puts it
// together again. The first fragments are the message itself and every later
// one is an XOR of some of them, so that one fragment repairs different gaps at
// different nodes and no node has to say which it missed. A node needs on
// average under two fragments more than the message has blocks. The package
// knows nothing of the message.
package fountain

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"fmt"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// Sizes in bytes. A fragment's header holds the message's hash, the message's
// size and the fragment's index.
const (
	headerSize = 4 + 2 + 2
	BlockSize  = frame.MaxCargo - headerSize
	MaxMessage = 1<<16 - 1
)

// identity tells one message's fragments from another's.
type identity struct {
	hash uint32
	size uint16
}

func identify(message []byte) identity {
	sum := sha256.Sum256(message)
	return identity{binary.LittleEndian.Uint32(sum[:]), uint16(len(message))}
}

func (id identity) blocks() int { return (int(id.size) + BlockSize - 1) / BlockSize }

// selection returns bits 64*word to 64*word+63 of the set of blocks that a
// fragment is the XOR of.
func (id identity) selection(index uint16, word int) uint64 {
	blocks := id.blocks()
	if int(index) < blocks {
		if int(index)/64 != word {
			return 0
		}
		return 1 << (index % 64)
	}
	bits := Mix(uint64(id.hash)<<32 | uint64(index)<<16 | uint64(word))
	if left := blocks - 64*word; left < 64 {
		bits &= 1<<left - 1
	}
	// An empty set would waste a flood, and short messages often draw one.
	if bits == 0 && blocks <= 64 {
		return 1 << (int(index) % blocks)
	}
	return bits
}

// Mix is the SplitMix64 output function, the protocol's source of numbers that
// look random and that every node can work out.
func Mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Encoder gives the fragments of one message. It never changes once made.
type Encoder struct {
	id     identity
	padded []byte
}

// NewEncoder prepares a message of 1 to MaxMessage bytes.
func NewEncoder(message []byte) (*Encoder, error) {
	if len(message) == 0 || len(message) > MaxMessage {
		return nil, fmt.Errorf("%d bytes cannot be flooded: the limit is %d", len(message), MaxMessage)
	}
	e := &Encoder{id: identify(message)}
	e.padded = make([]byte, e.id.blocks()*BlockSize)
	copy(e.padded, message)
	return e, nil
}

// Blocks is the least number of fragments that give the message.
func (e *Encoder) Blocks() int { return e.id.blocks() }

// Append adds a fragment to b.
func (e *Encoder) Append(b []byte, index uint16) []byte {
	b = binary.LittleEndian.AppendUint32(b, e.id.hash)
	b = binary.LittleEndian.AppendUint16(b, e.id.size)
	b = binary.LittleEndian.AppendUint16(b, index)
	var sum [BlockSize]byte
	var bits uint64
	for i := range e.Blocks() {
		if i%64 == 0 {
			bits = e.id.selection(index, i/64)
		}
		if bits>>(i%64)&1 == 1 {
			subtle.XORBytes(sum[:], sum[:], e.padded[i*BlockSize:])
		}
	}
	return append(b, sum[:]...)
}
