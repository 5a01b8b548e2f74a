package amender

import (
	"github.com/recorp-net/recorp/synth/internal/builder"
	"github.com/recorp-net/recorp/synth/internal/evaluator"
)

// These are tuning values, not the paper's. How each was chosen is not recorded.
const (
	// lookBack is how many earlier cells are evaluated again to learn a coordinator's state.
	lookBack = 24
	// A wait of more than longWait slots is skipped, and not followed cell by cell.
	longWait = 80
	// negligibleShare is the part of a budget below which a state is given up.
	negligibleShare = 1e-5
	// A new task is never part served among more than maxOpen tasks or maxStates
	// states. That keeps a schedule quick to verify, however often it is amended.
	maxOpen, maxStates = 15, 1024
	// Backups open no cell in one slot of every idleEvery, so that alarms and shares still get through.
	idleEvery = 12
)

// Use is a node's part in a slot.
type Use struct {
	Slot int
	Node builder.Node
}

// Method says which of the possible slots a hop takes.
type Method struct {
	// MinChance is how likely a hop's turn must be before the hop joins a list.
	MinChance float64
	// Spared are left alone. If it is not nil, so are slots with few free offsets.
	Spared map[Use]bool
	// Hurried gives up on a flow at the first try.
	Hurried bool
}

// spares reports whether serving t in a slot might disturb what is running. A
// new cell may be barred from two offsets, and would then take another's.
func (b *Board) spares(m Method, t *task, slot int, host *cell) bool {
	const barred = 2
	if t.backup && host == nil && slot%idleEvery == 0 {
		return true
	}
	if m.Spared == nil {
		return false
	}
	crowded := host == nil && len(b.slots[slot]) > 0 && len(b.slots[slot])+barred >= b.Channels-b.Spare
	return crowded || m.Spared[Use{slot, t.Coordinator}] || m.Spared[Use{slot, t.Peer}]
}

func (r *evaluation) tangled() bool {
	return r.chain.Active() > maxOpen || r.chain.Active() > 0 && r.chain.States() > maxStates
}

// resume returns an evaluation of t's coordinator that has reached an age of t's.
// It reports false if its seats run out.
func (b *Board) resume(t *task, age int, budget float64) (*evaluation, bool) {
	r, cells := b.newEvaluation(budget*negligibleShare), b.own[t.Coordinator]
	back := min(lookBack, len(cells))
	return r, r.follow(cells, b.find(t.Coordinator, (t.release+age)%b.Cycle)+len(cells)-back, back, false)
}

// opening is the first age, from a given one, at which t is not known to be shut out.
func (b *Board) opening(t *task, age, deadline int, m Method) int {
	for ; age < deadline; age++ {
		if host, ok := b.room(t, (t.release+age)%b.Cycle); ok && (host == nil || 1-host.crowding >= m.MinChance) {
			break
		}
	}
	return age
}

// welcomes reports whether a task that has not begun may join a cell, or open one
// if host is nil. ahead are the seats of the cell's list.
func (r *evaluation) welcomes(host *cell, ahead evaluator.Seats, m Method) bool {
	turn := 0.0
	if r.chain.Active() < maxOpen && !r.tangled() {
		if host == nil {
			return true
		}
		turn = r.chain.Chance(ahead, 0)
	}
	if host != nil {
		host.crowding = 1 - turn
	}
	return turn > 0 && turn >= m.MinChance
}

func (b *Board) place(t *task, age, deadline int, budget float64, m Method) bool {
	const rounding = 1e-14
	r, ok := b.resume(t, age, budget)
	for opening := none; ok && age < deadline; age++ {
		if _, begun := r.seats[t]; !begun && age > opening {
			if opening = b.opening(t, age, deadline, m); opening-age > longWait {
				r, ok = b.resume(t, opening, budget)
				age = opening - 1
				continue
			}
		}
		slot := (t.release + age) % b.Cycle
		list := b.listOf(t.Coordinator, slot)
		ahead, ok := r.load(list)
		if !ok {
			return false
		}
		if seat, begun := r.seats[t]; begun && r.tangled() {
			// It begins again later.
			r.chain.Retire(seat)
			delete(r.seats, t)
			b.unlist(t)
		}
		host, joins := b.room(t, slot)
		joins = joins && !b.spares(m, t, slot, host)
		if seat, begun := r.seats[t]; joins && host != nil && begun {
			joins = r.chain.Chance(ahead, 1<<seat) >= m.MinChance*r.chain.Miss(seat)
		} else if joins && !begun {
			joins = r.welcomes(host, ahead, m)
		}
		if joins = joins && r.append(t); len(r.attempts) > 0 {
			r.chain.Serve(r.attempts)
		}
		if joins {
			b.add(t, slot, host)
			if t.miss = r.chain.Miss(r.seats[t]); t.miss <= budget+rounding {
				return true
			}
		}
		r.retire(list, slot, false)
	}
	return false
}
