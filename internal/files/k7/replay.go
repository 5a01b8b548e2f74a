package k7

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

const absent = -1

// Replay makes links follow the trace, whose earliest row falls at the queue's
// present time. nodes[i] names node i of links. It is an error if the trace has
// none of them; the links of those that it Lacks are left as they are.
//
// Every pair among the rest is replaced at once, from the first measurement of
// each sender and channel, however weak the link. Later bursts take effect at
// their first row's time, and a receiver with no row in a burst hears nothing
// there until its next row. After the trace's end the last values hold.
//
// A pair given to links.Set or SetBursty after this call leaves the replay.
func (t *Trace) Replay(q *vtime.Queue, links *air.Links, nodes []string) error {
	p := &player{trace: t, queue: q, links: links, start: q.Now(), index: slices.Repeat([]int{absent}, len(t.nodes))}
	var known []int
	for i, name := range nodes {
		if n, ok := t.find(name); ok {
			p.index[n] = i
			known = append(known, i)
		}
	}
	if len(known) == 0 {
		return fmt.Errorf("%s has none of the network's nodes; its nodes are %s", t.name, t.someNodes())
	}
	for i, a := range known {
		for _, b := range known[:i] {
			links.Clear(a, b)
		}
	}
	p.ahead = t.bursts()
	for _, b := range slices.Backward(p.ahead) {
		if b.replaces == nil {
			p.apply(b)
		}
	}
	p.timer = q.NewTimer(p.advance)
	p.advance()
	return nil
}

// player is one replay in progress.
type player struct {
	trace *Trace
	queue *vtime.Queue
	links *air.Links
	// index holds each of the trace's nodes' number on the air, or absent.
	index []int
	start time.Duration
	ahead []burst
	timer *vtime.Timer
}

// advance applies the bursts that are due and waits for the next.
func (p *player) advance() {
	for ; len(p.ahead) > 0; p.ahead = p.ahead[1:] {
		if due := p.start + p.ahead[0].rows[0].at; due > p.queue.Now() {
			p.timer.Set(due)
			return
		}
		p.apply(p.ahead[0])
	}
}

func (p *player) apply(b burst) {
	for _, r := range b.replaces {
		r.pdr = 0
		p.set(r)
	}
	for _, r := range b.rows {
		p.set(r)
	}
}

func (p *player) set(r row) {
	from, to := p.index[r.from], p.index[r.to]
	if from == absent || to == absent || p.links.Fixed(from, to) {
		return
	}
	first, last := r.channel, r.channel
	if r.channel == everyChannel {
		first, last = 0, air.MaxChannel
	}
	pdr, mirrored := float64(r.pdr)/pdrScale, p.trace.mirrored[r.direction]
	for ch := first; ch <= last; ch++ {
		p.links.SetOneWay(from, to, ch, pdr, r.rssi)
		if mirrored {
			p.links.SetOneWay(to, from, ch, pdr, r.rssi)
		}
	}
}
