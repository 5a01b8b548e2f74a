// Package amender fits flows round the entries of a running schedule. It owns
// which of those entries can stay, where new hops go, and the fewest changes of
// offset. It knows nothing of names or routes.
package amender

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

const none = -1

// task is one hop of one instance, or a bundle of such hops.
type task struct {
	// members are the hops of the flows that are on the board. Lists name the first.
	members []builder.Service
	*builder.Hop
	// release is the instance's slot, and lastAge counts from it to the task's
	// last entry.
	release, lastAge int
	cells            []*cell
	// miss bounds the chance that the task is not done after its last entry.
	miss float64
	// fresh is whether the task was placed, rather than restored.
	fresh  bool
	backup bool
}

// cell is an entry. Until the board is tuned its offset may be none.
type cell struct {
	slot, offset int
	// was is the offset in the running schedule, or none.
	was         int
	coordinator builder.Node
	list        []*task
	// peers has bit n mod 64 set for each peer n that the list has ever had.
	peers uint64
	// crowding is the chance that a newcomer's turn would not come, as last found.
	crowding float64
}

// Board is a cycle that flows can be put on and taken off.
type Board struct {
	*builder.Workload
	// slots has the cells of each slot, and own those of each coordinator in
	// slot order.
	slots, own [][]*cell
	// tasks has, for each flow on the board, every hop of every instance.
	tasks   [][]*task
	bundles map[bundle]*task
}

type bundle struct{ number, instance int }

// New returns an empty board. A flow's hops must not change while it is on it.
func New(w *builder.Workload) *Board {
	return &Board{w, make([][]*cell, w.Cycle), make([][]*cell, w.Nodes), make([][]*task, len(w.Flows)), map[bundle]*task{}}
}

// Extend adds flows to the workload, and returns the number of the first.
func (b *Board) Extend(flows []builder.Flow) int {
	b.Flows, b.tasks = append(b.Flows, flows...), append(b.tasks, make([][]*task, len(flows))...)
	return len(b.Flows) - len(flows)
}

// Has reports whether a flow is on the board.
func (b *Board) Has(flow int) bool { return b.tasks[flow] != nil }

// open gives a flow its tasks. Only those of bundles may have entries already.
func (b *Board) open(flow int) {
	f := &b.Flows[flow]
	count := b.Cycle / f.Period * len(f.Hops)
	tasks, services := make([]task, count), make([]builder.Service, count)
	b.tasks[flow] = make([]*task, count)
	for i := range tasks {
		instance, h := i/len(f.Hops), i%len(f.Hops)
		services[i] = builder.Service{Flow: int32(flow), Instance: int32(instance), Hop: int32(h)}
		t, key := &tasks[i], bundle{f.Hops[h].Bundle, instance}
		*t = task{members: services[i : i+1 : i+1], Hop: &f.Hops[h], release: f.Phase + instance*f.Period, miss: 1, backup: f.Backup}
		if shared := b.bundles[key]; shared != nil {
			t, shared.members = shared, append(shared.members, services[i])
		} else if key.number > 0 {
			b.bundles[key] = t
		}
		b.tasks[flow][i] = t
	}
}

func (t *task) flow() int { return int(t.members[0].Flow) }

func (b *Board) age(t *task, slot int) int { return (slot + b.Cycle - t.release) % b.Cycle }

func (c *cell) engages(n builder.Node) bool {
	return c.coordinator == n || c.peers>>(n&63)&1 == 1 && slices.ContainsFunc(c.list, func(t *task) bool { return t.Peer == n })
}

// room reports whether t can be served in a slot: at the tail of the cell that
// it returns, or in a new one if that is nil.
func (b *Board) room(t *task, slot int) (*cell, bool) {
	free := b.Offsets()
	for held := range b.Below.At(slot) {
		if free--; slices.Contains(held.Nodes, t.Coordinator) || slices.Contains(held.Nodes, t.Peer) {
			return nil, false
		}
	}
	var host *cell
	for _, c := range b.slots[slot] {
		if c.coordinator == t.Coordinator {
			host = c
		} else if c.engages(t.Coordinator) || c.engages(t.Peer) {
			return nil, false
		}
	}
	if host == nil {
		return nil, !b.Reserved[slot] && len(b.slots[slot]) < free
	}
	return host, len(host.list) < b.ServiceList && !t.Alone && !host.list[0].Alone && (t.backup || !host.list[len(host.list)-1].backup)
}

// listOf is a coordinator's service list in a slot, or nil.
func (b *Board) listOf(n builder.Node, slot int) []*task {
	for _, c := range b.slots[slot] {
		if c.coordinator == n {
			return c.list
		}
	}
	return nil
}

// available reports whether an offset may be had in a slot, this layer's cells aside.
func (b *Board) available(slot, offset int) bool {
	for held := range b.Below.At(slot) {
		if held.Offset == offset {
			return false
		}
	}
	return offset >= 0 && offset < b.Offsets()
}

// find gives the place of a slot among a coordinator's cells.
func (b *Board) find(n builder.Node, slot int) int {
	i, _ := slices.BinarySearchFunc(b.own[n], slot, func(c *cell, slot int) int { return cmp.Compare(c.slot, slot) })
	return i
}

// add lists t where room found a place for it, and returns that cell.
func (b *Board) add(t *task, slot int, host *cell) *cell {
	if n := t.Coordinator; host == nil {
		host = &cell{slot: slot, offset: none, was: none, coordinator: n}
		b.slots[slot] = append(b.slots[slot], host)
		b.own[n] = slices.Insert(b.own[n], b.find(n, slot), host)
	}
	host.list, t.cells = append(host.list, t), append(t.cells, host)
	host.peers |= 1 << (t.Peer & 63)
	t.lastAge = max(t.lastAge, b.age(t, slot))
	return host
}

// Remove takes a flow off the board, with the cells that it leaves empty.
func (b *Board) Remove(flow int) {
	for _, t := range b.tasks[flow] {
		key := bundle{t.Bundle, int(t.members[0].Instance)}
		if t.members = slices.DeleteFunc(t.members, func(s builder.Service) bool { return int(s.Flow) == flow }); len(t.members) == 0 {
			delete(b.bundles, key)
			b.unlist(t)
		}
	}
	b.tasks[flow] = nil
}

func (b *Board) unlist(t *task) {
	for _, c := range t.cells {
		c.crowding = 0
		if c.list = without(c.list, t); len(c.list) == 0 {
			i := b.find(c.coordinator, c.slot)
			b.slots[c.slot], b.own[c.coordinator] = without(b.slots[c.slot], c), slices.Delete(b.own[c.coordinator], i, i+1)
		}
	}
	t.cells, t.lastAge, t.miss = nil, 0, 1
}

func without[T comparable](items []T, item T) []T {
	return slices.DeleteFunc(items, func(other T) bool { return other == item })
}

// Promise is what the board gives a flow's worst instance.
func (b *Board) Promise(flow int) builder.Promise {
	p := builder.Promise{Bound: 1}
	for instance := range slices.Chunk(b.tasks[flow], len(b.Flows[flow].Hops)) {
		bound := 1.0
		for _, t := range instance {
			bound *= 1 - t.miss
			p.Response = max(p.Response, t.lastAge+1)
		}
		p.Bound = min(p.Bound, bound)
	}
	return p
}

// Entries lists the entries in slot order. Until the board is tuned, only those that were restored have offsets.
func (b *Board) Entries() []builder.Entry {
	count := 0
	for _, cells := range b.slots {
		count += len(cells)
	}
	entries := slices.Grow([]builder.Entry(nil), count)
	for _, cells := range b.slots {
		for _, c := range cells {
			e := builder.Entry{Slot: c.slot, Offset: c.offset, Coordinator: c.coordinator}
			if e.Offset == none {
				e.Offset = c.was
			}
			for _, t := range c.list {
				e.Service = append(e.Service, t.members[0])
			}
			entries = append(entries, e)
		}
	}
	return entries
}

// Busiest is the node on a flow's route that is in most entries.
func (b *Board) Busiest(flow int) builder.Node {
	busy := make([]int, b.Nodes)
	last := make([]*cell, b.Nodes)
	for slot, cells := range b.slots {
		for _, c := range cells {
			busy[c.coordinator]++
			for _, t := range c.list {
				if last[t.Peer] != c {
					last[t.Peer] = c
					busy[t.Peer]++
				}
			}
		}
		for held := range b.Below.At(slot) {
			for _, n := range held.Nodes {
				busy[n]++
			}
		}
	}
	worst := b.Flows[flow].Hops[0].Coordinator
	for _, h := range b.Flows[flow].Hops {
		for _, n := range []builder.Node{h.Coordinator, h.Peer} {
			if busy[n] > busy[worst] {
				worst = n
			}
		}
	}
	return worst
}
