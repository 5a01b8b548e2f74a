package timing

import (
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

const us, ms = time.Microsecond, time.Millisecond

func TestTimes(t *testing.T) {
	fast := Line{Baud: 1_000_000}
	for name, c := range map[string]struct{ got, want time.Duration }{
		"the longest frame": {Preamble + fast.Tail(frame.MaxPSDU), 4256 * us},
		// 88 + 35 bytes and 3 escapes, at 10 us each, and the transfer.
		"up": {fast.Up(88), (1260 + 300) * us},
		// 127 + 25 bytes and 4 escapes, the transfer, the radio's lead and the preamble.
		"handover":                     {fast.Handover(127), (1560 + 300 + 400 + 160) * us},
		"tune":                         {fast.Tune(), (90 + 300 + 160) * us},
		"a microcontroller's up":       {Line{}.Up(127), 0},
		"a microcontroller's handover": {Line{}.Handover(127), Preamble},
	} {
		if c.got != c.want {
			t.Errorf("%s takes %v, want %v", name, c.got, c.want)
		}
	}
}

func TestShortestSlot(t *testing.T) {
	for _, c := range []struct {
		baud, payload int
		want          time.Duration
	}{
		{0, 16, 10 * ms},
		{1_000_000, 16, 10 * ms},
		{1_000_000, frame.MaxPSDU - frame.RequestSize, 11 * ms},
		{460_800, 16, 13 * ms},
		{115_200, 16, 31 * ms},
		{115_200, frame.MaxPSDU - frame.RequestSize, 35 * ms},
	} {
		l := Line{Baud: c.baud}
		if got := l.ShortestSlot(c.payload); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
		if l.Check(c.want, c.payload) != nil || l.Check(c.want-ms, c.payload) == nil {
			t.Errorf("%+v: Check draws the line elsewhere", c)
		}
	}
}

func TestCheckSaysWhatToUse(t *testing.T) {
	for slot, want := range map[time.Duration]string{
		10 * ms:            "use slot: 31ms",
		40*ms + us:         "even number of microseconds",
		frame.MaxSlot + ms: "up to 1s",
	} {
		if err := (Line{Baud: 115_200}).Check(slot, 16); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v, want %q", slot, err, want)
		}
	}
}
