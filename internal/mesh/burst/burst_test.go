package burst

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/radio"
)

// stats sums up exchanges written as "." and, for a loss, "x". They alternate
// between channels 11 and 26.
func stats(exchanges string) Stats {
	var w Window
	for i, c := range exchanges {
		w.Add(NewOutcome(radio.Channel(11+i%2*15), c == 'x'))
	}
	return w.Stats()
}

func TestStats(t *testing.T) {
	for _, c := range []struct {
		exchanges string
		runs      []int
		pdr, fit  float64
	}{
		{"", nil, 0, 0},
		{"....", nil, 1, 1},
		{"xxx", []int{0, 0, 1}, 0, 0},
		// One of four trials has a loss.
		{".x...", []int{1}, 0.8, 0.75},
		// One of nine has two losses: (1-p)^2 = 1/9.
		{"....xx.....", []int{0, 1}, 9.0 / 11, 2.0 / 3},
		// The open run is the eighth trial: (1-p)^3 = 1/8 binds, and 1-p = 2/8 does not.
		{"x.......xxx", []int{1, 0, 1}, 7.0 / 11, 0.5},
		// Here single losses bind: 1-p = 3/4, against (1-p)^2 = 1/4.
		{"x.x.xx..", []int{2, 1}, 0.5, 0.25},
		// The window has left all but two of the losses behind.
		{strings.Repeat("x", 1500) + strings.Repeat(".", 998), []int{0, 1}, 0.998, 1 - math.Sqrt(1.0/998)},
	} {
		s := stats(c.exchanges)
		if !slices.Equal(s.Runs, c.runs) || math.Abs(s.PDR()-c.pdr)+math.Abs(s.Fit()-c.fit) > 1e-12 {
			t.Errorf("%.20q: runs %v, PDR %v, fit %v; want %v, %v, %v", c.exchanges, s.Runs, s.PDR(), s.Fit(), c.runs, c.pdr, c.fit)
		}
	}
}

func TestCountsByChannel(t *testing.T) {
	s := stats("x.xx.")
	if want := [Channels]Count{11: {3, 2}, 26: {2, 1}}; s.ByChannel != want || s.Count != (Count{5, 3}) {
		t.Errorf("got %+v", s)
	}
}

const floor = 0.7

// link loses an exchange with one chance after a success and another after a loss.
type link struct {
	random                  *rand.Rand
	afterSuccess, afterLoss float64
	lost                    bool
}

func newLink(seed uint64, afterSuccess, afterLoss float64) *link {
	return &link{random: rand.New(rand.NewPCG(seed, 0)), afterSuccess: afterSuccess, afterLoss: afterLoss}
}

// until returns how many exchanges it takes to reach a verdict, or the limit.
func (l *link) until(j *Judge, floor float64, violated bool, limit int) int {
	n := 0
	for ; n < limit && j.Violated() != violated; n++ {
		chance := l.afterSuccess
		if l.lost {
			chance = l.afterLoss
		}
		l.lost = l.random.Float64() < chance
		j.Add(NewOutcome(11, l.lost), floor)
	}
	return n
}

func TestALinkAtItsFloorIsNotViolated(t *testing.T) {
	const exchanges = 3_000_000
	for _, floor := range []float64{0.6, 0.7, 0.95, 1} {
		if n := newLink(1, 1-floor, 1-floor).until(new(Judge), floor, true, exchanges); n < exchanges {
			t.Errorf("floor %v: violated after %d exchanges", floor, n)
		}
	}
}

func TestADeadLinkIsViolatedAndRecovers(t *testing.T) {
	var j Judge
	for _, want := range []int{200, 400, 800, 1600, 3200, 3200} {
		// Each loss after the first weighs ln(0.86/0.3), and 16 of them pass ln(2e7).
		if n := newLink(1, 1, 1).until(&j, floor, true, 100); n != 17 {
			t.Errorf("violated after %d losses, want 17", n)
		}
		if n := newLink(1, 0, 0).until(&j, floor, false, 10_000); n != want {
			t.Errorf("recovered after %d exchanges, want %d", n, want)
		}
	}
}

func TestAMendedLinkStartsWithACleanRecord(t *testing.T) {
	var j Judge
	for range 32 {
		j.Add(NewOutcome(11, true), floor)
	}
	newLink(1, 0, 0).until(&j, floor, false, 1000)
	if n := newLink(1, 1, 1).until(&j, floor, true, 100); n != 17 {
		t.Errorf("violated again after %d losses, want 17", n)
	}
}

func TestAFloorOfZeroDoesNotBlindTheJudge(t *testing.T) {
	var j Judge
	j.Add(NewOutcome(11, false), 0)
	if n := newLink(1, 1, 1).until(&j, floor, true, 100); n != 17 {
		t.Errorf("violated after %d losses, want 17", n)
	}
}

func TestBadLinksAreFoundQuickly(t *testing.T) {
	for _, c := range []struct {
		name                    string
		afterSuccess, afterLoss float64
		median, worst           int
	}{
		{"quality 0.85 in runs of 8", 0.15 / 0.85 / 8, 1 - 1.0/8, 200, 1500},
		{"quality 0.5", 0.5, 0.5, 250, 800},
	} {
		var took []int
		for seed := range uint64(1000) {
			took = append(took, newLink(seed, c.afterSuccess, c.afterLoss).until(new(Judge), floor, true, 10_000))
		}
		slices.Sort(took)
		t.Logf("%s: median %d exchanges, worst %d", c.name, took[500], took[999])
		if took[500] > c.median || took[999] > c.worst {
			t.Errorf("%s: want at most %d and %d", c.name, c.median, c.worst)
		}
	}
}
