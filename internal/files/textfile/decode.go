package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns a whole file as UTF-8 with "\n" line ends. With an error it
// returns the number of the line at fault.
func Decode(data []byte) (text []byte, line int, err error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return nil, 1, errors.New(`this is a workbook or an archive, not text; save a sheet as "CSV UTF-8"`)
	}
	if data, err = io.ReadAll(NewReader(bytes.NewReader(data))); err != nil {
		return nil, 1, err
	}
	data = bytes.TrimSuffix(data, []byte("\x1a")) // the end-of-file mark of DOS
	text = make([]byte, 0, len(data))
	for raw := range bytes.Lines(data) {
		line++
		if raw, err = DecodeLine(raw); err != nil {
			return nil, line, err
		}
		if i := bytes.IndexFunc(raw, isControl); i >= 0 {
			r, _ := utf8.DecodeRune(raw[i:])
			return nil, line, fmt.Errorf("control character %U; is this a text file?", r)
		}
		text = append(text, raw...)
	}
	return text, 0, nil
}

func isControl(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }

// NewReader undoes UTF-16, drops a byte-order mark and ends lines with "\n".
// Each line then goes through DecodeLine.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, _ := buffered.Peek(64) // a broken input fails again when it is read
	return &lineEnds{r: transform.NewReader(buffered, utf.BOMOverride(unmarked(head)))}
}

// unmarked recognizes UTF-16 by the zero halves of its ASCII characters.
func unmarked(head []byte) transform.Transformer {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch lead := zeros[1] - zeros[0]; {
	case lead > len(head)/8:
		return utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewDecoder()
	case -lead > len(head)/8:
		return utf.UTF16(utf.BigEndian, utf.IgnoreBOM).NewDecoder()
	}
	return transform.Nop
}

// lineEnds turns "\r\n" and a lone "\r" into "\n".
type lineEnds struct {
	r       io.Reader
	afterCR bool
}

func (l *lineEnds) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := p[:0]
	for _, b := range p[:n] {
		if b == '\r' {
			kept = append(kept, '\n')
		} else if b != '\n' || !l.afterCR {
			kept = append(kept, b)
		}
		l.afterCR = b == '\r'
	}
	return len(kept), err
}

// DecodeLine returns a line of UTF-8 as it is, and reads any other as
// Windows-1252. No file says which code page it is in, so a line that would
// not read as Western text is refused.
func DecodeLine(line []byte) ([]byte, error) {
	if utf8.Valid(line) {
		return line, nil
	}
	const longestRun = 2 // of bytes past ASCII; other alphabets have whole words of them
	var text []byte
	run := 0
	for i, b := range line {
		r := charmap.Windows1252.DecodeByte(b)
		if run++; b < utf8.RuneSelf {
			run = 0
		} else if _, size := utf8.DecodeRune(line[i:]); size > 1 || run > longestRun || !western(r, line[:i], line[i+1:]) {
			return nil, fmt.Errorf("byte 0x%02x is neither UTF-8 nor Western text in Windows-1252; save the file as UTF-8", b)
		}
		text = utf8.AppendRune(text, r)
	}
	return text, nil
}

// western reports whether r is likely between its neighbours. Other Latin code
// pages show as signs or capitals inside words.
func western(r rune, before, after []byte) bool {
	isLower := func(b byte) bool { return 'a' <= b && b <= 'z' }
	follows := len(before) > 0 && isLower(before[len(before)-1])
	precedes := len(after) > 0 && isLower(after[0])
	switch {
	case r == utf8.RuneError || unicode.IsControl(r) || r == 'Ÿ': // the last is the ü of old Macs
		return false
	case unicode.IsLetter(r):
		return !unicode.IsUpper(r) || !follows
	}
	return !follows || !precedes || strings.ContainsRune("’–—·\u00a0", r)
}
