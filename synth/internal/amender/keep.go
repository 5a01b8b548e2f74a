package amender

import (
	"cmp"
	"maps"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

const (
	// tolerance keeps rounding from failing a target that is met exactly.
	tolerance = 1e-12
	// A flow that misses its target by less than nearMiss when states are pruned
	// at rough is judged again at fine.
	rough, fine, nearMiss = 1e-10, 1e-16, 1e-4
	// Of siftAtOnce flows, all that miss their targets are taken off together, and of
	// fewer a smaller share, since judging a large board again takes long.
	siftAtOnce = 2000
)

// Restore puts flows back in their entries of the running schedule, behind all
// that is on the board. It leaves off those for which some slot has no room.
func (b *Board) Restore(running []builder.Entry, flows []int) {
	// A bundle outlasts the flow that its lists name, so the tasks are noted before any flow is taken off.
	tasks := make([][]*task, len(b.Flows))
	for _, flow := range flows {
		b.open(flow)
		tasks[flow] = b.tasks[flow]
	}
	for _, e := range running {
		for _, s := range e.Service {
			if tasks[s.Flow] == nil {
				continue
			}
			t := tasks[s.Flow][int(s.Instance)*len(b.Flows[s.Flow].Hops)+int(s.Hop)]
			if len(t.members) == 0 {
				continue
			}
			if host, ok := b.room(t, e.Slot); !ok {
				for len(t.members) > 0 {
					b.Remove(t.flow())
				}
			} else if c := b.add(t, e.Slot, host); c.offset == none && b.available(e.Slot, e.Offset) {
				c.was = e.Offset
			}
		}
	}
}

// untangle takes off those of some restored flows that would be part served
// beside a fresh task and too many others.
func (b *Board) untangle(flows []int) {
	tangled := make([]bool, len(b.Flows))
	for _, cells := range b.own {
		open := map[*task]bool{}
		// The first lap finds the tasks that are open across the cycle's end.
		for _, c := range slices.Concat(cells, cells) {
			for _, t := range c.list {
				open[t] = true
			}
			if len(open) > maxOpen {
				seated := slices.Collect(maps.Keys(open))
				if slices.ContainsFunc(seated, func(t *task) bool { return t.fresh }) {
					mark(tangled, seated)
				}
			}
			for _, t := range c.list {
				if b.age(t, c.slot) == t.lastAge {
					delete(open, t)
				}
			}
		}
	}
	for _, flow := range flows {
		if tangled[flow] {
			b.Remove(flow)
		}
	}
}

// mark sets the item of each flow that has a part in some tasks.
func mark(flows []bool, tasks []*task) {
	for _, t := range tasks {
		for _, s := range t.members {
			flows[s.Flow] = true
		}
	}
}

// Sift bounds restored flows, and takes off those that miss their targets. The
// worst goes first, since that may be enough to save those behind it.
func (b *Board) Sift(flows []int, targets []float64) {
	b.untangle(flows)
	// pruned is how finely each coordinator's present cells have been evaluated.
	pruned := slices.Repeat([]float64{1}, b.Nodes)
	shortfall := func(flow int, negligible float64) float64 {
		for _, h := range b.Flows[flow].Hops {
			if pruned[h.Coordinator] > negligible {
				pruned[h.Coordinator] = negligible
				b.evaluate(h.Coordinator, negligible)
			}
		}
		return targets[flow] - b.Promise(flow).Bound
	}
	share := min(1, float64(len(flows))/siftAtOnce)
	short := make([]float64, len(b.Flows))
	for flows = slices.Clone(flows); ; {
		flows = slices.DeleteFunc(flows, func(flow int) bool {
			if !b.Has(flow) {
				return true
			}
			if short[flow] = shortfall(flow, rough); short[flow] > tolerance && short[flow] < nearMiss {
				short[flow] = shortfall(flow, fine)
			}
			return short[flow] <= tolerance
		})
		if len(flows) == 0 {
			return
		}
		worst := slices.Clone(flows)
		slices.SortStableFunc(worst, func(x, y int) int { return cmp.Compare(short[y], short[x]) })
		for _, flow := range worst[:max(1, int(share*float64(len(worst))))] {
			for _, h := range b.Flows[flow].Hops {
				pruned[h.Coordinator] = 1
			}
			b.Remove(flow)
		}
	}
}

// restoreRange puts the flows from first up to end in their entries.
func (b *Board) restoreRange(entries []builder.Entry, first, end int) {
	var flows []int
	for flow := first; flow < end; flow++ {
		flows = append(flows, flow)
	}
	b.Restore(entries, flows)
}

// Offsets gives each entry of a schedule an offset, which is its own where that will do.
// The entries of so many of the first flows keep the no-repeat rule by themselves, and
// the rest where they can. It reports false if it finds no way.
func Offsets(w *builder.Workload, entries []builder.Entry, first int) ([]int, bool) {
	b := New(w)
	b.restoreRange(entries, 0, first)
	if _, ok := b.Tune(nil); !ok {
		return nil, false
	}
	b.restoreRange(entries, first, len(w.Flows))
	b.tuneRest()
	offsets := make([]int, len(entries))
	for i, e := range entries {
		place := slices.IndexFunc(b.slots[e.Slot], func(c *cell) bool { return c.coordinator == e.Coordinator })
		if place < 0 {
			return nil, false
		}
		offsets[i] = b.slots[e.Slot][place].offset
	}
	return offsets, true
}

// Bounds returns the bound that a schedule's entries give each flow of a workload.
func Bounds(w *builder.Workload, entries []builder.Entry) []float64 {
	b := New(w)
	b.restoreRange(entries, 0, len(w.Flows))
	for n := range b.Nodes {
		b.evaluate(builder.Node(n), rough)
	}
	bounds := make([]float64, len(w.Flows))
	for i := range bounds {
		if b.Has(i) {
			bounds[i] = b.Promise(i).Bound
		}
	}
	return bounds
}
