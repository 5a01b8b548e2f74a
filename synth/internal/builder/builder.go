// Package builder fills the slots of a cycle with entries. It owns which hops
// share a slot, their channel offsets, and the seam where the cycle joins
// itself. It knows nothing of names, routes or targets: each hop arrives with
// its coordinator and its share of the loss budget already chosen.
package builder

// Node numbers a node, from 0.
type Node int32

// Hop is one link of a flow's route.
type Hop struct {
	Coordinator, Peer Node
	// Floor is the least chance that one exchange succeeds.
	Floor float64
	// Budget is the chance of not being done at which the hop retires.
	Budget float64
	// Alone keeps the hop to entries with a list of one.
	Alone bool
	// Due orders hops: the earliest release + Due goes first, and the order of
	// the flows breaks ties. It counts only in a workload that is ByDue.
	Due int
	// Bundle, if above 0, is the same for the hops that share one exchange. Only
	// the amender can place them.
	Bundle int
}

// Flow is timed in slots, with Phase < Period and Deadline <= Period.
type Flow struct {
	Period, Phase, Deadline int
	Hops                    []Hop
	// Background flows yield to all others, whenever their hops are due.
	Background bool
	// Backup flows have no other behind them in a list. Only the amender can place them.
	Backup bool
}

// Workload is all that the builder is told.
type Workload struct {
	Nodes    int
	Channels int
	// Spare is how many of the highest offsets get no entries. With Borrow they get
	// those that no lower offset will take.
	Spare  int
	Borrow bool
	// Below is what shorter layers have taken.
	Below Below
	// Cycle is a multiple of every period.
	Cycle int
	// Reserved has an item for each slot, true where there must be no entry.
	Reserved []bool
	// ServiceList and ActiveList limit a coordinator's lists.
	ServiceList, ActiveList int
	// Flows are in priority order.
	Flows []Flow
	Tactics
}

// Offsets is how many offsets, from 0, entries may have.
func (w *Workload) Offsets() int {
	if w.Borrow {
		return w.Channels
	}
	return w.Channels - w.Spare
}

// Tactics are departures from the paper's builder. The zero value makes none.
type Tactics struct {
	// ByDue orders hops by when they are due, not by their flows' priority.
	ByDue bool
	// PassSurplus adds what a hop leaves of its budget to that of the next.
	PassSurplus bool
	// MinChance, if above 0, is the least chance of its turn coming for which a hop
	// may take its peer from less urgent hops.
	MinChance float64
	// Negligible is the chance below which the evaluator gives up a state.
	Negligible float64
}

// Service is one hop of one instance.
type Service struct{ Flow, Instance, Hop int32 }

// Entry gives a coordinator one slot. Two hops never change places in its lists.
type Entry struct {
	Slot, Offset int
	Coordinator  Node
	Service      []Service
}

// Promise is what a schedule gives a flow's worst instance, in steady state.
type Promise struct {
	Bound    float64
	Response int
}

// Schedule is one cycle that can be repeated for ever.
type Schedule struct {
	// Entries are in slot order.
	Entries []Entry
	// Promises has an item for each flow.
	Promises []Promise
}

// Overrun names a flow that did not meet its target by its deadline, and the
// node on its route that was busiest meanwhile.
type Overrun struct {
	Flow       int
	Bottleneck Node
}

// Build returns either a schedule or the reason why it found none.
func Build(w *Workload) (*Schedule, *Overrun) {
	if len(w.Flows) == 0 {
		return &Schedule{}, nil
	}
	releases := w.releases()
	s := newSeam(w, 0)
	l := newLap(w, releases, s)
	late := l.run()
	// With instances in flight at the cycle's end, begin elsewhere. Two channels
	// may force a repeat at the seam, which must then stay at the cycle's end.
	if late == nil && len(l.pending) > 0 && w.Channels != 2 {
		var origin int
		if origin, late = l.quietestSlot(); late == nil {
			s = newSeam(w, origin)
			l = newLap(w, releases, s)
			late = l.run()
		}
	}
	for round := 0; late == nil; round++ {
		open := s.tighten(l, round)
		if open < 0 {
			return l.schedule(), nil
		}
		if round == maxRounds {
			return nil, l.overrun(&l.jobs[open])
		}
		l = newLap(w, releases, s)
		late = l.run()
	}
	return nil, l.overrun(late)
}

// releases lists, for each slot, the flows that release an instance in it.
func (w *Workload) releases() [][]int32 {
	releases := make([][]int32, w.Cycle)
	for i, f := range w.Flows {
		for slot := f.Phase; slot < w.Cycle; slot += f.Period {
			releases[slot] = append(releases[slot], int32(i))
		}
	}
	return releases
}
