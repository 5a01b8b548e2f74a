package builder

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// roomyChannels is the fewest channels with which the no-repeat rule is kept
// between layers. With fewer it would leave an entry too little choice.
const roomyChannels = 6

// Held is what an entry of a shorter layer takes of its slot.
type Held struct {
	Slot, Offset int
	// Nodes are the coordinator and its peers.
	Nodes []Node
}

// Below is what the shorter layers take of a cycle that is a multiple of theirs.
// The zero value takes nothing.
type Below []heldLayer

type heldLayer struct {
	cycle int
	// The entries of slot s are held[starts[s]:starts[s+1]].
	held   []Held
	starts []int32
	// own has each coordinator's entries in slot order.
	own [][]*Held
}

// With returns b with one more layer, whose entries are in slot order.
func (b Below) With(w *Workload, entries []Entry) Below {
	if len(entries) == 0 {
		return b
	}
	l := heldLayer{w.Cycle, make([]Held, len(entries)), make([]int32, w.Cycle+1), make([][]*Held, w.Nodes)}
	for i, e := range entries {
		nodes := append(make([]Node, 0, 1+len(e.Service)), e.Coordinator)
		for _, s := range e.Service {
			if peer := w.Flows[s.Flow].Hops[s.Hop].Peer; !slices.Contains(nodes, peer) {
				nodes = append(nodes, peer)
			}
		}
		l.held[i] = Held{e.Slot, e.Offset, nodes}
		l.own[e.Coordinator] = append(l.own[e.Coordinator], &l.held[i])
		l.starts[e.Slot+1]++
	}
	for slot := range w.Cycle {
		l.starts[slot+1] += l.starts[slot]
	}
	return append(slices.Clip(b), l)
}

// At yields the entries that recur at a time.
func (b Below) At(time int) iter.Seq[*Held] {
	return func(yield func(*Held) bool) {
		for i := range b {
			l := &b[i]
			slot := time % l.cycle
			for k := l.starts[slot]; k < l.starts[slot+1]; k++ {
				if !yield(&l.held[k]) {
					return
				}
			}
		}
	}
}

// Barred gives the offsets that would, at a time, put a coordinator on the
// channel of its previous or its next entry below. Each is -1 if there is none.
func (b Below) Barred(c Node, time, channels int) [2]int {
	barred := [2]int{none, none}
	if channels < roomyChannels {
		return barred
	}
	since, until := math.MaxInt, math.MaxInt
	for _, l := range b {
		own, slot := l.own[c], time%l.cycle
		if len(own) == 0 {
			continue
		}
		i, _ := slices.BinarySearchFunc(own, slot, func(h *Held, slot int) int { return cmp.Compare(h.Slot, slot) })
		before, after := own[(i+len(own)-1)%len(own)], own[i%len(own)]
		if gap := (slot - before.Slot + l.cycle) % l.cycle; gap < since {
			since, barred[0] = gap, (before.Offset+channels-gap%channels)%channels
		}
		if gap := (after.Slot - slot + l.cycle) % l.cycle; gap < until {
			until, barred[1] = gap, (after.Offset+gap)%channels
		}
	}
	return barred
}
