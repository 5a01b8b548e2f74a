package strictyaml

import (
	"bytes"
	"fmt"
	"unicode"
	"unicode/utf8"

	utf "golang.org/x/text/encoding/unicode"
)

// decodeText returns data as UTF-8 with no byte-order mark.
func (d *Document) decodeText(data []byte) ([]byte, bool) {
	if order, ok := utf16Order(data); ok {
		var err error
		if data, err = utf.UTF16(order, utf.UseBOM).NewDecoder().Bytes(data); err != nil {
			d.Fault(1, "not valid UTF-16: "+err.Error())
			return nil, false
		}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	for at := 0; at < len(data); {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			d.Fault(lineAt(data, at), fmt.Sprintf("byte 0x%02x is not UTF-8; save the file as UTF-8", data[at]))
			return nil, false
		}
		if unicode.IsControl(r) && r != '\n' && r != '\r' && r != '\t' {
			d.Fault(lineAt(data, at), fmt.Sprintf("control character %U; is this a text file?", r))
			return nil, false
		}
		at += size
	}
	return data, true
}

// utf16Order recognizes UTF-16 by its mark, or by the zero half of a first
// ASCII character.
func utf16Order(data []byte) (order utf.Endianness, ok bool) {
	switch {
	case len(data) < 2:
		return order, false
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return utf.LittleEndian, true
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return utf.BigEndian, true
	}
	return order, false
}

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:offset], []byte("\n"))
}
