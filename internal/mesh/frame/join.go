package frame

import (
	"encoding/binary"

	"github.com/recorp-net/recorp/slotclock"
)

// Join is a node's request to join. The challenge is fresh each time the node
// has lost the gateway's time.
type Join struct {
	PAN       PAN
	Epoch     Epoch
	Node      EUI64
	Challenge uint64
	// Protocol goes into the session key, so the gateway learns it from the MIC. Zero stands for 1.
	Protocol uint8
}

// Session derives the key for this one request and for the accepts that answer
// it. A node cannot check the time before it has joined, so no nonce is ever
// used with the join key itself.
func (j Join) Session(joinKey Key) *Cipher {
	var session Key
	block := appendUint(appendUint(session[:0], j.Challenge, 8), uint64(j.Epoch), 4)
	NewCipher(joinKey).block.Encrypt(session[:], appendUint(appendUint(block, uint64(j.PAN), 2), uint64(max(j.Protocol, 1)), 2))
	return NewCipher(session)
}

// Seal returns the request's frame for a slot, appended to b. It is for one member to pass on, or for any.
func (j Join) Seal(b []byte, session *Cipher, to Addr, asn slotclock.ASN) []byte {
	h := Header{Kind: KindJoin, Seq: uint8(asn), PAN: j.PAN, Dst: to, Src: Unassigned, KeyIndex: 1, Joiner: j.Node, Challenge: j.Challenge}
	return session.Seal(h.Append(b), asn)
}

// MICOf returns a sealed frame's MIC.
func MICOf(psdu []byte) uint32 { return binary.LittleEndian.Uint32(psdu[len(psdu)-micSize:]) }

// Accept gives a node its address and a network key.
type Accept struct {
	Addr     Addr
	KeyIndex uint8
	Key      Key
}

// AcceptSize is the length of a SealedAccept.
const AcceptSize = 4 + 2 + 1 + 16 + micSize

// SealedAccept is the low 32 bits of the ASN in its nonce, the encrypted accept
// and the MIC. It does not say whom it is for.
type SealedAccept [AcceptSize]byte

// Seal secures the accept. The caller must never use one session and slot twice.
func (a Accept) Seal(session *Cipher, asn slotclock.ASN) (s SealedAccept) {
	b := append(append(appendUint(appendUint(s[:0], uint64(asn), 4), uint64(a.Addr), 2), a.KeyIndex), a.Key[:]...)
	n := nonceOf(companyID, asn)
	mic := session.seal(&n, nil, b[4:])
	copy(s[len(b):], mic[:])
	return s
}

// FindAccept looks for a session's accept in the cargo, of kind CargoAccepts,
// of the flood that began at asn.
func FindAccept(cargo []byte, session *Cipher, asn slotclock.ASN) (Accept, bool) {
	for ; len(cargo) >= AcceptSize; cargo = cargo[AcceptSize:] {
		s := SealedAccept(cargo)
		age := int32(uint32(asn) - binary.LittleEndian.Uint32(s[:]))
		n, body := nonceOf(companyID, asn-slotclock.ASN(age)), s[4:AcceptSize-micSize]
		if !session.open(&n, nil, body, s[AcceptSize-micSize:]) {
			continue
		}
		a := Accept{Addr: Addr(binary.LittleEndian.Uint16(body)), KeyIndex: body[2], Key: Key(body[3:])}
		return a, a.Addr != Gateway && a.Addr <= MaxAddr
	}
	return Accept{}, false
}
