// Package spinel encodes and decodes the part of OpenThread's Spinel protocol
// that a raw radio needs, for both the host's and the co-processor's side. It
// knows nothing of framing, I/O or which request awaits which answer.
//
// Encoders append to a buffer and decoders return slices of their input, so
// neither allocates. Decoders ignore trailing bytes, which is how the protocol
// grows.
package spinel

import "errors"

// TID pairs an answer with its request. Zero marks a frame that stands alone.
type TID uint8

// MaxTID is the highest transaction identifier.
const MaxTID TID = 15

// headerMark is the upper half of the header byte, for interface 0.
const headerMark = 0x80

var errHeader = errors.New("spinel: header is not that of interface 0")

// Frame is one Spinel message.
type Frame struct {
	TID     TID
	Command Command
	// Property is set only for commands that name one.
	Property Property
	Value    []byte
}

// Parse decodes a frame.
func Parse(p []byte) (Frame, error) {
	r := NewReader(p)
	header := r.Uint8()
	if header&^uint8(MaxTID) != headerMark {
		r.fail(errHeader)
	}
	f := Frame{TID: TID(header) & MaxTID, Command: Command(r.Packed())}
	if f.Command.namesProperty() {
		f.Property = Property(r.Packed())
	}
	f.Value = r.Bytes(r.Len())
	return f, r.Err()
}

// Append appends the encoded frame to dst.
func (f Frame) Append(dst []byte) []byte {
	dst = append(dst, headerMark|byte(f.TID&MaxTID))
	dst = AppendPacked(dst, uint32(f.Command))
	if f.Command.namesProperty() {
		dst = AppendPacked(dst, uint32(f.Property))
	}
	return append(dst, f.Value...)
}

// Status returns the status that f carries, if it is a readable LAST_STATUS.
func (f Frame) Status() (Status, bool) {
	r := NewReader(f.Value)
	status := Status(r.Packed())
	return status, f.Command == CmdValueIs && f.Property == PropLastStatus && r.Err() == nil
}
