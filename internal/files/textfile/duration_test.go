package textfile

import (
	"testing"
	"time"
)

func TestDurationTakesDays(t *testing.T) {
	for s, want := range map[string]time.Duration{"1d": 24 * time.Hour, "0.5d": 12 * time.Hour, "1d30m": 1470 * time.Minute, "-2s": -2 * time.Second} {
		if got, ok := Duration(s); !ok || got != want {
			t.Errorf("%s gave %v, %v", s, got, ok)
		}
	}
	for _, s := range []string{"d", "1h1d", "1d1d", "1d-1h", "1d5", "-1d", "1.2.3d", "200000d"} {
		if got, ok := Duration(s); ok {
			t.Errorf("%s gave %v", s, got)
		}
	}
}
