// Package evaluator bounds the chance that the hops one coordinator serves are
// done. It owns the Markov chain over their done flags, and knows nothing of
// flows, slots or other coordinators.
package evaluator

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// MaxSeats is the longest active list.
	MaxSeats = 32
)

// These are tuning values, not the paper's. How each was chosen is not recorded.
const (
	// farFromDone is the miss above which a hop that is left out has stalled.
	farFromDone = 0.2
	// coarser is how much more readily the progress of stalled hops is forgotten.
	coarser = 300
)

// Seat is a hop's place in the active list, and its bit in a state.
type Seat uint8

// Seats is a set of seats, with a bit for each.
type Seats uint32

// Attempt is one item of a service list.
type Attempt struct {
	Seat Seat
	// Floor is the least chance that an exchange for this hop succeeds.
	Floor float64
}

// state is one combination of done flags, with its probability.
type state struct {
	done   Seats
	chance float64
}

// Evaluator follows one coordinator's active list with every link at its floor.
// A state with more hops done never leads to one with fewer, whatever the order
// of the lists. So better links only help, and its figures are bounds.
type Evaluator struct {
	taken Seats
	// listed are the hops of the latest entry.
	listed Seats
	// states is the state vector: only reachable states, in no special order.
	states []state
	// places is a hash table of the states. It holds their indices plus 1.
	places []int32
	// misses gives, for each seat, the chance of the states in which it is not done.
	misses [MaxSeats]float64
	*shared
}

// shared is the working space of a set of evaluators.
type shared struct {
	negligible float64
	moves      []state
}

// New returns evaluators with empty active lists, which must be used one at a
// time. A state whose chance is negligible or less may be counted as one with
// fewer hops done, which can only lower the bounds.
func New(count int, negligible float64) []Evaluator {
	s := &shared{negligible: negligible}
	evaluators := make([]Evaluator, count)
	for i := range evaluators {
		evaluators[i].shared = s
	}
	return evaluators
}

// Active is the length of the active list.
func (e *Evaluator) Active() int { return bits.OnesCount32(uint32(e.taken)) }

// Admit adds a hop that is not yet done to the active list.
func (e *Evaluator) Admit() Seat {
	if e.taken == 0 {
		e.states, e.places = append(e.states[:0], state{chance: 1}), e.places[:0]
	}
	seat := Seat(bits.TrailingZeros32(uint32(^e.taken)))
	e.taken |= 1 << seat
	e.misses[seat] = 1
	return seat
}

// Serve accounts for one entry, in which the coordinator tries the first hop of
// the list that is not done.
func (e *Evaluator) Serve(list []Attempt) {
	var gains [MaxSeats]float64
	if len(e.places) < 3*len(e.states) {
		e.clearPlaces(len(e.states))
		for i, s := range e.states {
			*e.place(s.done) = int32(i + 1)
		}
	}
	moves := e.moves[:0]
	for i := range e.states {
		from := &e.states[i]
		for _, a := range list {
			if bit := Seats(1) << a.Seat; from.done&bit == 0 {
				// The conversion forbids a fused multiply-add, which would
				// round differently on some processors.
				moved := float64(from.chance * a.Floor)
				from.chance -= moved
				gains[a.Seat] += moved
				moves = append(moves, state{from.done | bit, moved})
				break
			}
		}
	}
	for _, s := range moves {
		e.add(s)
	}
	e.moves = moves
	e.listed = 0
	for _, a := range list {
		e.listed |= 1 << a.Seat
		e.misses[a.Seat] = max(0, e.misses[a.Seat]-gains[a.Seat])
	}
}

// clearPlaces empties the table, and sizes it to a power of two with room for the
// given number of states to double.
func (e *Evaluator) clearPlaces(states int) {
	size := 4 << bits.Len(uint(states))
	e.places = slices.Grow(e.places[:0], size)[:size]
	clear(e.places)
}

// place finds a state's item in the table, or the empty one where it belongs.
func (e *Evaluator) place(done Seats) *int32 {
	const golden = 0x9e3779b97f4a7c15
	for i := int(uint64(done) * golden >> 40); ; i++ {
		p := &e.places[i&(len(e.places)-1)]
		if *p == 0 || e.states[*p-1].done == done {
			return p
		}
	}
}

func (e *Evaluator) add(s state) {
	if p := e.place(s.done); *p != 0 {
		e.states[*p-1].chance += s.chance
	} else {
		e.states = append(e.states, s)
		*p = int32(len(e.states))
	}
}

// Chance is that of every hop in done being done, and none of those in undone.
func (e *Evaluator) Chance(done, undone Seats) float64 {
	chance := 0.0
	for _, s := range e.states {
		// As integers, the choice compiles to no branch.
		term := math.Float64bits(s.chance)
		if s.done&(done|undone) != done {
			term = 0
		}
		chance += math.Float64frombits(term)
	}
	return chance
}

// States is the size of the state vector.
func (e *Evaluator) States() int { return len(e.states) }

// Miss is the greatest chance that the hop in seat is not yet done.
func (e *Evaluator) Miss(seat Seat) float64 { return e.misses[seat] }

// Retire sums a hop out of the state vector and frees its seat. It also prunes
// the vector, by forgetting what unlikely states have done.
func (e *Evaluator) Retire(seat Seat) {
	e.taken &^= 1 << seat
	e.clearPlaces(len(e.states))
	old, stalled := e.states, e.stalled()
	e.states = e.states[:0]
	for _, s := range old {
		s.done &= e.taken
		if s.chance <= e.negligible {
			e.forget(&s, e.taken)
		} else if s.chance <= e.negligible*coarser {
			e.forget(&s, stalled)
		}
		if s.chance > 0 {
			e.add(s)
		}
	}
}

// stalled gives the hops that were left out of the latest entry while still far
// from done. Each multiplies the states, and a little of its progress is no loss.
func (e *Evaluator) stalled() Seats {
	var stalled Seats
	for seat, miss := range e.misses {
		if miss > farFromDone {
			stalled |= 1 << seat
		}
	}
	return stalled &^ e.listed
}

// forget counts some hops as not done in a state.
func (e *Evaluator) forget(s *state, hops Seats) {
	for lost := s.done & hops; lost != 0; lost &= lost - 1 {
		e.misses[bits.TrailingZeros32(uint32(lost))] += s.chance
	}
	s.done &^= hops
}
