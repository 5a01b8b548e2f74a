package demo

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry/capture"
)

const (
	// frameBacklog holds a minute of a busy mesh's frames.
	frameBacklog = 1 << 14
	// flushEvery is how far the file may lag the air.
	flushEvery = 200 * time.Millisecond
)

// recorder writes frames to a pcapng file on a goroutine of its own, so that a
// slow disk does not make the plant late.
type recorder struct {
	frames chan capture.Frame
	done   chan error
}

func newRecorder(path string) (*recorder, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("capture: %w", err)
	}
	r := &recorder{frames: make(chan capture.Frame, frameBacklog), done: make(chan error)}
	go func() {
		err := r.write(file)
		for range r.frames { // after a failure the plant runs on
			continue
		}
		r.done <- cmp.Or(err, file.Close())
	}()
	return r, nil
}

// take waits if the backlog is full, since a capture with gaps would mislead.
func (r *recorder) take(f capture.Frame) {
	f.PSDU = bytes.Clone(f.PSDU)
	r.frames <- f
}

func (r *recorder) write(file *os.File) error {
	w, err := capture.NewWriter(file)
	flush := time.NewTicker(flushEvery)
	defer flush.Stop()
	for err == nil {
		select {
		case f, more := <-r.frames:
			if !more {
				return w.Flush()
			}
			err = w.Write(f)
		case <-flush.C:
			err = w.Flush()
		}
	}
	return err
}

// close writes what is left. No call of take may follow.
func (r *recorder) close() error {
	close(r.frames)
	if err := <-r.done; err != nil {
		return fmt.Errorf("capture: %w", err)
	}
	return nil
}
