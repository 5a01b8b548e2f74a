package sim

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
)

// The line from the radio stalls for 300 ms in every 700, as it does when the kernel's worker waits for a core.
func TestALateLineIsNotHeldAgainstALink(t *testing.T) {
	t.Parallel()
	const every, stall = 700 * time.Millisecond, 300 * time.Millisecond
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1})
	until(t, r, 30*time.Second)
	deliver := r.RCP.Output
	var held []byte
	r.RCP.Output = func(p []byte) {
		now := r.Queue.Now()
		if now%every >= stall {
			deliver(p)
			return
		}
		if held == nil {
			r.Queue.At(now-now%every+stall-1, func() { deliver(held); held = nil })
		}
		held = append(held, p...)
	}
	report := until(t, r, 5*time.Minute)
	if violations := eventsOf(report, telemetry.LinkViolation); len(violations) > 0 {
		t.Errorf("got %+v", violations)
	}
	if report.Status.Missed > 0 {
		t.Errorf("reports that came late cost %d slots", report.Status.Missed)
	}
	for _, l := range report.Links {
		if l.Losses > 0 || l.Attempts < 200 {
			t.Errorf("a perfect link has %+v", l)
		}
	}
}
