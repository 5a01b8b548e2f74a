package builder

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/evaluator"
)

// tolerance keeps rounding from costing a slot when a budget is met exactly.
const tolerance = 1e-14

// job is a flow's current instance. No deadline passes its period, so a flow
// has one at a time.
type job struct {
	Service
	release int
	// active is whether the hop is in its coordinator's active list, at seat.
	active bool
	seat   evaluator.Seat
	// miss is the chance that this lap's entries leave the hop not done.
	miss float64
	// credit is the same chance for its entries before the lap began.
	credit float64
	// over is whether this lap has no more to do for the instance.
	over bool
}

// lap is one attempt at filling a cycle, from the seam round to the seam. Its
// time counts on past the cycle's end, as the ASN does.
type lap struct {
	*Workload
	seam     *seam
	releases [][]int32
	now      int

	jobs []job
	// pending holds the jobs that are not over, in priority order.
	pending    []*job
	evaluators []evaluator.Evaluator
	slot       slot
	tuner      tuner
	attempts   []evaluator.Attempt

	// entries are in order of time, which their Slot holds.
	entries []Entry
	tallies []tally
}

func newLap(w *Workload, releases [][]int32, s *seam) *lap {
	l := &lap{
		Workload:   w,
		seam:       s,
		releases:   releases,
		now:        s.origin,
		jobs:       make([]job, len(w.Flows)),
		evaluators: make([]evaluator.Evaluator, w.Nodes),
		slot:       newSlot(w),
		tuner:      newTuner(w, s.closing),
		tallies:    newTallies(w),
	}
	for _, c := range s.carried {
		if c.inFlight {
			l.start(job{Service: c.Service, release: c.release - w.Cycle, credit: c.miss})
		}
	}
	return l
}

// run fills one cycle. It stops at the first job to miss its deadline, and
// returns that.
func (l *lap) run() *job {
	for range l.Cycle {
		if late := l.step(); late != nil {
			return late
		}
	}
	return nil
}

func (l *lap) step() *job {
	slot := l.now % l.Cycle
	for _, flow := range l.releases[slot] {
		instance := int32(slot / l.Flows[flow].Period)
		l.start(job{Service: Service{Flow: flow, Instance: instance}, release: l.now, credit: 1})
	}
	if !l.Reserved[slot] && len(l.pending) > 0 {
		l.fill()
		l.pending = slices.DeleteFunc(l.pending, func(j *job) bool { return j.over })
	}
	l.now++
	for _, j := range l.pending {
		if l.now >= j.release+l.Flows[j.Flow].Deadline {
			return j
		}
	}
	return nil
}

func (l *lap) start(j job) {
	j.miss = 1
	l.jobs[j.Flow] = j
	i, _ := slices.BinarySearchFunc(l.pending, &l.jobs[j.Flow], byPriority)
	l.pending = slices.Insert(l.pending, i, &l.jobs[j.Flow])
}

func byPriority(a, b *job) int { return cmp.Compare(a.Flow, b.Flow) }

func (l *lap) hop(s Service) *Hop { return &l.Flows[s.Flow].Hops[s.Hop] }

// fill takes the active jobs in priority order, each if it still fits. That is
// the optimum of the paper's integer program, whose weights are powers of two.
func (l *lap) fill() {
	l.slot.clear()
	l.tuner.begin(l.now)
	for _, j := range l.pending {
		h := l.hop(j.Service)
		if e := &l.evaluators[h.Coordinator]; !j.active && e.Active() < l.ActiveList {
			j.active, j.seat = true, e.Admit()
		}
		if j.active && l.slot.fits(h) && (l.slot.coordinates(h.Coordinator) || l.tuner.admit(h.Coordinator)) {
			l.slot.add(j, h)
		}
	}
	offsets := l.tuner.commit()
	for i, c := range l.slot.coordinators {
		l.serve(c, offsets[i], l.slot.lists[c])
	}
}

// serve records an entry and retires the hops that it brings within budget.
func (l *lap) serve(c Node, offset int, list []*job) {
	entry := Entry{Slot: l.now, Offset: offset, Coordinator: c, Service: make([]Service, len(list))}
	l.attempts = l.attempts[:0]
	for i, j := range list {
		entry.Service[i] = j.Service
		l.attempts = append(l.attempts, evaluator.Attempt{Seat: j.seat, Floor: l.hop(j.Service).Floor})
	}
	l.entries = append(l.entries, entry)
	e := &l.evaluators[c]
	e.Serve(l.attempts)
	for _, j := range list {
		if j.miss = e.Miss(j.seat); j.credit*j.miss <= l.hop(j.Service).Budget+tolerance {
			e.Retire(j.seat)
			l.advance(j)
		}
	}
}

// advance moves a job on from a hop that has retired.
func (l *lap) advance(j *job) {
	l.noteMiss(j)
	switch {
	case int(j.Hop) == len(l.Flows[j.Flow].Hops)-1:
		j.over = true
		t := &l.tallies[j.Flow]
		t.response = max(t.response, l.now+1-j.release)
	case l.seam.holds(j):
		j.over = true
	default:
		j.Hop++
		j.active, j.miss, j.credit = false, 1, 1
	}
}
