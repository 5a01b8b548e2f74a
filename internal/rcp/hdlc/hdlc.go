// Package hdlc frames byte strings on a serial line in the HDLC-lite form that
// Spinel uses. It knows nothing of what the frames hold.
package hdlc

import "errors"

// MaxPayload is the longest payload that a Decoder accepts: the whole outbound
// buffer of a stock co-processor.
const MaxPayload = 2048

const (
	flag      = 0x7e
	escape    = 0x7d
	escapeXOR = 0x20
	xon       = 0x11
	xoff      = 0x13
	special   = 0xf8

	fcsLen   = 2
	fcsStart = 0xffff
	// fcsGood is the CRC of any payload followed by its FCS.
	fcsGood = 0xf0b8
)

// The reasons for which a Decoder drops a frame.
var (
	ErrDamaged = errors.New("hdlc: frame is cut short or fails its checksum")
	ErrTooLong = errors.New("hdlc: frame is longer than 2048 bytes")
)

// Append appends payload to dst as one frame, with a flag at both ends.
func Append(dst, payload []byte) []byte {
	dst = append(dst, flag)
	for _, b := range payload {
		dst = appendEscaped(dst, b)
	}
	fcs := ^CRC(fcsStart, payload)
	dst = appendEscaped(dst, byte(fcs))
	dst = appendEscaped(dst, byte(fcs>>8))
	return append(dst, flag)
}

func appendEscaped(dst []byte, b byte) []byte {
	switch b {
	case flag, escape, xon, xoff, special:
		return append(dst, escape, b^escapeXOR)
	}
	return append(dst, b)
}

// CRC continues the ITU-T CRC-16 (reflected polynomial 0x8408) over p.
func CRC(crc uint16, p []byte) uint16 {
	for _, b := range p {
		b ^= byte(crc)
		b ^= b << 4
		x := uint16(b)
		crc = crc>>8 ^ x<<8 ^ x<<3 ^ x>>4
	}
	return crc
}

// Decoder finds frames in a byte stream. The zero value is ready for use.
type Decoder struct {
	buf      [MaxPayload + fcsLen]byte
	n        int
	escaped  bool
	skipping bool // the rest of a frame that was too long
}

// Decode consumes p up to the end of the next frame and returns the rest. For
// a good frame it returns the payload, valid until the next call; for a bad one
// an error, after which decoding can go on. It returns neither if p ran out.
func (d *Decoder) Decode(p []byte) (payload, rest []byte, err error) {
	for i, b := range p {
		switch {
		case b == flag:
			if payload, err := d.end(); payload != nil || err != nil {
				return payload, p[i+1:], err
			}
		case d.skipping:
		case d.n == len(d.buf):
			d.n, d.skipping = 0, true
			return nil, p[i+1:], ErrTooLong
		case d.escaped:
			d.buf[d.n], d.escaped = b^escapeXOR, false
			d.n++
		case b == escape:
			d.escaped = true
		default:
			d.buf[d.n] = b
			d.n++
		}
	}
	return nil, nil, nil
}

func (d *Decoder) end() ([]byte, error) {
	frame, aborted := d.buf[:d.n], d.escaped
	d.n, d.escaped, d.skipping = 0, false, false
	switch {
	case len(frame) == 0 && !aborted:
		return nil, nil
	case aborted || len(frame) < fcsLen || CRC(fcsStart, frame) != fcsGood:
		return nil, ErrDamaged
	}
	return frame[:len(frame)-fcsLen], nil
}
