package share

import (
	"encoding/binary"
	"math"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// reader takes fields off a message and remembers if one was wrong, so that a
// parser checks once. A wrong field reads as zero.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) require(ok bool) { r.failed = r.failed || !ok }

func (r *reader) bytes(n int) (b []byte) {
	if r.require(n <= len(r.rest)); n <= len(r.rest) {
		b, r.rest = r.rest[:n], r.rest[n:]
	}
	return b
}

func (r *reader) word() uint32 {
	if b := r.bytes(4); b != nil {
		return binary.LittleEndian.Uint32(b)
	}
	return 0
}

func (r *reader) byte() byte {
	if b := r.bytes(1); b != nil {
		return b[0]
	}
	return 0
}

func (r *reader) number(limit int) int {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || v > uint64(limit) {
		r.failed = true
		return 0
	}
	r.rest = r.rest[n:]
	return int(v)
}

func (r *reader) addr() frame.Addr { return frame.Addr(r.number(int(frame.MaxAddr))) }

func (r *reader) slots() int32 { return int32(r.number(math.MaxInt32)) }
