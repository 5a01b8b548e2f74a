package amender

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// The search for offsets is long only with few channels. It makes between these
// numbers of sweeps, and as many as visit sweptCells in all.
const leastSweeps, maxSweeps, sweptCells = 4, 64, 100_000

type tuning struct{ slot, offset int }

// Tune gives every cell an offset, and keeps those of the running schedule
// where the no-repeat rule allows. If it finds no way, it returns a flow of an
// entry that still repeats a channel, and false.
//
// New cells avoid the offsets of running entries, which may yet be restored.
func (b *Board) Tune(running []builder.Entry) (flow int, ok bool) {
	all := slices.Concat(b.slots...)
	for _, c := range all {
		if c.was != none {
			c.offset = none
		}
	}
	for _, c := range all {
		if c.was == none {
			continue
		}
		if other := b.holder(c.slot, c.was); other != nil {
			other.offset = none
		}
		c.offset = c.was
	}
	taken := make(map[tuning]builder.Node, len(running))
	for _, e := range running {
		taken[tuning{e.Slot, e.Offset}] = e.Coordinator
	}
	for _, tasks := range b.tasks {
		for _, t := range tasks {
			b.tuneRun(t.cells, taken)
		}
	}
	for sweep := 0; ; sweep++ {
		flow = none
		for _, c := range all {
			if before := b.clash(c, c.offset, -1); before != nil {
				flow = c.list[len(c.list)-1].flow()
				b.part(before, c, sweep)
			}
		}
		if flow == none {
			b.settle(all)
			return none, true
		}
		if sweep == min(max(sweptCells/len(all), leastSweeps), maxSweeps) {
			return flow, false
		}
	}
}

// tuneRest gives an offset to each cell that has been added since Tune, and changes
// no other. It keeps the no-repeat rule only where a free offset allows.
func (b *Board) tuneRest() {
	var added []*cell
	for _, c := range slices.Concat(b.slots...) {
		if c.offset != none {
			continue
		}
		if added = append(added, c); c.was != none && b.suits(c, c.was) {
			c.offset = c.was
		}
	}
	for _, tasks := range b.tasks {
		for _, t := range tasks {
			b.tuneRun(t.cells, nil)
		}
	}
	b.settle(added)
}

// settle moves cells off spare offsets, and off the channels of their neighbours
// in shorter layers, where a free offset suits.
func (b *Board) settle(cells []*cell) {
	preferred := b.Channels - b.Spare
	for _, c := range cells {
		spare := c.offset >= preferred
		if !spare && !b.echoes(c, c.offset) {
			continue
		}
		for offset := range preferred {
			if !b.suits(c, offset) {
				continue
			}
			if !b.echoes(c, offset) {
				c.offset = offset
				break
			}
			if spare {
				c.offset = offset
			}
		}
	}
}

// echoes reports whether an offset would give c the channel of its coordinator's
// previous or next entry in the shorter layers.
func (b *Board) echoes(c *cell, offset int) bool {
	barred := b.Below.Barred(c.coordinator, c.slot, b.Channels)
	return offset == barred[0] || offset == barred[1]
}

// vacant reports whether no entry of any layer has a usable offset in a slot.
func (b *Board) vacant(slot, offset int) bool {
	return b.holder(slot, offset) == nil && b.available(slot, offset)
}

func (b *Board) holder(slot, offset int) *cell {
	for _, c := range b.slots[slot] {
		if c.offset == offset {
			return c
		}
	}
	return nil
}

// clash returns the coordinator's previous (side -1) or next (side 1) cell, if
// an offset would give c the same channel against the no-repeat rule.
func (b *Board) clash(c *cell, offset, side int) *cell {
	cells := b.own[c.coordinator]
	if b.Channels == 1 || len(cells) == 1 {
		return nil
	}
	i := b.find(c.coordinator, c.slot) + side
	other := cells[(i+len(cells))%len(cells)]
	shift := other.slot + other.offset - c.slot - offset
	if i < 0 || i == len(cells) {
		if b.Channels == 2 && len(cells)%2 != b.Cycle%2 {
			return nil // no choice of offsets would help
		}
		shift += side * b.Cycle
	}
	if other.offset == none || shift%b.Channels != 0 {
		return nil
	}
	return other
}

func (b *Board) hops(c *cell, offset int) bool {
	return b.clash(c, offset, -1) == nil && b.clash(c, offset, 1) == nil
}

func (b *Board) suits(c *cell, offset int) bool {
	return b.vacant(c.slot, offset) && b.hops(c, offset)
}

// tuneRun gives those of a task's cells that have no offset the one that most of
// them can share, since each change of offset costs bytes on the air.
func (b *Board) tuneRun(cells []*cell, taken map[tuning]builder.Node) {
	for i, c := range cells {
		if c.offset != none {
			continue
		}
		if i > 0 && len(taken) == 0 && b.suits(c, cells[i-1].offset) && !b.echoes(c, cells[i-1].offset) {
			c.offset = cells[i-1].offset
			continue
		}
		best, most := none, -1
		for offset := range b.Channels {
			if !b.vacant(c.slot, offset) {
				continue
			}
			if score := b.merit(c, offset, cells, taken); score > most {
				best, most = offset, score
			}
		}
		c.offset = best
	}
}

// merit scores an offset for one of a task's cells.
func (b *Board) merit(c *cell, offset int, cells []*cell, taken map[tuning]builder.Node) int {
	unclaimed := func(c *cell) bool {
		n, ok := taken[tuning{c.slot, offset}]
		return !ok || n == c.coordinator
	}
	score := 0
	for _, other := range cells {
		if other.offset == offset || other.offset == none && b.suits(other, offset) && unclaimed(other) {
			score++
		}
	}
	if b.hops(c, offset) {
		score += 2 * len(cells)
	}
	if unclaimed(c) {
		score += len(cells)
	}
	if offset >= b.Channels-b.Spare || b.echoes(c, offset) {
		score /= 2
	}
	return score
}

// disturbance is the price of changing a cell's offset. A flow that is new is
// sent anyway, and a background flow yields to the others.
func (b *Board) disturbance(c *cell) int {
	price := 0
	if c.offset == c.was {
		price = len(c.list)
	}
	if !b.Flows[c.list[0].flow()].Background {
		price += b.ServiceList + 1
	}
	return price
}

// part gives two consecutive cells different channels, by a free offset if one
// suits, and otherwise at the expense of a later cell or one in the same slot.
func (b *Board) part(before, c *cell, sweep int) {
	pair := []*cell{c, before}
	if b.disturbance(before) < b.disturbance(c) {
		slices.Reverse(pair)
	}
	for _, c := range pair {
		for offset := range b.Channels {
			if b.suits(c, offset) {
				c.offset = offset
				return
			}
		}
	}
	for _, c := range pair {
		mates := slices.Clone(b.slots[c.slot])
		slices.SortStableFunc(mates, func(x, y *cell) int { return b.disturbance(x) - b.disturbance(y) })
		for _, other := range mates {
			if other != c && b.hops(c, other.offset) && b.hops(other, c.offset) {
				c.offset, other.offset = other.offset, c.offset
				return
			}
		}
	}
	offset := (c.offset + 1 + sweep%(b.Channels-1)) % b.Channels
	for !b.available(c.slot, offset) {
		offset = (offset + 1) % b.Channels
	}
	if other := b.holder(c.slot, offset); other != nil {
		other.offset = c.offset
	}
	c.offset = offset
}
