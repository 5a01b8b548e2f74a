package builder

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/evaluator"
)

// These are tuning values, not the paper's. How each was chosen is not recorded.
const (
	// leastTurn is the chance of its turn coming below which a hop is left out
	// of a list: it would gain next to nothing, and keep its peer's radio on.
	leastTurn = 0.002
	// seatTurn is the chance that a hop needs to join the active list, for each
	// hop already there. Seats are scarce, and each one multiplies the states.
	seatTurn = 0.01
	// maxStates closes an active list whose state vector is that long.
	maxStates = 2048
)

// moment is a coordinator's list, so far, at some time.
type moment struct {
	time int
	list evaluator.Seats
}

// vacancy is the chance that all of that list is done.
type vacancy struct {
	moment
	chance float64
}

// chooseInOrder takes the active jobs in priority order, each if it still fits.
// That is the optimum of the paper's integer program, whose weights are powers
// of two.
func (l *lap) chooseInOrder() {
	for _, j := range l.pending {
		h := j.hop
		if e := &l.evaluators[h.Coordinator]; !j.active && e.Active() < l.ActiveList {
			j.active, j.seat = true, e.Admit()
		}
		if j.active && l.slot.fits(h) && (l.slot.coordinates(h.Coordinator) || l.tuner.admit(h.Coordinator)) {
			l.slot.add(j, h)
		}
	}
}

// chooseByTurn also takes jobs in order, but a hop far down a list seldom has
// its turn, and its peer could do more in another entry. Such a hop waits, and
// joins the list only if no other wants the peer.
func (l *lap) chooseByTurn() {
	l.waiting = l.waiting[:0]
	for _, j := range l.pending {
		if len(l.waiting) > 0 && l.Flows[j.Flow].Background {
			l.offerWaiting()
		}
		l.offer(j, l.MinChance)
	}
	l.offerWaiting()
}

func (l *lap) offerWaiting() {
	for _, j := range l.waiting {
		l.offer(j, 0)
	}
	l.waiting = l.waiting[:0]
}

// offer lists j if it fits. To take a free peer, the chance of its turn coming
// must reach minChance.
func (l *lap) offer(j *job, minChance float64) {
	h := j.hop
	c := h.Coordinator
	if !l.slot.fits(h) || l.tuner.full() && !l.slot.coordinates(c) {
		return
	}
	e := &l.evaluators[c]
	seats, least := l.ActiveList, leastTurn
	if l.Flows[j.Flow].Background {
		// A background hop leaves half of the seats to the others, and joins a
		// list only where its turn is likely enough.
		seats, least = l.ActiveList/2, l.MinChance
	}
	if !j.active {
		if e.Active() >= seats || e.States() >= maxStates {
			return
		}
		least = max(least, seatTurn*float64(e.Active()))
	}
	if l.slot.coordinates(c) {
		turn := l.turn(j, c)
		if turn < least {
			return
		}
		if turn < minChance && l.slot.engaged[h.Peer] == nobody {
			l.waiting = append(l.waiting, j)
			return
		}
	} else if !l.tuner.admit(c) {
		return
	}
	if !j.active {
		j.active, j.seat = true, e.Admit()
	}
	l.slot.add(j, h)
	if minChance == 0 {
		slices.SortFunc(l.slot.lists[c], byPriority)
	}
}

// turn is the chance that the hops ahead of j in c's list are all done, if j
// is not.
func (l *lap) turn(j *job, c Node) float64 {
	var ahead evaluator.Seats
	for _, other := range l.slot.lists[c] {
		if byPriority(other, j) < 0 {
			ahead |= 1 << other.seat
		}
	}
	if ahead == 0 {
		return 1
	}
	e := &l.evaluators[c]
	if j.active {
		return e.Chance(ahead, 1<<j.seat) / j.miss
	}
	// Many hops that have not begun ask this in a row.
	known := &l.vacancies[c]
	if now := (moment{l.now, ahead}); known.moment != now {
		*known = vacancy{now, e.Chance(ahead, 0)}
	}
	return known.chance
}
