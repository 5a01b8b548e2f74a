// Package mail owns how a message travels from the gateway to one node: in parcels
// that any relay may cut smaller, the queue in which they wait, and putting them
// together again. It knows nothing of what a message says, or of slots.
package mail

import (
	"encoding/binary"
	"errors"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// MaxStops is the most stops on a way.
const MaxStops = 6

// Stop is a node that a parcel must pass. It is reached down the tree, unless Direct is set in it.
type Stop uint16

// Direct marks a stop that is a neighbour of the one before.
const Direct Stop = 0x8000

// Addr returns the node.
func (s Stop) Addr() frame.Addr { return frame.Addr(s &^ Direct) }

// Way lists the stops still to come, and then zeros. The last is the parcel's
// destination, so a parcel with none has arrived.
type Way [MaxStops]Stop

// Len counts the stops.
func (w Way) Len() (n int) {
	for n < len(w) && w[n] != 0 {
		n++
	}
	return n
}

// Past returns the way that is left at a node.
func (w Way) Past(node frame.Addr) (rest Way) {
	if w[0].Addr() != node {
		return w
	}
	copy(rest[:], w[1:])
	return rest
}

// Parcel is a stretch of a message.
type Parcel struct {
	Way Way
	// Number tells one of a node's messages from the next.
	Number uint8
	Offset int
	Data   []byte
}

// ErrMalformed is the error for bytes that are not a list of parcels.
var ErrMalformed = errors.New("malformed parcel")

// fixedSize is a parcel's length without its stops and data.
const fixedSize = 5

func (p *Parcel) overhead() int { return fixedSize + 2*p.Way.Len() }

// Append adds the parcel to b.
func (p *Parcel) Append(b []byte) []byte {
	b = binary.LittleEndian.AppendUint16(append(b, byte(len(p.Data)), byte(p.Way.Len()), p.Number), uint16(p.Offset))
	for _, s := range p.Way[:p.Way.Len()] {
		b = binary.LittleEndian.AppendUint16(b, uint16(s))
	}
	return append(b, p.Data...)
}

// Parse takes the first parcel off a list. Its data is part of the list.
func Parse(list []byte) (p Parcel, rest []byte, err error) {
	if len(list) < fixedSize {
		return p, nil, ErrMalformed
	}
	size, stops := int(list[0]), int(list[1])
	p.Number, p.Offset, rest = list[2], int(binary.LittleEndian.Uint16(list[3:])), list[fixedSize:]
	if size == 0 || stops > MaxStops || len(rest) < 2*stops+size {
		return Parcel{}, nil, ErrMalformed
	}
	for i := range stops {
		if p.Way[i] = Stop(binary.LittleEndian.Uint16(rest[2*i:])); p.Way[i].Addr() == frame.Gateway {
			return Parcel{}, nil, ErrMalformed
		}
	}
	p.Data = rest[2*stops:][:size]
	return p, rest[2*stops+size:], nil
}

// Inbox puts a message together. The zero value is ready.
type Inbox struct {
	number uint8
	// Message is as much as has come in order.
	Message []byte
}

// Add reports whether the parcel brought anything new. The start of a message with
// another number takes the place of what has come so far.
func (in *Inbox) Add(p Parcel) bool {
	if p.Offset == 0 && p.Number != in.number {
		*in = Inbox{number: p.Number}
	}
	known := len(in.Message) - p.Offset
	if p.Number != in.number || known < 0 || known >= len(p.Data) {
		return false
	}
	in.Message = append(in.Message, p.Data[known:]...)
	return true
}
