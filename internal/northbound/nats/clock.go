package nats

import (
	"fmt"
	"time"
)

const (
	// clockWrong stands for the time of a correction that is yet to come.
	clockWrong = -1
	// clockStep is the least jump of the clock that is taken for a correction.
	clockStep = time.Minute
)

// earliest is before this program was written.
var earliest = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// implausible says what is wrong with the time, or "". newest is the time of the last message of earlier boots.
func implausible(now, newest time.Time) string {
	const effect = ", so samples carry wrong times; set it, or check the host's time service"
	switch text := now.UTC().Format(time.RFC3339); {
	case now.Before(earliest):
		return "the clock says " + text + ", which is before this program was made" + effect
	case newest.Sub(now) > clockStep:
		return fmt.Sprintf("the clock says %s, but a message was stored at %s%s", text, newest.UTC().Format(time.RFC3339), effect)
	}
	return ""
}

// stepWatch notices the wall clock being put forward. The zero value is ready for use.
type stepWatch struct{ wall, steady time.Time }

// stepped reports whether the wall clock has gained on the monotonic one since the last call.
func (w *stepWatch) stepped(now time.Time) bool {
	before := *w
	w.wall, w.steady = now.Round(0), time.Now()
	return !before.steady.IsZero() && w.wall.Sub(before.wall)-w.steady.Sub(before.steady) > clockStep
}
