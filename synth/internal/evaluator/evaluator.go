// Package evaluator bounds the chance that the hops one coordinator serves are
// done. It owns the Markov chain over their done flags, and knows nothing of
// flows, slots or other coordinators.
package evaluator

import (
	"cmp"
	"math/bits"
	"slices"
)

// Seat is a hop's place in the active list, and its bit in a state.
type Seat uint8

// Attempt is one item of a service list.
type Attempt struct {
	Seat Seat
	// Floor is the least chance that an exchange for this hop succeeds.
	Floor float64
}

// state is one combination of done flags, with its probability.
type state struct {
	done   uint32
	chance float64
}

// Evaluator follows one coordinator's active list, of up to 32 hops, with every
// link at its floor. Better links only ever make more hops done, so its figures
// are bounds. The zero value has an empty list.
type Evaluator struct {
	taken uint32
	// states is the state vector: only reachable states, in ascending order.
	states []state
}

// Active is the length of the active list.
func (e *Evaluator) Active() int { return bits.OnesCount32(e.taken) }

// Admit adds a hop that is not yet done to the active list.
func (e *Evaluator) Admit() Seat {
	if e.taken == 0 {
		e.states = append(e.states[:0], state{chance: 1})
	}
	seat := Seat(bits.TrailingZeros32(^e.taken))
	e.taken |= 1 << seat
	return seat
}

// Serve accounts for one entry, in which the coordinator tries the first hop of
// the list that is not done.
func (e *Evaluator) Serve(list []Attempt) {
	// Probability moves only to higher states, so going downward moves none twice.
	for i := len(e.states) - 1; i >= 0; i-- {
		from := e.states[i]
		for _, a := range list {
			if from.done&(1<<a.Seat) == 0 {
				// The conversion forbids a fused multiply-add, which would
				// round differently on some processors.
				moved := float64(from.chance * a.Floor)
				e.states[i].chance -= moved
				e.add(from.done|1<<a.Seat, moved)
				break
			}
		}
	}
}

func (e *Evaluator) add(done uint32, chance float64) {
	i, found := slices.BinarySearchFunc(e.states, done, func(s state, done uint32) int {
		return cmp.Compare(s.done, done)
	})
	if !found {
		e.states = slices.Insert(e.states, i, state{done: done})
	}
	e.states[i].chance += chance
}

// Miss is the greatest chance that the hop in seat is not yet done.
func (e *Evaluator) Miss(seat Seat) float64 {
	miss := 0.0
	for _, s := range e.states {
		if s.done&(1<<seat) == 0 {
			miss += s.chance
		}
	}
	return miss
}

// Retire sums a hop out of the state vector and frees its seat.
func (e *Evaluator) Retire(seat Seat) {
	e.taken &^= 1 << seat
	for i := range e.states {
		e.states[i].done &^= 1 << seat
	}
	slices.SortFunc(e.states, func(a, b state) int { return cmp.Compare(a.done, b.done) })
	merged := e.states[:1]
	for _, s := range e.states[1:] {
		if last := &merged[len(merged)-1]; last.done == s.done {
			last.chance += s.chance
		} else {
			merged = append(merged, s)
		}
	}
	e.states = merged
}
