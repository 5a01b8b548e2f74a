// Package frame owns the bytes on the air: IEEE 802.15.4 data frames, their
// security, and the fixed binary messages inside them. It knows nothing of when
// they are sent or of which key is in force.
//
// A frame here has no FCS, because the radio adds and checks it.
package frame

import "errors"

// Addr is a node's short address, which the network manager assigns.
type Addr uint16

// Addresses with a fixed meaning.
const (
	Gateway Addr = 0
	// MaxAddr is the highest that a node can have.
	MaxAddr Addr = 0x7ffd
	// Unassigned is the address of a node that has not joined. Its frames carry
	// its EUI-64 instead.
	Unassigned Addr = 0xfffe
	Broadcast  Addr = 0xffff
	// secondStep is set in the source address of a frame in a slot's second half.
	secondStep Addr = 0x8000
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
	KindHello
	// KindNotices is a call that only the sender's parent takes.
	KindNotices
	// KindFull is a reply that did not take the request's parcels. It and the rest are of protocol 2.
	KindFull
	KindPoll
	KindAnswer
	KindKnock
	// KindMore is a reply whose bundle left no room for the records that wait.
	KindMore
	kindEnd
)

// public reports whether a node without the key must be able to read the message.
func (k Kind) public() bool { return k == KindBeacon || k == KindJoin }

// Sizes in bytes.
const (
	// MaxPSDU is the longest frame at 2.4 GHz, FCS included, and MaxFrame the
	// longest on any PHY. Only a sample makes a frame longer than MaxPSDU.
	MaxPSDU  = 127
	MaxFrame = 1023
	// MinPSDU is the shortest frame that is sent, FCS included. OpenThread parses
	// each frame that it has sent as if it had a frame counter, and on a shorter
	// one hangs or restarts.
	MinPSDU = 21
	FCS     = 2
	micSize = 4
	// Overhead is what a frame between joined nodes adds to its message: the
	// MAC and security headers, the dispatch byte, the MIC and the FCS.
	Overhead = 9 + 2 + 1 + micSize + FCS
)

// Frame control of a secured 2015 data frame with a compressed PAN ID, a short
// destination and no request for an acknowledgement.
const (
	controlShortSource    = 0xa849
	controlExtendedSource = 0xe849
)

// Security control: no frame counter, the ASN in the nonce and a 32-bit MIC.
const (
	securityPublic = 0x69
	securitySecret = 0x6d
	// securityJoin has an 8-byte key source as well as a key index.
	securityJoin = 0x79
)

// The dispatch byte holds the format's version above the kind. Its top two bits
// are zero, which 6LoWPAN keeps for frames that are not its own.
const (
	dispatchVersion = 1 << 4
	dispatchKind    = 0x0f
)

// ErrMalformed is the error for bytes that are no message of this format.
var ErrMalformed = errors.New("malformed frame")

// Header is a frame's addressing, key and kind.
type Header struct {
	Kind     Kind
	Seq      uint8
	PAN      PAN
	Dst, Src Addr
	// Second marks a frame of a slot's second step, which needs its own nonce.
	Second   bool
	KeyIndex uint8
	// Joiner is the sender when Src is Unassigned, and Challenge what its key was derived with.
	Joiner    EUI64
	Challenge uint64
}

func (h Header) source() Addr {
	if h.Second {
		return h.Src | secondStep
	}
	return h.Src
}

// Append adds the header to b. The message follows it, and Cipher.Seal ends the frame.
func (h Header) Append(b []byte) []byte {
	control, security := uint64(controlShortSource), byte(securitySecret)
	if h.Src == Unassigned {
		control = controlExtendedSource
	} else if h.Kind.public() {
		security = securityPublic
	}
	b = append(appendUint(b, control, 2), h.Seq)
	b = appendUint(appendUint(b, uint64(h.PAN), 2), uint64(h.Dst), 2)
	if h.Src == Unassigned {
		b = appendUint(append(appendUint(b, uint64(h.Joiner), 8), securityJoin), h.Challenge, 8)
	} else {
		b = append(appendUint(b, uint64(h.source()), 2), security)
	}
	return append(b, h.KeyIndex, dispatchVersion|byte(h.Kind))
}

// parseHeader reads all of a header but its kind, and returns the bytes from
// the dispatch on and whether they are encrypted.
func parseHeader(psdu []byte) (h Header, rest []byte, secret bool, err error) {
	r := reader{rest: psdu}
	control := r.uint(2)
	h = Header{Seq: uint8(r.uint(1)), PAN: PAN(r.uint(2)), Dst: Addr(r.uint(2))}
	switch control {
	case controlShortSource:
		source, security := Addr(r.uint(2)), r.uint(1)
		h.Src, h.Second, secret = source&^secondStep, source&secondStep != 0, security == securitySecret
		r.require(h.Src <= MaxAddr && (secret || security == securityPublic))
	case controlExtendedSource:
		h.Src, h.Joiner = Unassigned, EUI64(r.uint(8))
		r.require(r.uint(1) == securityJoin)
		h.Challenge = r.uint(8)
	default:
		r.require(false)
	}
	h.KeyIndex = uint8(r.uint(1))
	r.require(len(r.rest) > 0 && len(psdu)+FCS <= MaxFrame)
	return h, r.rest, secret, r.err
}

// dispatch reads the kind from a payload in the clear, and returns the message.
func (h *Header) dispatch(payload []byte, secret bool) ([]byte, error) {
	h.Kind = Kind(payload[0] & dispatchKind)
	known := payload[0]&^dispatchKind == dispatchVersion && h.Kind >= KindBeacon && h.Kind < kindEnd
	if !known || h.Kind.public() == secret || (h.Kind == KindJoin) != (h.Src == Unassigned) {
		return nil, ErrMalformed
	}
	return payload[1:], nil
}

// Peek reads a frame without a key, so nothing that it returns can be trusted.
// An encrypted frame has no kind and no message.
func Peek(psdu []byte) (Header, []byte, error) {
	h, rest, secret, err := parseHeader(psdu)
	switch {
	case err != nil || len(rest) <= micSize:
		return h, nil, ErrMalformed
	case secret:
		return h, nil, nil
	}
	msg, err := h.dispatch(rest[:len(rest)-micSize], false)
	return h, msg, err
}
