package builder

import (
	"math"
	"slices"
)

// The seam gives ground in ever larger steps, so that the rounds soon end.
// How the counts of rounds were chosen is not recorded.
const (
	// For exactRounds it gives no more than the last lap showed to be needed.
	exactRounds = 6
	// After singleRounds every coordinator avoids its first channel throughout.
	singleRounds = 20
	// After maxRounds the workload counts as unschedulable.
	maxRounds = 32
)

// carry is an instance that is in flight at the seam. It has reached its hop,
// and that hop is not done with a chance of at most miss.
type carry struct {
	Service
	inFlight bool
	release  int
	miss     float64
}

// seam is what a lap assumes about its own end, which in a cyclic policy is
// also what comes before its start. A lap that ends at least as well as it
// assumed can be repeated for ever. Any other tightens the seam for the next.
//
// A lap starts its evaluators with every carried hop not done. No true state is
// worse, so what they give are bounds in steady state, and a carried hop fails
// with at most the product of its misses on the two sides of the seam.
type seam struct {
	// origin is the slot at which a lap starts.
	origin int
	// carried has an item for each flow.
	carried []carry
	// closing gives, for each node, the time from which an entry may be its
	// last, and so must avoid the channel of its first.
	closing []int
}

func newSeam(w *Workload, origin int) *seam {
	s := &seam{origin: origin, carried: make([]carry, len(w.Flows)), closing: make([]int, w.Nodes)}
	for c := range s.closing {
		s.closing[c] = math.MaxInt
	}
	return s
}

// holds reports whether j must go no further in this lap, because its hop has
// entries beyond the seam, which those of the next hop must follow.
func (s *seam) holds(j *job) bool {
	c := &s.carried[j.Flow]
	return c.inFlight && c.release == j.release && c.Hop == j.Hop
}

// tighten assumes no more than the finished lap l achieved. It returns a flow
// for which l fell short, or none if l can be repeated.
func (s *seam) tighten(l *lap, round int) int {
	open := none
	for _, j := range l.pending {
		c := &s.carried[j.Flow]
		if s.holds(j) && j.miss <= c.miss {
			continue
		}
		*c = carry{Service: j.Service, inFlight: true, release: j.release, miss: j.miss}
		if round >= exactRounds {
			c.miss = 1
		}
		open = int(j.Flow)
	}
	// Where only channels repeat, other offsets for the same entries usually do.
	carriesHold := open == none
	for ; ; round++ {
		repeating := s.avoidRepeats(l, round)
		if repeating == none {
			return open
		}
		if !carriesHold || round >= maxRounds {
			return repeating
		}
		if !l.retune() {
			// Where offsets are scarce, each further lap would find other repeats.
			if len(l.Below) > 0 || l.Spare > 0 {
				s.closeAll()
			}
			return repeating
		}
	}
}

// avoidRepeats bars each coordinator whose last entry repeats the channel of its
// first from doing so again. It returns a flow of such an entry, or none.
func (s *seam) avoidRepeats(l *lap, round int) int {
	open := none
	for _, e := range slices.Backward(l.entries) {
		if c := e.Coordinator; e.Slot == l.tuner.histories[c].lastTime && l.tuner.repeats(c) {
			s.closing[c] = e.Slot
			if round >= exactRounds {
				s.closing[c] = s.origin
			}
			open = int(e.Service[0].Flow)
		}
	}
	if round == singleRounds && l.Channels > maxBarred {
		s.closeAll()
	}
	return open
}

// closeAll has every coordinator avoid its first channel throughout.
func (s *seam) closeAll() { s.closing = slices.Repeat([]int{s.origin}, len(s.closing)) }

// retune chooses offsets afresh for a finished lap's entries, and reports
// whether all have one. If not, the lap is spoilt.
func (l *lap) retune() bool {
	l.tuner = newTuner(l.Workload, l.seam.closing)
	for rest := l.entries; len(rest) > 0; {
		l.tuner.begin(rest[0].Slot)
		for _, e := range rest {
			if e.Slot != rest[0].Slot {
				break
			}
			l.tuner.enlist(e.Coordinator)
		}
		if !l.tuner.match() {
			return false
		}
		offsets := l.tuner.commit()
		for i, offset := range offsets {
			rest[i].Offset = offset
		}
		rest = rest[len(offsets):]
	}
	return true
}

// quietestSlot runs on for another cycle to find where a seam would lose least:
// with the fewest hops part served, and then the fewest instances in flight.
// Like run, it returns any job that misses its deadline.
func (l *lap) quietestSlot() (int, *job) {
	best, least := 0, math.MaxInt
	for slot := 0; slot < l.Cycle && least > 0; slot++ {
		cost := len(l.pending)
		for _, j := range l.pending {
			if j.miss < 1 {
				cost += len(l.Flows)
			}
		}
		if cost < least {
			best, least = slot, cost
		}
		if late := l.step(); late != nil {
			return 0, late
		}
	}
	return best, nil
}
