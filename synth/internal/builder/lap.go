package builder

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/evaluator"
)

// tolerance keeps rounding from costing a slot when a budget is met exactly.
const tolerance = 1e-14

// backgroundDelay is longer than any lap.
const backgroundDelay = 1 << 28

// job is a flow's current instance. No deadline passes its period, so a flow
// has one at a time.
type job struct {
	Service
	// hop is the one that the instance has reached.
	hop     *Hop
	release int
	// due orders jobs, ahead of their flows' priority.
	due int
	// active is whether the hop is in its coordinator's active list, at seat.
	active bool
	seat   evaluator.Seat
	// miss is the chance that this lap's entries leave the hop not done.
	miss float64
	// credit is the same chance for its entries before the lap began.
	credit float64
	// budget is the hop's own, with any surplus from the hops before it.
	budget float64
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
	// pending holds the jobs that are not over, most urgent first.
	pending []*job
	// waiting holds the jobs that may have what the others leave of a slot.
	waiting    []*job
	evaluators []evaluator.Evaluator
	slot       slot
	tuner      tuner
	vacancies  []vacancy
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
		evaluators: evaluator.New(w.Nodes, w.Negligible),
		slot:       newSlot(w),
		tuner:      newTuner(w, s.closing),
		vacancies:  make([]vacancy, w.Nodes),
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
		if l.ByDue {
			l.reorder()
		}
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
	l.beginHop(&j, 1)
	l.jobs[j.Flow] = j
	i, _ := slices.BinarySearchFunc(l.pending, &l.jobs[j.Flow], byPriority)
	l.pending = slices.Insert(l.pending, i, &l.jobs[j.Flow])
}

// beginHop readies j for its hop. The hops before it have surplus times the
// chance of success that their budgets ask for.
func (l *lap) beginHop(j *job, surplus float64) {
	h := l.hop(j.Service)
	j.hop, j.active, j.miss, j.budget = h, false, 1, h.Budget
	if l.PassSurplus && surplus > 1 {
		j.budget = 1 - (1-h.Budget)/surplus
	}
	if l.ByDue {
		j.due = j.release + h.Due
		if l.Flows[j.Flow].Background {
			j.due += backgroundDelay
		}
	}
}

func byPriority(a, b *job) int {
	if a.due != b.due {
		return cmp.Compare(a.due, b.due)
	}
	return cmp.Compare(a.Flow, b.Flow)
}

// reorder is an insertion sort, since few jobs change hops in a slot.
func (l *lap) reorder() {
	for i, j := range l.pending {
		for ; i > 0 && byPriority(j, l.pending[i-1]) < 0; i-- {
			l.pending[i], l.pending[i-1] = l.pending[i-1], j
		}
	}
}

func (l *lap) hop(s Service) *Hop { return &l.Flows[s.Flow].Hops[s.Hop] }

// fill chooses the entries of one slot and serves them.
func (l *lap) fill() {
	l.slot.clear()
	for held := range l.Below.At(l.now) {
		l.slot.block(held.Nodes)
	}
	l.tuner.begin(l.now)
	if l.MinChance > 0 {
		l.chooseByTurn()
	} else {
		l.chooseInOrder()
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
		l.attempts = append(l.attempts, evaluator.Attempt{Seat: j.seat, Floor: j.hop.Floor})
	}
	l.entries = append(l.entries, entry)
	e := &l.evaluators[c]
	e.Serve(l.attempts)
	for _, j := range list {
		if j.miss = e.Miss(j.seat); j.credit*j.miss <= j.budget+tolerance {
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
		surplus := (1 - float64(j.credit*j.miss)) / (1 - j.budget)
		j.Hop++
		j.credit = 1
		l.beginHop(j, surplus)
	}
}
