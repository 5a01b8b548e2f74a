// Package spineltest gives tests the bytes that were exchanged with
// OpenThread's simulation RCP. It knows nothing of what they mean.
//
// The head of testdata/transcript.txt says how to record them again.
package spineltest

import (
	_ "embed" // for the transcript
	"encoding/hex"
	"regexp"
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

//go:embed testdata/transcript.txt
var transcript string

var entryLines = regexp.MustCompile(`(?m)^host(->|<-)(\w) (.+)\n +(.+)`)

// Transcript returns every entry in order.
func Transcript(t *testing.T) []Entry {
	t.Helper()
	var entries []Entry
	for _, m := range entryLines.FindAllStringSubmatch(transcript, -1) {
		entries = append(entries, Entry{FromHost: m[1] == "->", Radio: m[2], Wire: Hex(t, m[3]), Note: m[4]})
	}
	if want := strings.Count(transcript, "\nhost"); len(entries) != want || want == 0 {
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
