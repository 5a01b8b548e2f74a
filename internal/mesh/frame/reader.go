package frame

// reader takes fields off a message and remembers its first error, so that a
// parser checks once.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) require(ok bool) {
	if !ok {
		r.err = ErrMalformed
	}
}

func (r *reader) bytes(n int) []byte {
	if n > len(r.rest) {
		r.err = ErrMalformed
		return nil
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

// uint reads a little-endian integer of n bytes.
func (r *reader) uint(n int) uint64 {
	var v uint64
	for i, b := range r.bytes(n) {
		v |= uint64(b) << (8 * i)
	}
	return v
}

// appendUint adds the low n bytes of v, little-endian.
func appendUint(b []byte, v uint64, n int) []byte {
	for i := range n {
		b = append(b, byte(v>>(8*i)))
	}
	return b
}
