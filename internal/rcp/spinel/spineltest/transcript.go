// Package spineltest gives tests the bytes that were exchanged with
// OpenThread's simulation RCP. It knows nothing of what they mean.
package spineltest

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// Entry is one HDLC frame of the transcript.
type Entry struct {
	FromHost bool
	// Radio names the co-processor.
	Radio string
	Wire  []byte
	// Note is the recorder's own decoding of the frame.
	Note string
}

var entryLines = regexp.MustCompile(`(?m)^ *[\d.]+ ms host(->|<-)(\w) (.+)\n +(.+)`)

// Transcript returns every entry in order. It skips the test where the
// recording, which is kept beside the module, is absent.
func Transcript(t *testing.T) []Entry {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	text, err := os.ReadFile(filepath.Join(filepath.Dir(here), "../../../../../shared/rcp-transcript.txt"))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("no RCP transcript beside the module")
	}
	if err != nil {
		t.Fatal(err)
	}
	var entries []Entry
	for _, m := range entryLines.FindAllStringSubmatch(string(text), -1) {
		entries = append(entries, Entry{FromHost: m[1] == "->", Radio: m[2], Wire: Hex(t, m[3]), Note: m[4]})
	}
	if want := strings.Count(string(text), " ms host"); len(entries) != want || want == 0 {
		t.Fatalf("read %d of the transcript's %d entries", len(entries), want)
	}
	return entries
}

// Hex decodes hexadecimal bytes, which may be set apart by spaces.
func Hex(t testing.TB, s string) []byte {
	t.Helper()
	p, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return p
}
