package spinel

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
)

var (
	errShort  = errors.New("spinel: value is cut short")
	errPacked = errors.New("spinel: packed integer is cut short or over 32 bits")
)

// Reader takes values from the front of a buffer. After its first error it
// gives only zero values, so a parser checks Err once at the end.
type Reader struct {
	rest []byte
	err  error
}

// NewReader returns a Reader of p.
func NewReader(p []byte) Reader { return Reader{rest: p} }

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Len returns how many bytes are left.
func (r *Reader) Len() int { return len(r.rest) }

func (r *Reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

// Bytes reads n bytes.
func (r *Reader) Bytes(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.fail(errShort)
		return nil
	}
	p := r.rest[:n:n]
	r.rest = r.rest[n:]
	return p
}

func (r *Reader) littleEndian(n int) (v uint64) {
	for i, b := range r.Bytes(n) {
		v |= uint64(b) << (8 * i)
	}
	return v
}

// Uint8 reads one byte.
func (r *Reader) Uint8() uint8 { return uint8(r.littleEndian(1)) }

// Uint64 reads a little-endian integer of eight bytes.
func (r *Reader) Uint64() uint64 { return r.littleEndian(8) }

func (r *Reader) uint16() uint16 { return uint16(r.littleEndian(2)) }
func (r *Reader) uint32() uint32 { return uint32(r.littleEndian(4)) }
func (r *Reader) bool() bool     { return r.Uint8() != 0 }
func (r *Reader) blob() []byte   { return r.Bytes(int(r.uint16())) }

// Packed reads an integer written seven bits to a byte.
func (r *Reader) Packed() uint32 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || v > math.MaxUint32 {
		r.fail(errPacked)
		return 0
	}
	r.rest = r.rest[n:]
	return uint32(v)
}

// Text reads a string that ends in a zero byte.
func (r *Reader) Text() string {
	text := r.Bytes(bytes.IndexByte(r.rest, 0))
	r.Uint8()
	return string(text)
}

// AppendPacked appends integers written seven bits to a byte.
func AppendPacked(dst []byte, values ...uint32) []byte {
	for _, v := range values {
		dst = binary.AppendUvarint(dst, uint64(v))
	}
	return dst
}

// Bool returns the byte that stands for v.
func Bool(v bool) byte {
	if v {
		return 1
	}
	return 0
}

func appendBlob(dst, p []byte) []byte {
	return append(binary.LittleEndian.AppendUint16(dst, uint16(len(p))), p...)
}
