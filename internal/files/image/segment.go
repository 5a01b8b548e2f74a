package image

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

const (
	flashSize = 1 << 20
	erased    = 0xff
	// wordSize is the unit in which flash is written.
	wordSize = 4
)

// segment is a run of bytes that a file puts at an address.
type segment struct {
	address uint64
	data    []byte
	// origin is its place in the file, for errors.
	origin string
}

// flatten joins segments into one run of whole words.
func flatten(parts []segment) (start uint32, data []byte, err error) {
	parts = slices.DeleteFunc(parts, func(s segment) bool { return len(s.data) == 0 })
	if len(parts) == 0 {
		return 0, nil, errors.New("it holds no data")
	}
	slices.SortStableFunc(parts, func(a, b segment) int { return cmp.Compare(a.address, b.address) })
	first := parts[0].address
	for _, s := range parts {
		end := first + uint64(len(data))
		switch {
		case s.address >= flashSize || s.address+uint64(len(s.data)) > flashSize:
			return 0, nil, fmt.Errorf("%s: the data at %#x does not fit in the chip's flash, which ends at %#x", s.origin, s.address, flashSize)
		case s.address < end:
			return 0, nil, fmt.Errorf("%s: address %#x is given twice", s.origin, s.address)
		}
		data = append(padded(data, int(s.address-first)), s.data...)
	}
	if first%wordSize != 0 {
		return 0, nil, fmt.Errorf("it starts at %#x, which is not a multiple of %d", first, wordSize)
	}
	return uint32(first), padded(data, (len(data)+wordSize-1)/wordSize*wordSize), nil
}

// padded appends erased flash until data has the given size.
func padded(data []byte, size int) []byte {
	return append(data, bytes.Repeat([]byte{erased}, size-len(data))...)
}
