package builder

import "slices"

const (
	none = -1
	// maxBarred is the most channels that a coordinator must avoid in a slot:
	// that of its last entry, and that of its first in the next cycle.
	maxBarred = 2
)

// history holds the channels that a coordinator has used. Channels are places in the hopping sequence.
type history struct {
	entries int
	// offset is the one last used, and so the one preferred.
	offset int
	// lastTime and lastChannel are those of the latest entry.
	lastTime, lastChannel int
	// nextChannel is the channel of the first entry when the cycle repeats.
	nextChannel int
	// barred are the offsets that its entries below rule out in this slot.
	barred [2]int
}

// tuner gives each coordinator in a slot an offset of its own that does not
// repeat its last channel. With few channels that takes a bipartite matching.
type tuner struct {
	channels, cycle int
	// The offsets below preferred are not spare, and those below usable may be had.
	preferred, usable int
	below             Below
	closing           []int
	histories         []history
	// crowd counts, for each offset, the coordinators that started on it and
	// those that are on it now.
	crowd []int

	now          int
	coordinators []Node
	// held has the offsets that are taken below in this slot, and free counts the other usable ones.
	held []bool
	free int
	// offsets and holders are the matching, from either side.
	offsets, holders []int
	visited          []bool
}

func newTuner(w *Workload, closing []int) tuner {
	return tuner{
		channels:  w.Channels,
		cycle:     w.Cycle,
		preferred: w.Channels - w.Spare,
		usable:    w.Offsets(),
		below:     w.Below,
		held:      make([]bool, w.Channels),
		closing:   closing,
		histories: make([]history, w.Nodes),
		crowd:     make([]int, w.Channels),
		holders:   make([]int, w.Channels),
		visited:   make([]bool, w.Channels),
	}
}

func (t *tuner) begin(now int) {
	t.now, t.coordinators, t.free = now, t.coordinators[:0], t.usable
	clear(t.held)
	for h := range t.below.At(now) {
		t.held[h.Offset] = true
		t.free--
	}
}

// full reports whether the slot has no offset left.
func (t *tuner) full() bool { return len(t.coordinators) >= t.free }

// admit adds a coordinator to the slot if all can still have a channel.
func (t *tuner) admit(c Node) bool {
	if t.full() {
		return false
	}
	if barred := t.enlist(c); len(t.coordinators)+barred <= t.free || t.match() {
		return true
	}
	t.coordinators = t.coordinators[:len(t.coordinators)-1]
	return false
}

// enlist adds a coordinator to the slot, and returns the most offsets that it may
// have to avoid.
func (t *tuner) enlist(c Node) int {
	t.coordinators = append(t.coordinators, c)
	d := &t.histories[c]
	if d.barred = t.below.Barred(c, t.now, t.channels); d.barred[0] == none {
		return maxBarred
	}
	return maxBarred + len(d.barred)
}

// commit returns the offsets of the coordinators, in the order admitted.
func (t *tuner) commit() []int {
	t.match()
	for i, c := range t.coordinators {
		d, offset := &t.histories[c], t.offsets[i]
		if d.entries == 0 {
			d.nextChannel = (t.now + t.cycle + offset) % t.channels
			t.crowd[offset]++
		} else {
			t.crowd[d.offset]--
		}
		t.crowd[offset]++
		d.entries++
		d.offset, d.lastTime, d.lastChannel = offset, t.now, (t.now+offset)%t.channels
	}
	return t.offsets
}

func (t *tuner) legal(c Node, offset int) bool {
	d := &t.histories[c]
	if t.held[offset] || len(t.below) > 0 && (offset == d.barred[0] || offset == d.barred[1]) {
		return false
	}
	if d.entries == 0 || t.channels == 1 {
		return true
	}
	channel := (t.now + offset) % t.channels
	return channel != d.lastChannel && (t.now < t.closing[c] || channel != d.nextChannel)
}

// match lets coordinators keep their offsets where they can, since a policy
// whose offsets seldom change is smaller on the air, and then seats the rest.
func (t *tuner) match() bool {
	for offset := range t.holders {
		t.holders[offset] = none
	}
	t.offsets = slices.Grow(t.offsets[:0], len(t.coordinators))[:len(t.coordinators)]
	for i, c := range t.coordinators {
		t.offsets[i] = none
		if d := &t.histories[c]; d.entries > 0 && d.offset < t.preferred && t.holders[d.offset] == none && t.legal(c, d.offset) {
			t.assign(i, d.offset)
		}
	}
	return t.seat(t.preferred) || t.usable > t.preferred && t.seat(t.usable)
}

// seat gives as many coordinators as it can an offset below limit, and reports
// whether all now have one.
func (t *tuner) seat(limit int) bool {
	all := true
	for i := range t.coordinators {
		if t.offsets[i] == none {
			clear(t.visited)
			all = t.augment(i, limit) && all
		}
	}
	return all
}

func (t *tuner) assign(i, offset int) { t.offsets[i], t.holders[offset] = offset, i }

// augment seats coordinator i on the least crowded free offset, or else moves
// others to make room.
func (t *tuner) augment(i, limit int) bool {
	c, best := t.coordinators[i], none
	for offset, holder := range t.holders[:limit] {
		if holder == none && t.legal(c, offset) && (best == none || t.crowd[offset] < t.crowd[best]) {
			best = offset
		}
	}
	if best != none {
		t.assign(i, best)
		return true
	}
	for offset, holder := range t.holders[:limit] {
		if t.visited[offset] || !t.legal(c, offset) {
			continue
		}
		t.visited[offset] = true
		if t.augment(holder, limit) {
			t.assign(i, offset)
			return true
		}
	}
	return false
}

// repeats reports whether c's last entry and its first in the next cycle share
// a channel, where another choice of offsets could prevent that. With two
// channels or a single entry there is no such choice.
func (t *tuner) repeats(c Node) bool {
	d := &t.histories[c]
	return t.channels > maxBarred && d.entries > 1 && d.lastChannel == d.nextChannel
}
