package builder

import "slices"

// tally is what a lap has achieved for one flow.
type tally struct {
	// misses gives the chance that each hop of each instance is not done.
	misses   []float64
	response int
}

func newTallies(w *Workload) []tally {
	tallies := make([]tally, len(w.Flows))
	for i, f := range w.Flows {
		tallies[i].misses = slices.Repeat([]float64{1}, w.Cycle/f.Period*len(f.Hops))
	}
	return tallies
}

// noteMiss counts the entries that j's hop has had on one side of the seam.
func (l *lap) noteMiss(j *job) {
	hops := len(l.Flows[j.Flow].Hops)
	l.tallies[j.Flow].misses[int(j.Instance)*hops+int(j.Hop)] *= j.miss
}

// schedule ends a lap that can be repeated.
func (l *lap) schedule() *Schedule {
	for _, j := range l.pending {
		l.noteMiss(j)
	}
	s := &Schedule{Promises: make([]Promise, len(l.Flows))}
	for i, t := range l.tallies {
		s.Promises[i] = Promise{t.bound(len(l.Flows[i].Hops)), t.response}
	}
	wrap := len(l.entries)
	for i := range l.entries {
		if l.entries[i].Slot >= l.Cycle {
			l.entries[i].Slot -= l.Cycle
			wrap = min(wrap, i)
		}
	}
	s.Entries = slices.Concat(l.entries[wrap:], l.entries[:wrap])
	return s
}

// bound multiplies the hops' chances. Hops with different coordinators are
// independent, and hops with the same one are positively correlated.
func (t tally) bound(hops int) float64 {
	worst := 1.0
	for instance := range slices.Chunk(t.misses, hops) {
		bound := 1.0
		for _, miss := range instance {
			bound *= 1 - miss
		}
		worst = min(worst, bound)
	}
	return worst
}

// overrun blames the node on j's route that was in most entries since j's
// release. A tie goes to the coordinator at which j stands.
func (l *lap) overrun(j *job) *Overrun {
	busy := make([]int, l.Nodes)
	counted := slices.Repeat([]int{none}, l.Nodes)
	count := func(n Node, time int) {
		if counted[n] != time {
			counted[n] = time
			busy[n]++
		}
	}
	for _, e := range slices.Backward(l.entries) {
		if e.Slot < j.release {
			break
		}
		count(e.Coordinator, e.Slot)
		for _, s := range e.Service {
			count(l.hop(s).Peer, e.Slot)
		}
	}
	for time := max(j.release, 0); time < l.now; time++ {
		for held := range l.Below.At(time) {
			for _, n := range held.Nodes {
				busy[n]++
			}
		}
	}
	worst := l.hop(j.Service).Coordinator
	for _, h := range l.Flows[j.Flow].Hops {
		for _, n := range []Node{h.Coordinator, h.Peer} {
			if busy[n] > busy[worst] {
				worst = n
			}
		}
	}
	return &Overrun{Flow: int(j.Flow), Bottleneck: worst}
}
