package manager

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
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
	edge   *edge
	window burst.Window
	rssi   float64
	// judge tests the link against its own floor, and lowJudge against a lowered one.
	judge, lowJudge burst.Judge
	// violated is what has been announced.
	violated bool
	// sinceVerdict counts the exchanges at a lowered floor since the last verdict.
	sinceVerdict int
	// run is the number of losses since the last success. It reached longRun by runAt,
	// and word of that came at runReported.
	run                int
	runAt, runReported slotclock.ASN
	// next numbers the first exchange that no log has reported. It may start
	// again if mayRestart is set.
	next       uint16
	mayRestart bool
	// early holds the logs that came before their turn, the first at earlyAt.
	early   []record.LinkLog
	earlyAt slotclock.ASN
}

type linkTable struct {
	// all is in order of first exchange.
	all    []*link
	byEnds map[ends]*link
}

func (m *Manager) link(coordinator, responder frame.Addr) *link {
	t, e := &m.links, ends{coordinator, responder}
	if t.byEnds[e] == nil {
		if t.byEnds == nil {
			t.byEnds = map[ends]*link{}
		}
		t.byEnds[e] = &link{ends: e, edge: m.topology.edge(coordinator, responder)}
		t.all = append(t.all, t.byEnds[e])
	}
	return t.byEnds[e]
}

func (t *linkTable) expectRestart(coordinator frame.Addr) {
	for _, l := range t.all {
		l.mayRestart = l.mayRestart || l.a == coordinator
	}
}

// observe takes an exchange of the gateway's own.
func (m *Manager) observe(r *mesh.Result) {
	l := m.link(frame.Gateway, r.Peer)
	if !r.Outcome.Lost() {
		l.takeRSSI(r.RSSI)
		m.hear(m.roster.at(r.Peer), r.ASN)
	}
	m.count(l, r.Outcome, r.ASN)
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

// takeLog counts a field node's exchanges once each, in the order they happened.
func (m *Manager) takeLog(coordinator, peer frame.Addr, log record.LinkLog) {
	l := m.link(coordinator, peer)
	m.hear(m.roster.at(coordinator), log.At.Before(m.now))
	if n := len(log.Outcomes); n > 0 && !burst.Outcome(log.Outcomes[n-1]).Lost() {
		m.hear(m.roster.at(peer), log.At.Before(m.now))
	}
	if l.mayRestart && log.First < l.next {
		l.next, l.early = 0, nil
	}
	l.mayRestart = false
	if len(l.early) == 0 {
		l.earlyAt = m.now
	}
	l.early = append(l.early, log)
	slices.SortStableFunc(l.early, func(a, b record.LinkLog) int { return l.lead(a) - l.lead(b) })
	m.drain(l, len(l.early) > maxEarly)
}

// lead is how many exchanges lie between the last one counted and the log's first.
func (l *link) lead(log record.LinkLog) int { return int(int16(log.First - l.next)) }

// drain counts the logs whose turn has come, after skipping one gap if skip is set.
func (m *Manager) drain(l *link, skip bool) {
	for ; len(l.early) > 0; l.early = l.early[1:] {
		log := l.early[0]
		if l.lead(log) > 0 {
			if !skip {
				return
			}
			l.next, l.earlyAt, skip = log.First, m.now, false
			l.judge.Forget()
			l.lowJudge.Forget()
		}
		l.takeRSSI(log.RSSI)
		for _, o := range log.Outcomes[min(-l.lead(log), len(log.Outcomes)):] {
			m.count(l, burst.Outcome(o), log.At.Before(m.now))
			l.next++
		}
	}
}

// closeGaps gives up on logs that were lost on the way.
func (m *Manager) closeGaps() {
	for _, l := range m.links.all {
		if len(l.early) > 0 && m.now >= l.earlyAt+m.slots(gapWait) {
			m.drain(l, true)
		}
	}
}
