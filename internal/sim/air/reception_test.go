package air

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

func TestOverlap(t *testing.T) {
	type frame struct {
		text  string
		after time.Duration
		rssi  int8
		pdr   float64
	}
	for name, c := range map[string]struct {
		frames     []frame
		want       []string
		collisions int
	}{
		"aligned copies":             {[]frame{{"a", 0, -70, 1}, {"a", 500, -70, 1}}, []string{"a"}, 0},
		"one copy lost":              {[]frame{{"a", 0, -40, 1e-9}, {"a", 100, -70, 1}}, []string{"a"}, 0},
		"misaligned copy":            {[]frame{{"a", 0, -40, 1e-9}, {"a", 501, -70, 1}}, nil, 1},
		"alignment does not chain":   {[]frame{{"a", 0, -70, 1}, {"a", 400, -70, 1}, {"a", 800, -40, 1e-9}}, nil, 2},
		"strong first":               {[]frame{{"a", 0, -50, 1}, {"b", 200 * us, -70, 1}}, []string{"a"}, 1},
		"strong within the preamble": {[]frame{{"a", 0, -70, 1}, {"b", 128 * us, -50, 1}}, []string{"b"}, 1},
		"strong too late":            {[]frame{{"a", 0, -70, 1}, {"b", 129 * us, -50, 1}}, nil, 1},
		"lost frame interferes":      {[]frame{{"a", 0, -70, 1}, {"b", 0, -50, 1e-9}}, nil, 1},
		"inaudible frame":            {[]frame{{"a", 0, -70, 1}, {"b", 0, -50, 0}}, []string{"a"}, 0},
		"back to back":               {[]frame{{"a", 0, -70, 1}, {"b", 9 * 32 * us, -70, 1}}, []string{"a", "b"}, 0},
		"sum of the rest": {
			append([]frame{{"a", 0, -60, 1}}, slices.Repeat([]frame{{"b", 0, -72, 1}}, 40)...), nil, 40,
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(len(c.frames)+1, 1)
			for i, f := range c.frames {
				w.links.SetOneWay(i+1, 0, 11, f.pdr, f.rssi)
				w.send(i+1, f.text, ms+f.after)
			}
			w.expect(t, 0, c.want...)
			if w.collisions != c.collisions {
				t.Errorf("%d collisions, want %d", w.collisions, c.collisions)
			}
		})
	}
}

func TestFrameJoinedMidwayInterferes(t *testing.T) {
	w := newWorld(3, 1)
	w.links.Set(0, 1, 1)
	w.links.Set(0, 2, 1)
	w.radios[0].Off()
	w.send(1, "a long frame", ms)
	w.At(ms+200*us, func() { w.radios[0].Listen(11) })
	w.send(2, "b", ms+300*us)
	w.expect(t, 0)
}

func TestJam(t *testing.T) {
	w := newPair()
	w.links.Jam([]radio.Channel{11}, 1)
	w.send(0, "a", 0)
	w.expect(t, 1)
	w.links.Jam([]radio.Channel{12}, 1)
	w.send(0, "b", 0)
	w.expect(t, 1, "b")
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if math.Abs(got-want) > tolerance {
		t.Errorf("%s is %.4f, want %.4f ± %v", what, got, want, tolerance)
	}
}

func TestTwoSendersOfEqualStrength(t *testing.T) {
	const trials = 10_000
	share := func(quality float64, second string) float64 {
		w := newWorld(3, 1)
		w.links.Set(0, 1, quality)
		w.links.Set(0, 2, quality)
		for range trials {
			w.send(1, "a", 0)
			w.send(2, second, 0)
			w.RunUntil(w.Now() + ms)
		}
		return float64(len(w.heard[0])) / trials
	}
	near(t, "delivery of two copies at one half each", share(0.25, "a"), 0.75, 0.02)
	// The chance that two triangular fades of ±4 dB differ by 3 dB or more.
	near(t, "capture of different frames", share(1, "b"), 0.2013, 0.02)
}

func to(address uint16) string {
	return "\x41\x88\x00\xcd\xab" + string([]byte{byte(address), byte(address >> 8)})
}

// exchanges has node 0 ask and node 1 answer, each time after a broadcast.
func exchanges(w *world, n int) (through []bool, broadcasts int) {
	w.radios[1].OnReceive = func(f Frame) {
		if string(f.PSDU) == to(broadcast) {
			broadcasts++
		} else {
			w.send(1, to(0), w.Now()+ms)
		}
	}
	for range n {
		w.heard[0] = nil
		for _, frame := range []string{to(broadcast), to(1)} {
			w.send(0, frame, 0)
			w.RunUntil(w.Now() + 5*ms)
		}
		through = append(through, len(w.heard[0]) == 1)
	}
	return through, broadcasts
}

func TestExchangeQualityAndRuns(t *testing.T) {
	const n = 60_000
	for _, c := range []struct{ quality, burst, wantBurst float64 }{
		{0.7, 0, 1 / 0.7}, {0.85, 8, 8}, {0.6, 1, 1}, {0.2, 2, 4},
	} {
		w := newPair()
		w.links.Set(0, 1, c.quality)
		if c.burst > 0 {
			w.links.SetBursty(0, 1, c.quality, c.burst)
		}
		through, broadcasts := exchanges(w, n)
		lost, run := losses(through)
		near(t, "quality", 1-lost, c.quality, 0.015)
		near(t, "mean run", run, c.wantBurst, c.wantBurst/12)
		if c.burst > 0 {
			near(t, "delivery of broadcasts", float64(broadcasts)/n, c.quality, 0.015)
		}
	}
}

// arrivals has node 0 send a frame n times, and says which of them node 1 heard.
func arrivals(w *world, frame string, n int, every time.Duration) (heard []bool) {
	for range n {
		w.heard[1] = nil
		w.send(0, frame, 0)
		w.RunUntil(w.Now() + every)
		heard = append(heard, len(w.heard[1]) == 1)
	}
	return heard
}

// losses returns the share that was lost, and the mean length of a run of losses.
func losses(through []bool) (share, meanRun float64) {
	var lost, runs float64
	for i, ok := range through {
		if !ok {
			lost++
		}
		if !ok && (i == 0 || through[i-1]) {
			runs++
		}
	}
	return lost / float64(len(through)), lost / runs
}

// padded makes a frame of the given size for an address.
func padded(address uint16, size int) string {
	return to(address) + strings.Repeat("x", size-len(to(address)))
}

func TestLongBroadcastsAreLostMoreOften(t *testing.T) {
	for _, c := range []struct {
		address uint16
		size    int
		want    float64
	}{{broadcast, 16, 0.80}, {broadcast, usualLength, 0.7}, {broadcast, 125, 0.59}, {1, 16, 0.7}, {1, 125, 0.7}} {
		w := newPair()
		w.links.Set(0, 1, 0.49)
		lost, _ := losses(arrivals(w, padded(c.address, c.size), 10_000, 10*ms))
		near(t, "delivery", 1-lost, c.want, 0.02)
	}
}

func TestBroadcastsOnAnIdleLinkAreLostInBursts(t *testing.T) {
	w := newPair()
	w.links.SetBursty(0, 1, 0.8, 8)
	lost, run := losses(arrivals(w, to(broadcast), 40_000, 10*ms))
	near(t, "loss", lost, 0.2, 0.025)
	near(t, "mean run", run, 8, 0.8)
}

func TestABroadcastSharesTheFateOfTheLastExchange(t *testing.T) {
	w := newPair()
	w.links.SetBursty(0, 1, 0.6, 3)
	for i := range 200 {
		request := arrivals(w, to(1), 1, 10*ms)[0]
		if after := arrivals(w, to(broadcast), 3, 10*ms); slices.Contains(after, !request) {
			t.Fatalf("request %d arrived: %v, and the broadcasts after it: %v", i, request, after)
		}
	}
}

func TestStampsJitterWithinTheirLimit(t *testing.T) {
	const jitter = 16 * us
	w := newPair()
	w.air.jitter = jitter
	var errors []time.Duration
	for range 1000 {
		start := w.Now() + ms
		w.radios[1].OnReceive = func(f Frame) { errors = append(errors, time.Duration(f.At-slotclock.RadioTime(start+160*us))) }
		w.send(0, "a", start)
		w.RunUntil(w.Now() + 5*ms)
	}
	if early, late := -slices.Min(errors), slices.Max(errors); max(early, late) > jitter || min(early, late) < jitter-us {
		t.Errorf("stamps were up to %v early and %v late, want %v", early, late, jitter)
	}
}

func TestLateAnswerOpensAnExchange(t *testing.T) {
	for delay, answered := range map[time.Duration]bool{59 * ms: true, 61 * ms: false} {
		w := newPair()
		w.links.SetBursty(0, 1, 0.5, 1) // Verdicts alternate.
		w.radios[1].OnReceive = func(Frame) { w.send(1, to(0), w.Now()+delay) }
		for range 4 {
			w.send(0, to(1), 0)
			w.RunUntil(w.Now() + time.Second)
		}
		if got := len(w.heard[0]) > 0; got != answered {
			t.Errorf("an answer after %v arrived: %v, want %v", delay, got, answered)
		}
	}
}

func TestOneSeedOneOutcome(t *testing.T) {
	run := func(seed uint64) []bool {
		w := newWorld(2, seed)
		w.links.Set(0, 1, 0.5)
		through, _ := exchanges(w, 200)
		return through
	}
	if first := run(1); !slices.Equal(first, run(1)) || slices.Equal(first, run(2)) {
		t.Error("the outcome must depend on the seed, and on nothing else")
	}
}

func TestOneChannelOfASetLink(t *testing.T) {
	l := NewLinks(2)
	l.Set(0, 1, 0.25)
	l.SetOneWay(0, 1, 11, 0, 0)
	got := []float64{l.PDR(0, 1, 11), l.PDR(0, 1, 12), l.PDR(1, 0, 11), l.PDR(0, 1, MaxChannel+1)}
	if want := []float64{0, 0.5, 0.5, 0}; !slices.Equal(got, want) || l.Fixed(1, 0) {
		t.Errorf("PDRs %v, want %v, on a pair that is no longer fixed", got, want)
	}
}
