package k7

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/synth"
)

// Limits on a trace. Sixteen hours of 43 nodes take 8 MiB and 200,000 lines.
const (
	maxBytes     = 128 << 20
	maxLines     = 3_000_000
	maxLineBytes = 64 << 10
	maxNodes     = synth.MaxNodes
	// maxDirections counts the ordered pairs of nodes that have rows.
	maxDirections = 2 * synth.MaxLinks
	maxNameBytes  = 100
	maxFaults     = 10
	// maxTitleLines is how far down the line of columns may be.
	maxTitleLines = 50
)

var (
	errTooBig  = fmt.Errorf("the trace passes the limit of %d MiB, expanded", maxBytes>>20)
	errTooLong = fmt.Errorf("the trace passes the limit of %d lines", maxLines)
)

// checkSize refuses a file that is too large in a fraction of the time that
// parsing up to the limit takes. It leaves pipes, and other faults, to Read.
func checkSize(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	lines, _, err := newScanner(f)
	if err != nil {
		return fmt.Errorf("%s:1: %w", path, explain(err))
	}
	for n := 1; lines.Scan(); n++ {
		if n > maxLines {
			return fmt.Errorf("%s: %w", path, errTooLong)
		}
	}
	if errors.Is(lines.Err(), errTooBig) {
		return fmt.Errorf("%s: %w", path, errTooBig)
	}
	return nil
}

// newScanner returns the lines of plain or gzip text, for textfile.DecodeLine.
func newScanner(r io.Reader) (*bufio.Scanner, *source, error) {
	buffered := bufio.NewReader(&source{r: r})
	r = buffered
	magic, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	if string(magic) == "\x1f\x8b" {
		if r, err = gzip.NewReader(buffered); err != nil {
			return nil, nil, err
		}
	}
	text := &source{r: textfile.NewReader(&source{r: r})}
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, maxLineBytes), maxLineBytes)
	return lines, text, nil
}

// source fails past maxBytes, and remembers why it ended.
type source struct {
	r    io.Reader
	read int
	err  error
}

func (s *source) Read(p []byte) (n int, err error) {
	if s.err != nil {
		return 0, s.err
	}
	n, s.err = s.r.Read(p)
	if s.read += n; s.read > maxBytes {
		s.err = errTooBig
	}
	return n, s.err
}

// broken reports whether the input ended early.
func (s *source) broken() bool { return s.err != nil && !errors.Is(s.err, io.EOF) }

// explain puts an error of the input in a user's terms.
func explain(err error) error {
	switch {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("the line passes the limit of %d KiB", maxLineBytes>>10)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the file is cut short")
	default:
		return err
	}
}
