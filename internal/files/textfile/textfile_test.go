package textfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	utf "golang.org/x/text/encoding/unicode"
)

func encode(t *testing.T, e encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := e.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEncodingsAndLineEnds(t *testing.T) {
	const want = "€ per m³\nKühler;Größe;Dépôt d’été;°C\n"
	for _, e := range []encoding.Encoding{
		utf.UTF8, utf.UTF8BOM, charmap.Windows1252,
		utf.UTF16(utf.LittleEndian, utf.UseBOM), utf.UTF16(utf.LittleEndian, utf.IgnoreBOM),
		utf.UTF16(utf.BigEndian, utf.UseBOM), utf.UTF16(utf.BigEndian, utf.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			if got, _, err := Decode(encode(t, e, strings.ReplaceAll(want, "\n", end))); string(got) != want {
				t.Errorf("%v, %q: got %q, %v", e, end, got, err)
			}
		}
	}
}

func TestOtherCodePagesAreRefused(t *testing.T) {
	for text, e := range map[string]encoding.Encoding{
		"Насос": charmap.Windows1251, "Kotłownia": charmap.Windows1250, "Kühler": charmap.Macintosh,
		"Behälter": charmap.CodePage850, "ポンプ": japanese.ShiftJIS,
	} {
		if got, line, err := Decode(encode(t, e, "name\n"+text)); err == nil || line != 2 {
			t.Errorf("%v: got %q, line %d", e, got, line)
		}
	}
}

func TestShare(t *testing.T) {
	for _, s := range []string{"0.999", "0,999", "99.9%", "99,9\u00a0%"} {
		if got, ok := Share(s); !ok || got != 0.999 {
			t.Errorf("%q: got %v", s, got)
		}
	}
}

func TestNamedPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadHead(path, 10); !errors.Is(err, errNoWriter) {
		t.Errorf("with no writer: %v", err)
	}
	writer, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = writer.Close() }()
	go func() { _, _ = writer.WriteString("text") }()
	if got, err := ReadHead(path, 4); string(got) != "text" {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Add([]byte("K\xfchler\r"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, line, err := Decode(data)
		if err != nil && line < 1 || !utf8.Valid(text) || strings.ContainsFunc(string(text), isControl) {
			t.Fatalf("got %q, line %d, %v", text, line, err)
		}
	})
}
