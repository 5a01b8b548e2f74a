package amender

import (
	"github.com/recorp-net/recorp/synth/internal/builder"
	"github.com/recorp-net/recorp/synth/internal/evaluator"
)

// evaluation follows one coordinator's cells. It may start anywhere, with nothing
// done, since no true state is worse.
type evaluation struct {
	*Board
	chain    *evaluator.Evaluator
	seats    map[*task]evaluator.Seat
	attempts []evaluator.Attempt
}

func (b *Board) newEvaluation(negligible float64) *evaluation {
	return &evaluation{Board: b, chain: &evaluator.New(1, negligible)[0], seats: map[*task]evaluator.Seat{}}
}

// load makes a list the next to be served, and returns its seats. It reports
// false if they run out.
func (r *evaluation) load(list []*task) (all evaluator.Seats, ok bool) {
	r.attempts = r.attempts[:0]
	for _, t := range list {
		if !r.append(t) {
			return 0, false
		}
		all |= 1 << r.seats[t]
	}
	return all, true
}

func (r *evaluation) append(t *task) bool {
	seat, ok := r.seats[t]
	if !ok {
		if r.chain.Active() == evaluator.MaxSeats {
			return false
		}
		seat = r.chain.Admit()
		r.seats[t] = seat
	}
	r.attempts = append(r.attempts, evaluator.Attempt{Seat: seat, Floor: t.Floor})
	return true
}

// retire sums out those of a list that have had their last entry. With note, it
// records what they achieved.
func (r *evaluation) retire(list []*task, slot int, note bool) {
	for _, t := range list {
		if note && r.age(t, slot) == t.lastAge {
			t.miss = min(t.miss, r.chain.Miss(r.seats[t]))
		}
	}
	for _, t := range list {
		if r.age(t, slot) == t.lastAge {
			r.chain.Retire(r.seats[t])
			delete(r.seats, t)
		}
	}
}

// follow serves count of a coordinator's cells, from a place and round the cycle.
func (r *evaluation) follow(cells []*cell, from, count int, note bool) bool {
	for i := range count {
		c := cells[(from+i)%len(cells)]
		if _, ok := r.load(c.list); !ok {
			return false
		}
		r.chain.Serve(r.attempts)
		r.retire(c.list, c.slot, note)
	}
	return true
}

// evaluate lowers the misses of a coordinator's tasks to what its cells give.
// One lap is exact from a cell where no task is part served. If there is none,
// three approach steady state from below.
func (b *Board) evaluate(n builder.Node, negligible float64) {
	cells := b.own[n]
	from, laps := 0, 3
	open := map[*task]bool{}
	for i := range 2 * len(cells) {
		if i >= len(cells) && len(open) == 0 {
			from, laps = i, 1
			break
		}
		c := cells[i%len(cells)]
		for _, t := range c.list {
			if open[t] = true; b.age(t, c.slot) == t.lastAge {
				delete(open, t)
			}
		}
	}
	b.newEvaluation(negligible).follow(cells, from, laps*len(cells), true)
}
