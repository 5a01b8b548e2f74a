// Package evaluator bounds the chance that the hops one coordinator serves are
// done. It owns the Markov chain over their done flags, and knows nothing of
// flows, slots or other coordinators.
package evaluator

import "math/bits"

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
	// states is the state vector: only reachable states, in no special order.
	states []state
	*shared
}

// shared is the working space of a set of evaluators.
type shared struct {
	negligible float64
	// places gives a state's index in the vector being built. Items left over
	// from other vectors do no harm, since add checks what it finds.
	places []int32
	moves  []state
}

// New returns evaluators with empty active lists of the given length. They must
// be used one at a time. A state whose chance is negligible or less may be
// counted as one with fewer hops done, which can only lower the bounds.
func New(count, seats int, negligible float64) []Evaluator {
	s := &shared{negligible: negligible, places: make([]int32, 1<<seats)}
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
		e.states = append(e.states[:0], state{chance: 1})
	}
	seat := Seat(bits.TrailingZeros32(uint32(^e.taken)))
	e.taken |= 1 << seat
	return seat
}

// Serve accounts for one entry, in which the coordinator tries the first hop of
// the list that is not done.
func (e *Evaluator) Serve(list []Attempt) {
	moves := e.moves[:0]
	for i := range e.states {
		from := &e.states[i]
		e.places[from.done] = int32(i)
		for _, a := range list {
			if bit := Seats(1) << a.Seat; from.done&bit == 0 {
				// The conversion forbids a fused multiply-add, which would
				// round differently on some processors.
				moved := float64(from.chance * a.Floor)
				from.chance -= moved
				moves = append(moves, state{from.done | bit, moved})
				break
			}
		}
	}
	for _, s := range moves {
		e.add(s)
	}
	e.moves = moves
}

func (e *Evaluator) add(s state) {
	if i := int(e.places[s.done]); i < len(e.states) && e.states[i].done == s.done {
		e.states[i].chance += s.chance
		return
	}
	e.places[s.done] = int32(len(e.states))
	e.states = append(e.states, s)
}

// Chance is that of every hop in done being done, and none of those in undone.
func (e *Evaluator) Chance(done, undone Seats) float64 {
	chance := 0.0
	for _, s := range e.states {
		if s.done&(done|undone) == done {
			chance += s.chance
		}
	}
	return chance
}

// Miss is the greatest chance that the hop in seat is not yet done.
func (e *Evaluator) Miss(seat Seat) float64 { return e.Chance(0, 1<<seat) }

// Retire sums a hop out of the state vector and frees its seat. It also merges
// the negligible states into one, in which only what they all have done is done.
func (e *Evaluator) Retire(seat Seat) {
	e.taken &^= 1 << seat
	old, rest := e.states, state{done: e.taken}
	e.states = e.states[:0]
	for _, s := range old {
		if s.done &= e.taken; s.chance > e.negligible {
			e.add(s)
		} else if s.chance > 0 {
			rest = state{rest.done & s.done, rest.chance + s.chance}
		}
	}
	if rest.chance > 0 {
		e.add(rest)
	}
}
