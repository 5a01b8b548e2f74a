// Package record owns the messages that nodes send to the network manager, and
// the queue in which they wait for a ride. Relays read only a record's header.
// The package knows nothing of slots or frames' timing.
package record

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// Kind says what a record holds. A lower kind is sent first.
type Kind uint8

// The kinds of record.
const (
	KindAlarm Kind = iota + 1
	// KindFailure is a LinkLog that ends in a suspect run of losses, or comes before one.
	KindFailure
	// KindLeave is the Status of a node that is about to stop.
	KindLeave
	// KindAck is a Status that the manager may be waiting for.
	KindAck
	KindJoin
	KindMessage
	KindStatus
	KindLinkLog
	KindReceipt
	KindNeighbour
)

// The last kind that should not wait for a ride, and the last of all.
const (
	LastPressing = KindMessage
	LastKind     = KindNeighbour
)

// Notice reports whether the kind has a Notice as its body.
func (k Kind) Notice() bool { return k == KindAlarm || k == KindMessage }

// Sizes in bytes.
const (
	HeaderSize = 6
	// MaxSize lets any record ride beside a sample of the default size.
	MaxSize = 48
)

// FitsBeside reports whether every record can ride in an exchange with a sample of this size.
func FitsBeside(payload int) bool { return frame.ReplySize+payload+MaxSize <= frame.ReplyLimit }

// ErrMalformed is the error for bytes that are not a list of records.
var ErrMalformed = errors.New("malformed record")

// Record is a header and a CBOR body. It is a value, and copying it is cheap.
type Record struct {
	Kind   Kind
	Origin frame.Addr
	// About is the neighbour, flow or joining node that the record speaks of.
	About uint16
	size  uint8
	body  [MaxSize - HeaderSize]byte
}

// Body is the content of some kind of record.
type Body interface {
	Notice | Join | Status | SizedStatus | LinkLog | Receipt | Neighbour
}

// New makes a record. The bodies' fields are bounded so that each one fits.
func New[B Body](kind Kind, origin frame.Addr, about uint16, body B) Record {
	r := Record{Kind: kind, Origin: origin, About: about}
	encoded, err := cbor.Marshal(body)
	if err != nil || len(encoded) > len(r.body) {
		panic(fmt.Sprintf("record of kind %d takes %d bytes: %v", kind, len(encoded), err))
	}
	r.size = uint8(copy(r.body[:], encoded))
	return r
}

// Open reads a record's body.
func Open[B Body](r Record) (B, error) {
	var body B
	err := cbor.Unmarshal(r.body[:r.size], &body)
	return body, err
}

// Size is the record's length on the air.
func (r *Record) Size() int { return HeaderSize + int(r.size) }

// Append adds the record to b.
func (r *Record) Append(b []byte) []byte {
	b = binary.LittleEndian.AppendUint16(append(b, byte(r.Kind), r.size), uint16(r.Origin))
	return append(binary.LittleEndian.AppendUint16(b, r.About), r.body[:r.size]...)
}

// Parse takes the first record off a list.
func Parse(list []byte) (r Record, rest []byte, err error) {
	if len(list) < HeaderSize {
		return r, nil, ErrMalformed
	}
	r = Record{
		Kind:   Kind(list[0]),
		size:   list[1],
		Origin: frame.Addr(binary.LittleEndian.Uint16(list[2:])),
		About:  binary.LittleEndian.Uint16(list[4:]),
	}
	if r.Size() > min(len(list), MaxSize) {
		return Record{}, nil, ErrMalformed
	}
	copy(r.body[:], list[HeaderSize:r.Size()])
	return r, list[r.Size():], nil
}
