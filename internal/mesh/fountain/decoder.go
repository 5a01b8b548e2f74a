package fountain

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"math/bits"
)

// Errors of Decoder.Add.
var (
	ErrFragment = errors.New("malformed fragment")
	ErrHash     = errors.New("reassembled message does not match its hash")
)

// Decoder reassembles one message at a time. The zero value is ready.
type Decoder struct {
	id identity
	// rows[i], if not nil, is an equation whose first block is i.
	rows    []*row
	missing int
}

// row says that data is the XOR of the blocks in the set.
type row struct {
	set  []uint64
	data [BlockSize]byte
}

func (r *row) first() int {
	for i, word := range r.set {
		if word != 0 {
			return 64*i + bits.TrailingZeros64(word)
		}
	}
	return -1
}

func (r *row) subtract(other *row) {
	for i, word := range other.set {
		r.set[i] ^= word
	}
	subtle.XORBytes(r.data[:], r.data[:], other.data[:])
}

// Add takes a fragment, and returns the message if this fragment completed it.
// A fragment of another message starts the work afresh, and so does a wrong hash.
func (d *Decoder) Add(fragment []byte) ([]byte, error) {
	if len(fragment) != headerSize+BlockSize {
		return nil, ErrFragment
	}
	id := identityOf(fragment)
	if id.size == 0 {
		return nil, ErrFragment
	}
	if id != d.id {
		*d = Decoder{id: id, rows: make([]*row, id.blocks()), missing: id.blocks()}
	}
	if d.missing == 0 {
		return nil, nil
	}
	r := &row{set: make([]uint64, (len(d.rows)+63)/64), data: [BlockSize]byte(fragment[headerSize:])}
	for word := range r.set {
		r.set[word] = id.selection(binary.LittleEndian.Uint16(fragment[6:]), word)
	}
	d.insert(r)
	if d.missing > 0 {
		return nil, nil
	}
	message := d.solve()
	if identify(message) != id {
		*d = Decoder{}
		return nil, ErrHash
	}
	d.rows = nil
	return message, nil
}

// insert keeps what the row says beyond the rows already known.
func (d *Decoder) insert(r *row) {
	for i := r.first(); i >= 0; i = r.first() {
		if d.rows[i] == nil {
			d.rows[i] = r
			d.missing--
			return
		}
		r.subtract(d.rows[i])
	}
}

func (d *Decoder) solve() []byte {
	message := make([]byte, len(d.rows)*BlockSize)
	for i := len(d.rows) - 1; i >= 0; i-- {
		for _, above := range d.rows[:i] {
			if above.set[i/64]>>(i%64)&1 == 1 {
				above.subtract(d.rows[i])
			}
		}
		copy(message[i*BlockSize:], d.rows[i].data[:])
	}
	return message[:d.id.size]
}

// Decoders reassembles several messages whose fragments come in turns. The zero
// value is ready.
type Decoders struct {
	// recent begins with the one that had the last fragment.
	recent [3]Decoder
}

// Add is Decoder.Add. A new message takes the place of the one that has waited longest.
func (ds *Decoders) Add(fragment []byte) ([]byte, error) {
	if len(fragment) < headerSize {
		return nil, ErrFragment
	}
	i := 0
	for i < len(ds.recent)-1 && ds.recent[i].id != identityOf(fragment) {
		i++
	}
	d := ds.recent[i]
	copy(ds.recent[1:i+1], ds.recent[:i])
	ds.recent[0] = d
	return ds.recent[0].Add(fragment)
}

func identityOf(fragment []byte) identity {
	return identity{binary.LittleEndian.Uint32(fragment), binary.LittleEndian.Uint16(fragment[4:])}
}
