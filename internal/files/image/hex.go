package image

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
)

// The types of record in an Intel HEX file.
const (
	recordData = iota
	recordEnd
	recordSegment
	recordSegmentStart
	recordLinear
	recordLinearStart
)

const (
	// recordFrame counts a record's length, address, type and checksum.
	recordFrame = 5
	// hexLine is the data in each record written. It divides 64 KiB, so no record crosses into the next.
	hexLine = 16
)

// recordSizes gives the length that each type but recordData must have.
var recordSizes = [...]int{recordEnd: 0, recordSegment: 2, recordSegmentStart: 4, recordLinear: 2, recordLinearStart: 4}

type record struct {
	kind   byte
	offset uint16
	data   []byte
}

func parseRecord(line []byte) (record, error) {
	digits, marked := bytes.CutPrefix(line, []byte(":"))
	b, err := hex.AppendDecode(nil, digits)
	switch {
	case !marked || err != nil:
		return record{}, errors.New("want a colon and pairs of hex digits")
	case len(b) < recordFrame || len(b) != recordFrame+int(b[0]):
		return record{}, errors.New("the record is not as long as it says")
	case sum(b) != 0:
		return record{}, errors.New("the checksum is wrong")
	}
	r := record{kind: b[3], offset: binary.BigEndian.Uint16(b[1:]), data: b[4 : len(b)-1]}
	switch {
	case int(r.kind) >= len(recordSizes):
		return record{}, fmt.Errorf("unknown record type %d", r.kind)
	case r.kind != recordData && len(r.data) != recordSizes[r.kind]:
		return record{}, fmt.Errorf("a record of type %d has %d bytes, not %d", r.kind, recordSizes[r.kind], len(r.data))
	}
	return r, nil
}

func (r record) appendTo(file []byte) []byte {
	b := append([]byte{byte(len(r.data)), byte(r.offset >> 8), byte(r.offset), r.kind}, r.data...)
	return fmt.Appendf(file, ":%X%02X\r\n", b, -sum(b))
}

func sum(b []byte) (total byte) {
	for _, x := range b {
		total += x
	}
	return total
}

// readHex passes over start addresses, as the chip starts from its vector table.
func readHex(file []byte) (parts []segment, err error) {
	var base uint64
	number, size, ended := 0, 0, false
	for line := range bytes.Lines(file) {
		number++
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		r, err := parseRecord(line)
		switch {
		case ended:
			return nil, fmt.Errorf("line %d: there is more after the end-of-file record", number)
		case err != nil:
			return nil, fmt.Errorf("line %d: %w", number, err)
		case r.kind == recordData && len(r.data) > 0:
			if size += len(r.data); size > flashSize {
				return nil, fmt.Errorf("line %d: there is more data than the chip's flash holds", number)
			}
			parts = append(parts, segment{base + uint64(r.offset), r.data, fmt.Sprint("line ", number)})
		case r.kind == recordSegment:
			base = uint64(binary.BigEndian.Uint16(r.data)) << 4
		case r.kind == recordLinear:
			base = uint64(binary.BigEndian.Uint16(r.data)) << 16
		case r.kind == recordEnd:
			ended = true
		}
	}
	if !ended {
		return nil, errors.New("it has no end-of-file record, so it may have been cut short")
	}
	return parts, nil
}

func (im *Image) hex() (file []byte) {
	for address, rest := im.start, im.data; len(rest) > 0; {
		if address == im.start || uint16(address) == 0 {
			file = record{kind: recordLinear, data: binary.BigEndian.AppendUint16(nil, uint16(address>>16))}.appendTo(file)
		}
		size := min(len(rest), int(hexLine-address%hexLine))
		file = record{kind: recordData, offset: uint16(address), data: rest[:size]}.appendTo(file)
		address, rest = address+uint32(size), rest[size:]
	}
	return record{kind: recordEnd}.appendTo(file)
}
