package frame

import (
	"encoding/binary"
	"errors"

	"github.com/recorp-net/recorp/slotclock"
)

// ErrMIC is the error for a frame that was not sealed with this key in this slot.
var ErrMIC = errors.New("the frame's MIC is wrong")

// companyID begins the 8 bytes that stand for a short address in a nonce.
const companyID = 0xba55ec << 40

func nonceOf(sender uint64, asn slotclock.ASN) (n nonce) {
	binary.BigEndian.PutUint64(n[5:], uint64(asn))
	binary.BigEndian.PutUint64(n[:], sender)
	return n
}

// Sender returns the 8 bytes that stand for the frame's sender in its nonce.
func (h Header) Sender() uint64 {
	if h.Src == Unassigned {
		return uint64(h.Joiner)
	}
	return companyID | uint64(h.PAN)<<16 | uint64(h.source())
}

// Seal secures, in place, a frame that Header.Append began, for the given slot.
// The caller must never seal two frames with one sender and slot.
//
// Zeros after the message bring a short frame up to MinPSDU. That happens only to
// a hello, whose message is not read, and a reply of batch 0, whose records are not.
func (c *Cipher) Seal(psdu []byte, asn slotclock.ASN) []byte {
	for len(psdu)+micSize+FCS < MinPSDU {
		psdu = append(psdu, 0)
	}
	h, payload, secret, _ := parseHeader(psdu)
	if !secret {
		payload = nil
	}
	n := nonceOf(h.Sender(), asn)
	mic := c.seal(&n, psdu[:len(psdu)-len(payload)], payload)
	return append(psdu, mic[:]...)
}

// Open checks a frame against the slot that it came in, and returns its message.
// It decrypts into buf.
func (c *Cipher) Open(buf *[MaxFrame]byte, psdu []byte, asn slotclock.ASN) (Header, []byte, error) {
	h, rest, secret, err := parseHeader(psdu)
	if err != nil || len(rest) <= micSize {
		return h, nil, ErrMalformed
	}
	start, end := len(psdu)-len(rest), len(psdu)-micSize
	copy(buf[:], psdu)
	public := end
	if secret {
		public = start
	}
	if n := nonceOf(h.Sender(), asn); !c.open(&n, buf[:public], buf[public:end], psdu[end:]) {
		return h, nil, ErrMIC
	}
	msg, err := h.dispatch(buf[start:end], secret)
	return h, msg, err
}
