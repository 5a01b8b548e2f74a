package share

import (
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// HeaderSize is the length of a message's header.
const HeaderSize = 8

// MaxOverhead is the most by which a message with nothing to copy is longer than its share.
const MaxOverhead = HeaderSize + 3

// shortestCopy is the fewest bytes that are worth taking from the old share.
const shortestCopy = 6

// ErrCheck is the error for a message that did not give the share that it was made from.
var ErrCheck = errors.New("the share does not match its check")

// Header begins the message that gives a node its share of a policy.
type Header struct {
	Version frame.Version
	// Size is the whole message's.
	Size  int
	check uint32
}

// ParseHeader reads the start of a message, if there is enough of it.
func ParseHeader(message []byte) (Header, bool) {
	if len(message) < HeaderSize {
		return Header{}, false
	}
	at := func(i int) uint16 { return binary.LittleEndian.Uint16(message[i:]) }
	return Header{frame.Version(at(0)), int(at(2)), binary.LittleEndian.Uint32(message[4:])}, true
}

// Message returns the message that gives a node an encoded share. It copies what
// it can from old, the share that the node runs, if any.
func Message(version frame.Version, share, old []byte) []byte {
	// places has where each stretch of shortestCopy bytes first comes in old.
	places := make(map[[shortestCopy]byte]int, len(old))
	for i := len(old) - shortestCopy; i >= 0; i-- {
		places[[shortestCopy]byte(old[i:])] = i
	}
	m, literal := make([]byte, HeaderSize), 0
	flush := func(end int) {
		if end > literal {
			m = append(put(m, 2*(end-literal)), share[literal:end]...)
		}
	}
	for i := 0; i+shortestCopy <= len(share); i++ {
		from, found := places[[shortestCopy]byte(share[i:])]
		if !found {
			continue
		}
		n := shortestCopy
		for i+n < len(share) && from+n < len(old) && share[i+n] == old[from+n] {
			n++
		}
		flush(i)
		m, literal, i = put(m, 2*n+1, from), i+n, i+n-1
	}
	flush(len(share))
	binary.LittleEndian.PutUint16(m, uint16(version))
	binary.LittleEndian.PutUint16(m[2:], uint16(len(m)))
	binary.LittleEndian.PutUint32(m[4:], crc32.ChecksumIEEE(share))
	return m
}

// Apply returns the encoded share that a whole message gives, at a node that runs old.
func Apply(message, old []byte) (share []byte, err error) {
	h, ok := ParseHeader(message)
	if !ok || h.Size != len(message) {
		return nil, ErrMalformed
	}
	for r := (reader{rest: message[HeaderSize:]}); len(r.rest) > 0; {
		if op := r.number(2*MaxSize + 1); op%2 == 0 {
			share = append(share, r.bytes(op/2)...)
		} else if from := r.number(len(old)); from+op/2 <= len(old) {
			share = append(share, old[from:from+op/2]...)
		}
		if r.failed || len(share) > MaxSize {
			return nil, ErrMalformed
		}
	}
	if crc32.ChecksumIEEE(share) != h.check {
		return nil, ErrCheck
	}
	return share, nil
}
