// Package replay makes the links of the virtual air follow a measured trace. It
// knows nothing of the trace's file format, or of what is sent on the air.
package replay

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

// Start makes links follow the trace, whose earliest row falls at the queue's
// present time. nodes[i] names node i of links. It is an error if the trace has
// none of them; the links of those that it lacks are left as they are.
//
// Every pair among the rest is replaced at once, from the first measurement of
// each sender and channel, however weak the link. Later ones take effect at
// their own time. After the trace's end the last values hold.
//
// A pair given to links.Set or SetBursty after this call leaves the replay.
func Start(t *k7.Trace, q *vtime.Queue, links *air.Links, nodes []string) error {
	index, err := t.Match(nodes)
	if err != nil {
		return err
	}
	for i, a := range index {
		for _, b := range index[:i] {
			if a >= 0 && b >= 0 {
				links.Clear(a, b)
			}
		}
	}
	p := &player{queue: q, links: links, start: q.Now(), index: index, ahead: t.Measurements()}
	for _, m := range slices.Backward(p.ahead) {
		if m.First {
			p.apply(m)
		}
	}
	p.timer = q.NewTimer(p.advance)
	p.advance()
	return nil
}

// player is one replay in progress.
type player struct {
	queue *vtime.Queue
	links *air.Links
	// index holds the number on the air of each of the trace's nodes, or -1.
	index []int
	start time.Duration
	ahead []k7.Measurement
	timer *vtime.Timer
}

// advance applies the measurements that are due and waits for the next.
func (p *player) advance() {
	for ; len(p.ahead) > 0; p.ahead = p.ahead[1:] {
		if due := p.start + p.ahead[0].At; due > p.queue.Now() {
			p.timer.Set(due)
			return
		}
		p.apply(p.ahead[0])
	}
}

func (p *player) apply(m k7.Measurement) {
	for r := range m.Readings() {
		if from, to := p.index[r.From], p.index[r.To]; from >= 0 && to >= 0 && !p.links.Fixed(from, to) {
			p.links.SetOneWay(from, to, r.Channel, r.PDR, r.RSSI)
		}
	}
}
