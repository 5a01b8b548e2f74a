package agent

import (
	"testing"
	"time"
)

func TestARivalIsKnownByAFewBeaconsAndForgotten(t *testing.T) {
	var w rivalWatch
	began := time.Unix(1e9, 0)
	for _, step := range []struct {
		at      time.Duration
		count   uint64
		present bool
	}{
		{0, 0, false}, {time.Minute, 2, false}, {10 * time.Minute, 4, false}, {11 * time.Minute, 5, true},
		{12 * time.Minute, 5, true}, {13 * time.Minute, 5, false}, {14 * time.Minute, 9, true},
	} {
		if got := w.present(step.count, began.Add(step.at)); got != step.present {
			t.Errorf("%+v: got %v", step, got)
		}
	}
}
