package gateway

import (
	"testing"
	"time"
)

func TestRecentGivesPercentilesAndForgets(t *testing.T) {
	var r recent
	for us := range 1000 {
		r.woke(time.Duration(us+1) * 10 * time.Microsecond)
	}
	r.advance(Window - time.Second)
	got := r.timing()
	for want, us := range map[int64]int64{5000: got.LateP50, 9900: got.LateP99, 9990: got.LateP999, 10000: got.LateMax} {
		if us < want || us > want+want/8 {
			t.Errorf("got %d us for %d", us, want)
		}
	}
	if r.advance(Window); r.timing().LateMax != 0 {
		t.Errorf("after the window: %+v", r.timing())
	}
}
