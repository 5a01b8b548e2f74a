package builder

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/evaluator"
)

// leastTurn is the chance of its turn coming below which a hop is left out of
// a list: it would gain next to nothing, and keep its peer's radio on.
const leastTurn = 0.002

// chooseInOrder takes the active jobs in priority order, each if it still fits.
// That is the optimum of the paper's integer program, whose weights are powers
// of two.
func (l *lap) chooseInOrder() {
	for _, j := range l.pending {
		h := l.hop(j.Service)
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
		if l.Flows[j.Flow].Background && len(l.waiting) > 0 {
			l.offerWaiting()
		}
		l.offer(j, l.Claim)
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
// must reach claim.
func (l *lap) offer(j *job, claim float64) {
	h := l.hop(j.Service)
	c := h.Coordinator
	e := &l.evaluators[c]
	if !l.slot.fits(h) || !j.active && e.Active() == l.ActiveList {
		return
	}
	if l.slot.coordinates(c) {
		turn := l.turn(j, c)
		if turn < leastTurn {
			return
		}
		if turn < claim && l.slot.engaged[h.Peer] == nobody {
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
	if claim == 0 {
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
	if !j.active {
		return l.evaluators[c].Chance(ahead, 0)
	}
	return l.evaluators[c].Chance(ahead, 1<<j.seat) / j.miss
}
