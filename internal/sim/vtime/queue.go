// Package vtime owns virtual time: a queue of timers that runs as fast as the
// processor allows, and random streams derived from one seed. It knows nothing
// of radios, slots or the real clock.
//
// Nothing here is safe for concurrent use.
package vtime

import "time"

// Queue runs timers in order of time, and ties in the order they were set.
// Times count from the start of the simulation. The zero value is ready to use.
type Queue struct {
	now   time.Duration
	armed heap
	sets  uint64
	// spare holds the timers of At calls that have run, for reuse.
	spare []*Timer
}

// Timer calls a function at a virtual time, once for each time it is armed.
type Timer struct {
	queue *Queue
	fn    func()
	// index is the timer's place in the heap, or idle.
	index    int
	borrowed bool
}

const idle = -1

// Now returns the current virtual time.
func (q *Queue) Now() time.Duration { return q.now }

// NewTimer returns a timer that is not armed.
func (q *Queue) NewTimer(fn func()) *Timer {
	return &Timer{queue: q, fn: fn, index: idle}
}

// Set arms the timer in place of any earlier setting. A past time means now.
func (t *Timer) Set(at time.Duration) {
	q := t.queue
	q.sets++
	q.armed.put(entry{due: max(at, q.now), order: q.sets, timer: t})
}

// Stop disarms the timer if it is armed.
func (t *Timer) Stop() {
	if t.index != idle {
		t.queue.armed.remove(t.index)
	}
}

// At calls fn once at the given time. A past time means now.
func (q *Queue) At(at time.Duration, fn func()) {
	if len(q.spare) == 0 {
		q.spare = append(q.spare, &Timer{queue: q, index: idle, borrowed: true})
	}
	t := q.spare[len(q.spare)-1]
	q.spare = q.spare[:len(q.spare)-1]
	t.fn = fn
	t.Set(at)
}

// Step runs the next timer that is due by until and returns true. If there is
// none it advances Now to until and returns false. Time never goes back.
func (q *Queue) Step(until time.Duration) bool {
	if len(q.armed) == 0 || q.armed[0].due > until {
		q.now = max(q.now, until)
		return false
	}
	t := q.armed[0].timer
	q.now = q.armed[0].due
	q.armed.remove(0)
	fn := t.fn
	if t.borrowed {
		t.fn = nil
		q.spare = append(q.spare, t)
	}
	fn()
	return true
}

// RunUntil runs every timer that is due by the given time and leaves Now there.
func (q *Queue) RunUntil(until time.Duration) {
	for ran := true; ran; {
		ran = q.Step(until)
	}
}

// NextDue returns when the next timer is due, or false if none is armed.
func (q *Queue) NextDue() (time.Duration, bool) {
	if len(q.armed) == 0 {
		return 0, false
	}
	return q.armed[0].due, true
}
