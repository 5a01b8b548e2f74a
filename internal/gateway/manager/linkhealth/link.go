package linkhealth

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// gapWait is how long a log waits for an earlier one that it has overtaken.
	gapWait = 3 * time.Second
	// maxEarly is the most logs of one link that wait so.
	maxEarly = 16
	// rssiWeight is the share of a new reading in the mean.
	rssiWeight = 0.125
)

// ends names a link by its coordinator and its responder.
type ends struct{ a, b frame.Addr }

// link is the record of the exchanges that one end coordinates.
type link struct {
	ends
	// number is its place in the table.
	number int
	edge   *Edge
	window burst.Window
	rssi   float64
	logs   logOrder
	run    lossRun
	// judge tests the link against its own floor, and lowJudge against a lowered one.
	judge, lowJudge burst.Judge
	// gaveUpAt is when its responder was given up for not answering, or 0 if it has carried something since.
	gaveUpAt slotclock.ASN
	// violated is what has been announced.
	violated bool
	// sinceVerdict counts its exchanges since its edge's quality was last set by one.
	sinceVerdict int
	// sinceAvoided counts them since its edge came to be avoided.
	sinceAvoided int
}

// logOrder puts a coordinator's logs of one link back in order.
type logOrder struct {
	// next numbers the first exchange that no log has reported. It may start
	// again if mayRestart is set.
	next              uint16
	mayRestart, begun bool
	// early holds the logs that came before their turn, the first at earlyAt.
	early   []record.LinkLog
	earlyAt slotclock.ASN
}

// lead is how many exchanges lie between the last one counted and the log's first.
func (o *logOrder) lead(log record.LinkLog) int { return int(int16(log.First - o.next)) }

func (o *logOrder) add(log record.LinkLog, now slotclock.ASN) {
	if o.mayRestart && log.First < o.next {
		o.next, o.early = 0, nil
	}
	if o.mayRestart, o.begun = false, true; len(o.early) == 0 {
		o.earlyAt = now
	}
	o.early = append(o.early, log)
	slices.SortStableFunc(o.early, func(a, b record.LinkLog) int { return o.lead(a) - o.lead(b) })
}

func (o *logOrder) overdue(c *meshtime.Clock) bool {
	return len(o.early) > 0 && c.Since(o.earlyAt) >= gapWait
}

func (t *Table) link(coordinator, responder frame.Addr) *link {
	e := ends{coordinator, responder}
	if t.byEnds[e] == nil {
		t.byEnds[e] = &link{ends: e, number: len(t.links), edge: t.Edge(coordinator, responder)}
		t.links = append(t.links, t.byEnds[e])
	}
	return t.byEnds[e]
}

func (t *Table) eachLink(e *Edge, do func(*link)) {
	for _, direction := range [...]ends{{e.Low, e.High}, {e.High, e.Low}} {
		if l := t.byEnds[direction]; l != nil {
			do(l)
		}
	}
}

// Observe takes an exchange of the gateway's own.
func (t *Table) Observe(peer frame.Addr, o burst.Outcome, rssi int8, at slotclock.ASN) {
	l := t.link(frame.Gateway, peer)
	if !o.Lost() {
		l.takeRSSI(rssi)
	}
	t.count(l, o, at)
}

func (l *link) takeRSSI(rssi int8) {
	switch {
	case rssi == 0:
	case l.rssi == 0:
		l.rssi = float64(rssi)
	default:
		l.rssi += rssiWeight * (float64(rssi) - l.rssi)
	}
}

// TakeLog counts a field node's exchanges once each, in the order they happened.
func (t *Table) TakeLog(coordinator, peer frame.Addr, log record.LinkLog) {
	l := t.link(coordinator, peer)
	if t.restored && !l.logs.begun {
		l.logs.next = log.First
	}
	l.logs.add(log, t.Clock.Now)
	t.drain(l, len(l.logs.early) > maxEarly)
}

// drain counts the logs whose turn has come, after skipping one gap if skip is set.
func (t *Table) drain(l *link, skip bool) {
	for o := &l.logs; len(o.early) > 0; o.early = o.early[1:] {
		log := o.early[0]
		if o.lead(log) > 0 {
			if !skip {
				return
			}
			// What survives a gap may have been picked for its losses.
			o.next, o.earlyAt, skip = log.First, t.Clock.Now, false
			t.clear(l)
		}
		l.takeRSSI(log.RSSI)
		for _, outcome := range log.Outcomes[min(-o.lead(log), len(log.Outcomes)):] {
			t.count(l, burst.Outcome(outcome), log.At.Before(t.Clock.Now))
			o.next++
		}
	}
}

// count takes one exchange, in its order. It happened in the given slot or a
// little before. Losses are held back until the run ends, since a long one is an
// outage, which says nothing of the link's quality or of the channels.
func (t *Table) count(l *link, o burst.Outcome, at slotclock.ASN) {
	away := max(t.excusedUntil, t.awayUntil[l.b])
	fair := t.Peer(l.b).Running && (away == 0 || at >= away+t.Clock.PacedAt(l.a, grace))
	if fair {
		l.window.Add(o)
	}
	if o.Lost() && (at <= away || t.Channels.Barred(o.Channel())) {
		return
	}
	if l.edge.Avoided && (fair || !o.Lost() || l.edge.Down()) {
		t.weighRecovery(l, o)
	}
	if o.Lost() {
		t.extendRun(l, o, at)
		return
	}
	l.gaveUpAt = 0
	losses, outage := t.endRun(l)
	if !outage || len(losses) < maxHeld {
		t.Channels.add(l.number, losses, o)
	}
	if outage {
		losses = losses[:min(len(losses), outageWeight)]
	}
	if fair {
		for _, o := range append(losses, o) {
			t.weigh(l, o)
		}
	}
}

// clear forgets what is held against a link, short of a verdict.
func (t *Table) clear(l *link) {
	t.endRun(l)
	l.judge, l.lowJudge = burst.Judge{}, burst.Judge{}
}
