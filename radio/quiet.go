package radio

import (
	"errors"
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
)

const (
	// quietPatience is how long Quiet waits for each answer.
	quietPatience = 100 * time.Millisecond
	// longestSend is how long after its time a frame may still be held: an EFR32
	// first hears out a frame that it is receiving.
	longestSend = 10 * time.Millisecond
	// longestHold is how far ahead Quiet waits for a frame. No slot is longer.
	longestHold = time.Second
)

var errQuiet = errors.New("the radio has been left quiet: open it again")

// Quiet switches the radio off, and is the last call before its port is closed.
// Some firmware locks up if it goes on reporting frames that nobody reads, and
// some asserts if it is reset while it holds a frame. So Quiet waits until the
// last frame is over, and then resets the stack. It gives up on a radio that
// does not answer within 0.2 s.
func (r *RCP) Quiet() error {
	if errors.Is(r.failed, errQuiet) {
		return nil
	}
	r.failed, r.stamps = nil, stampCheck{exempt: true}
	err := r.awaitFrame()
	if err == nil || errors.Is(err, ErrReset) {
		err = r.resetStack()
	}
	r.failed = errQuiet
	if err != nil {
		return fmt.Errorf("leaving the radio quiet: %w", err)
	}
	return nil
}

// awaitFrame returns once the last frame has been reported on or, since that
// report can be lost, must be over by the radio's clock.
func (r *RCP) awaitFrame() error {
	if !r.held {
		return nil
	}
	asked := r.line.port.Now()
	err := r.AskTime()
	for until := asked.Add(quietPatience); err == nil && r.held; {
		var e Event
		switch e, err = r.Next(until); {
		case e.Kind == ClockRead && e.Asked >= asked:
			ahead := time.Duration(int32(r.heldFor-e.At)) * time.Microsecond
			if ahead < 0 || ahead > longestHold {
				ahead = 0
			}
			until = e.Answered.Add(ahead + longestSend)
		case e.Kind == Timeout, r.line.arrived > until.Add(quietPatience):
			return err
		}
	}
	return err
}

// resetStack waits for the notice, since closing a port discards unsent bytes.
func (r *RCP) resetStack() error {
	s := setup{line: &r.line}
	w := wait{deadline: r.line.port.Now().Add(quietPatience)}
	err := s.line.send(spinel.Frame{TID: s.nextTID(), Command: spinel.CmdReset, Value: []byte{spinel.ResetStack}})
	for done := false; err == nil && !done; {
		var f spinel.Frame
		f, err = s.receive(&w)
		_, done = resetCause(f)
	}
	return err
}
