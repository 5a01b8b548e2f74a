package vtime

import (
	"math/bits"
	"time"
)

// entry keeps its sort key inline, so that sifting reads no timer.
type entry struct {
	due   time.Duration
	order uint64
	timer *Timer
}

// before returns 1 if e runs before f, else 0. It compares by subtraction
// because a branch here is mispredicted half the time.
func (e *entry) before(f *entry) int {
	_, borrow := bits.Sub64(e.order, f.order, 0)
	_, borrow = bits.Sub64(uint64(e.due), uint64(f.due), borrow)
	return int(borrow)
}

// heap is a binary min-heap that keeps each timer's index current. It is the
// simulator's innermost loop, so it avoids container/heap's indirect calls.
type heap []entry

// put adds e, or replaces the entry that its timer already has.
func (h *heap) put(e entry) {
	i := e.timer.index
	if i == idle {
		*h = append(*h, e)
		h.rise(len(*h)-1, e)
		return
	}
	h.rise(h.sink(i), e)
}

func (h *heap) remove(i int) {
	(*h)[i].timer.index = idle
	n := len(*h) - 1
	last := (*h)[n]
	(*h)[n].timer = nil
	*h = (*h)[:n]
	if i < n {
		h.rise(h.sink(i), last)
	}
}

// sink moves the hole at i down to a leaf and returns the leaf's index.
func (h *heap) sink(i int) int {
	s := *h
	for child := 2*i + 1; child < len(s); child = 2*i + 1 {
		if child+1 < len(s) {
			child += s[child+1].before(&s[child])
		}
		s[i] = s[child]
		s[i].timer.index = i
		i = child
	}
	return i
}

// rise moves the hole at i up to where e belongs and fills it.
func (h *heap) rise(i int, e entry) {
	s := *h
	for i > 0 {
		parent := (i - 1) / 2
		if e.before(&s[parent]) == 0 {
			break
		}
		s[i] = s[parent]
		s[i].timer.index = i
		i = parent
	}
	s[i] = e
	e.timer.index = i
}
