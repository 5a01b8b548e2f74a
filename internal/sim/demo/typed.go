package demo

import (
	"bufio"
	"context"
	"errors"
	"io"
	"syscall"
	"time"
)

// foregroundCheck is how often a job in the background looks whether it may read its terminal.
const foregroundCheck = 500 * time.Millisecond

// takeTyped carries out each line of Options.Typed, until that or ctx ends.
func (r *rehearsal) takeTyped(ctx context.Context) {
	lines := make(chan string)
	// A read cannot be interrupted, so this goroutine may outlive the rehearsal.
	go func() {
		for in := bufio.NewScanner(patientReader{ctx, r.Typed}); in.Scan(); {
			select {
			case lines <- in.Text():
			case <-ctx.Done():
				return
			}
		}
	}()
	for {
		select {
		case <-ctx.Done():
			return
		case line := <-lines:
			words, err := Words(line)
			if len(words) > 0 {
				var done string
				if done, err = r.command(ctx, words); done == Help {
					r.Say(Help)
				}
			}
			if err != nil && ctx.Err() == nil {
				r.Warn(err)
			}
		}
	}
}

// patientReader waits out the error that a terminal gives to a job in the
// background which ignores SIGTTIN.
type patientReader struct {
	ctx context.Context
	io.Reader
}

func (r patientReader) Read(p []byte) (int, error) {
	for {
		n, err := r.Reader.Read(p)
		if n > 0 || !errors.Is(err, syscall.EIO) || !pause(r.ctx, foregroundCheck) {
			return n, err
		}
	}
}

// pause waits for d, and reports false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
