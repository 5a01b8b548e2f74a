package k7

import (
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/recorp-net/recorp/radio"
)

// Measurement is one sender's burst, as all receivers counted it.
type Measurement struct {
	// At counts from the trace's earliest row.
	At time.Duration
	// First is set if no earlier measurement covers the same links.
	First bool
	trace *Trace
	burst burst
}

// Reading is the state of one direction of a link on one channel. From and To
// are numbers that Trace.Match gives.
type Reading struct {
	From, To int
	Channel  radio.Channel
	PDR      float64
	// RSSI is 0 if unknown.
	RSSI int8
}

// Measurements returns the trace in order of time.
func (t *Trace) Measurements() []Measurement {
	bursts := t.bursts()
	all := make([]Measurement, len(bursts))
	for i, b := range bursts {
		all[i] = Measurement{At: b.rows[0].at, First: b.replaces == nil, trace: t, burst: b}
	}
	return all
}

// Readings gives what the measurement changes. A later reading overrides an
// earlier one: a receiver that is no longer listed gets a PDR of 0.
func (m Measurement) Readings() iter.Seq[Reading] {
	return func(yield func(Reading) bool) {
		for _, r := range m.burst.replaces {
			if r.pdr = 0; !m.trace.expand(r, yield) {
				return
			}
		}
		for _, r := range m.burst.rows {
			if !m.trace.expand(r, yield) {
				return
			}
		}
	}
}

// expand yields a row for each channel and direction that it stands for.
func (t *Trace) expand(r row, yield func(Reading) bool) bool {
	first, last := r.channel, r.channel
	if r.channel == everyChannel {
		first, last = 0, maxChannel
	}
	from, to, pdr, mirrored := int(r.from), int(r.to), float64(r.pdr)/pdrScale, t.mirrored[r.direction]
	for ch := first; ch <= last; ch++ {
		if !yield(Reading{from, to, ch, pdr, r.rssi}) || mirrored && !yield(Reading{to, from, ch, pdr, r.rssi}) {
			return false
		}
	}
	return true
}

// Match returns, for each of the trace's nodes by number, its place among the
// given names or -1. It is an error if the trace has none of them.
func (t *Trace) Match(names []string) ([]int, error) {
	if len(t.Lacks(names)) == len(names) {
		return nil, fmt.Errorf("%s has none of the network's nodes; its nodes are %s", t.name, t.someNodes())
	}
	places := slices.Repeat([]int{-1}, len(t.nodes))
	for i, name := range names {
		if n, ok := t.find(name); ok {
			places[n] = i
		}
	}
	return places, nil
}
