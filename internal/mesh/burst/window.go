// Package burst turns a link's exchanges into loss-run statistics, and decides
// whether the link keeps to its floor. It knows nothing of nodes or of time.
package burst

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/radio"
)

// WindowSize is the number of exchanges that the statistics cover.
const WindowSize = 1000

// Outcome is one exchange: its channel, above a bit that is set for a loss.
type Outcome uint8

// NewOutcome describes an exchange.
func NewOutcome(channel radio.Channel, lost bool) Outcome {
	if lost {
		return Outcome(channel<<1 | 1)
	}
	return Outcome(channel << 1)
}

// Channel returns the channel that the exchange used.
func (o Outcome) Channel() radio.Channel { return radio.Channel(o >> 1 % Channels) }

// Lost reports whether the coordinator got no reply.
func (o Outcome) Lost() bool { return o&1 == 1 }

// Channels is one more than the highest channel that an outcome can name.
const Channels = 32

// Window holds a link's last WindowSize exchanges. The zero value is empty.
type Window struct {
	ring [WindowSize]Outcome
	// total is one past the place of the latest, and length how many are held.
	total  uint64
	length int
}

// Add records an exchange.
func (w *Window) Add(o Outcome) {
	w.ring[w.total%WindowSize] = o
	w.total, w.length = w.total+1, min(w.length+1, WindowSize)
}

// Retract takes out up to n losses, the latest first. It looks no further back than n successes and a few.
func (w *Window) Retract(n int) {
	const few = 16
	var kept []Outcome
	for limit := n + few; n > 0 && w.length > 0 && len(kept) < limit; {
		w.total, w.length = w.total-1, w.length-1
		if o := w.ring[w.total%WindowSize]; o.Lost() {
			n--
		} else {
			kept = append(kept, o)
		}
	}
	for _, o := range slices.Backward(kept) {
		w.Add(o)
	}
}

// Len is the number of exchanges in the window.
func (w *Window) Len() int { return w.length }

// Latest returns up to n of the last exchanges, oldest first.
func (w *Window) Latest(n int) []Outcome {
	latest := make([]Outcome, min(n, w.Len()))
	for i := range latest {
		latest[i] = w.ring[(w.total-uint64(len(latest)-i))%WindowSize]
	}
	return latest
}

// Count is a number of exchanges and how many of them were lost.
type Count struct{ Attempts, Losses int }

// Add counts an exchange.
func (c *Count) Add(o Outcome) {
	c.Attempts++
	if o.Lost() {
		c.Losses++
	}
}

// Stats sums up a window.
type Stats struct {
	Count
	ByChannel [Channels]Count
	// LongestByChannel is the longest run of losses among each channel's own exchanges.
	LongestByChannel [Channels]int
	// Runs[k-1] is the number of runs of exactly k losses. A run that has not
	// ended counts at its length so far.
	Runs []int
	// trials is the number of places at which a run could have begun.
	trials int
}

// Stats sums up the window.
func (w *Window) Stats() Stats {
	s := Stats{Runs: []int{}}
	run, runs := 0, [Channels]int{}
	for i := w.total - uint64(w.Len()); i < w.total; i++ {
		o := w.ring[i%WindowSize]
		s.Add(o)
		s.ByChannel[o.Channel()].Add(o)
		if c := o.Channel(); o.Lost() {
			run++
			runs[c]++
			s.LongestByChannel[c] = max(s.LongestByChannel[c], runs[c])
		} else {
			runs[c] = 0
		}
		if !o.Lost() || i == w.total-1 {
			s.addRun(run)
			run = 0
		}
	}
	return s
}

func (s *Stats) addRun(length int) {
	s.trials++
	for len(s.Runs) < length {
		s.Runs = append(s.Runs, 0)
	}
	if length > 0 {
		s.Runs[length-1]++
	}
}

// PDR is the share of exchanges that succeeded, or 0 if there were none.
func (c Count) PDR() float64 {
	return float64(c.Attempts-c.Losses) / float64(max(c.Attempts, 1))
}

// Fit returns the largest quality p whose tail (1-p)^k covers the observed
// share of runs of k or more losses, for every k. It is 0 for an empty window.
func (s Stats) Fit() float64 {
	if s.Attempts == 0 {
		return 0
	}
	fit, atLeast := 1.0, 0
	for k := len(s.Runs); k >= 1; k-- {
		atLeast += s.Runs[k-1]
		fit = min(fit, 1-math.Pow(float64(atLeast)/float64(s.trials), 1/float64(k)))
	}
	return fit
}
