// Package frame owns the bytes on the air: IEEE 802.15.4 data frames and the
// fixed binary messages inside them. It knows nothing of when they are sent.
//
// A frame here has no FCS, because the radio adds and checks it.
package frame

import (
	"encoding/binary"
	"errors"
)

// Addr is a node's short address, which the network manager assigns.
type Addr uint16

// Addresses with a fixed meaning.
const (
	Gateway Addr = 0
	// Unassigned is the address of a node that has not joined. Its frames carry
	// its EUI-64 instead.
	Unassigned Addr = 0xfffe
	Broadcast  Addr = 0xffff
)

// EUI64 is a node's hardware address.
type EUI64 uint64

// PAN tells one network's frames from another's.
type PAN uint16

// Kind says which message a frame holds.
type Kind uint8

// The kinds of message.
const (
	KindBeacon Kind = iota + 1
	KindRequest
	KindReply
	KindJoin
	KindCall
	kindEnd
)

// Sizes in bytes.
const (
	// MaxPSDU is the longest frame at 2.4 GHz, FCS included, and MaxFrame the
	// longest on any PHY. Only a sample makes a frame longer than MaxPSDU.
	MaxPSDU  = 127
	MaxFrame = 1023
	FCS      = 2
	// Overhead is what a frame between joined nodes adds to its message: the
	// MAC header, the dispatch byte and the FCS.
	Overhead = 9 + 1 + FCS
)

// Frame control of a 2015 data frame with a compressed PAN ID, a short
// destination and no request for an acknowledgement.
const (
	controlShortSource    = 0xa841
	controlExtendedSource = 0xe841
)

// The dispatch byte holds the format's version above the kind. Its top two bits
// are zero, which 6LoWPAN keeps for frames that are not its own.
const (
	dispatchVersion = 1 << 4
	dispatchKind    = 0x0f
)

// ErrMalformed is the error for bytes that are no message of this format.
var ErrMalformed = errors.New("malformed frame")

// Header is a frame's addressing and kind.
type Header struct {
	Kind     Kind
	Seq      uint8
	PAN      PAN
	Dst, Src Addr
	// Joiner is the sender when Src is Unassigned.
	Joiner EUI64
}

// Append adds the header to b. The message follows it.
func (h Header) Append(b []byte) []byte {
	control := uint16(controlShortSource)
	if h.Src == Unassigned {
		control = controlExtendedSource
	}
	b = binary.LittleEndian.AppendUint16(b, control)
	b = append(b, h.Seq)
	b = binary.LittleEndian.AppendUint16(b, uint16(h.PAN))
	b = binary.LittleEndian.AppendUint16(b, uint16(h.Dst))
	if h.Src == Unassigned {
		b = binary.LittleEndian.AppendUint64(b, uint64(h.Joiner))
	} else {
		b = binary.LittleEndian.AppendUint16(b, uint16(h.Src))
	}
	return append(b, dispatchVersion|byte(h.Kind))
}

// Parse splits a frame into its header and message.
func Parse(psdu []byte) (Header, []byte, error) {
	r := reader{rest: psdu}
	control := r.uint(2)
	h := Header{Seq: uint8(r.uint(1)), PAN: PAN(r.uint(2)), Dst: Addr(r.uint(2))}
	switch control {
	case controlShortSource:
		h.Src = Addr(r.uint(2))
		r.require(h.Src < Unassigned)
	case controlExtendedSource:
		h.Src, h.Joiner = Unassigned, EUI64(r.uint(8))
	default:
		r.require(false)
	}
	dispatch := byte(r.uint(1))
	h.Kind = Kind(dispatch & dispatchKind)
	r.require(dispatch&^dispatchKind == dispatchVersion && h.Kind >= KindBeacon && h.Kind < kindEnd)
	r.require((h.Kind == KindJoin) == (h.Src == Unassigned) && len(psdu)+FCS <= MaxFrame)
	return h, r.rest, r.err
}
