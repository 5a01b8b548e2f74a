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
	if want := [Channels]Count{11: {3, 2}, 26: {2, 1}}; s.ByChannel != want || s.Count != (Count{5, 3}) || s.LongestByChannel != [Channels]int{11: 2, 26: 1} {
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

// until returns the first finding and how many exchanges it took, or the limit.
func (l *link) until(j *Judge, floor float64, limit int) (Finding, int) {
	for n := 1; n < limit; n++ {
		chance := l.afterSuccess
		if l.lost {
			chance = l.afterLoss
		}
		l.lost = l.random.Float64() < chance
		if f, found := j.Add(NewOutcome(11, l.lost), floor); found {
			return f, n
		}
	}
	return Finding{}, limit
}

func TestALinkAtItsFloorIsNotViolated(t *testing.T) {
	const exchanges = 3_000_000
	for _, floor := range []float64{0.6, 0.7, 0.95, 1} {
		if _, n := newLink(1, 1-floor, 1-floor).until(new(Judge), floor, exchanges); n < exchanges {
			t.Errorf("floor %v: violated after %d exchanges", floor, n)
		}
	}
}

func TestADeadLinkIsFoundWhateverCameBefore(t *testing.T) {
	for _, c := range []struct {
		name   string
		before func(*Judge)
	}{
		{"nothing", func(*Judge) {}},
		{"a finding", func(j *Judge) { newLink(1, 1, 1).until(j, floor, 100) }},
		{"many successes", func(j *Judge) { newLink(1, 0, 0).until(j, floor, 1000) }},
		{"a floor of zero", func(j *Judge) { j.Add(NewOutcome(11, false), 0) }},
	} {
		var j Judge
		c.before(&j)
		// Each loss after the first weighs ln(0.86/0.3), and 16 of them pass ln(2e7).
		if f, n := newLink(1, 1, 1).until(&j, floor, 100); n != 17 || f != (Finding{}) {
			t.Errorf("after %s: found %+v after %d losses, want 17", c.name, f, n)
		}
	}
}

func TestBadLinksAreFoundQuicklyAndToldApart(t *testing.T) {
	for _, c := range []struct {
		name                    string
		afterSuccess, afterLoss float64
		median, worst           int
		// The median quality that is found, and the share of findings of bursts, lie in these ranges.
		quality, bursty [2]float64
	}{
		{"quality 0.85 in runs of 8", 0.15 / 0.85 / 8, 1 - 1.0/8, 200, 1500, [2]float64{0, 0.15}, [2]float64{0.4, 1}},
		{"quality 0.5", 0.5, 0.5, 250, 800, [2]float64{0.45, 0.5}, [2]float64{0, 0.02}},
		{"quality 0.3", 0.7, 0.7, 80, 200, [2]float64{0.2, 0.3}, [2]float64{0, 0.02}},
	} {
		var (
			took      []int
			qualities []float64
			bursty    float64
		)
		for seed := range uint64(1000) {
			f, n := newLink(seed, c.afterSuccess, c.afterLoss).until(new(Judge), floor, 10_000)
			if took, qualities = append(took, n), append(qualities, f.Quality); f.Bursty {
				bursty += 0.001
			}
		}
		slices.Sort(took)
		slices.Sort(qualities)
		if took[500] > c.median || took[999] > c.worst {
			t.Errorf("%s: median %d exchanges and worst %d, want at most %d and %d", c.name, took[500], took[999], c.median, c.worst)
		}
		if q := qualities[500]; q < c.quality[0] || q > c.quality[1] || bursty < c.bursty[0] || bursty > c.bursty[1] {
			t.Errorf("%s: median quality %.2f, and %.3f of findings are of bursts", c.name, q, bursty)
		}
	}
}

func TestLatestIsOldestFirst(t *testing.T) {
	for _, c := range []struct {
		added, asked int
		want         []radio.Channel
	}{
		{0, 3, nil},
		{2, 3, []radio.Channel{0, 1}},
		{5, 3, []radio.Channel{2, 3, 4}},
		{WindowSize + 1, 3, []radio.Channel{8, 9, 0}},
	} {
		var w Window
		for i := range c.added {
			w.Add(NewOutcome(radio.Channel(i%10), false))
		}
		if got := w.Latest(c.asked); !slices.EqualFunc(got, c.want, func(o Outcome, c radio.Channel) bool { return o.Channel() == c }) {
			t.Errorf("%+v gave %v", c, got)
		}
	}
}
