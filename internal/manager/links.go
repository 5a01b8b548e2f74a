package manager

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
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
	floor    float64
	window   burst.Window
	judge    burst.Judge
	violated bool
	rssi     float64
	// next numbers the first exchange that no log has told of. It may start
	// again if mayRestart is set.
	next       uint16
	mayRestart bool
	// early holds the logs that came before their turn, the first at earlyAt.
	early   []record.LinkLog
	earlyAt slotclock.ASN
}

type linkTable struct {
	// all is in order of first exchange.
	all          []*link
	byEnds       map[ends]*link
	floors       map[ends]float64
	defaultFloor float64
}

func newLinkTable(n synth.Network, dir *draft.Directory) linkTable {
	t := linkTable{byEnds: map[ends]*link{}, floors: map[ends]float64{}, defaultFloor: n.MinLinkQuality}
	for _, l := range n.Links {
		a, b := dir.Addr(l.A), dir.Addr(l.B)
		t.floors[ends{a, b}], t.floors[ends{b, a}] = n.Floor(l), n.Floor(l)
	}
	return t
}

func (t *linkTable) get(e ends) *link {
	l := t.byEnds[e]
	if l == nil {
		floor, declared := t.floors[e]
		if !declared {
			floor = t.defaultFloor
		}
		l = &link{ends: e, floor: floor}
		t.byEnds[e], t.all = l, append(t.all, l)
	}
	return l
}

func (t *linkTable) expectRestart(coordinator frame.Addr) {
	for _, l := range t.all {
		l.mayRestart = l.mayRestart || l.a == coordinator
	}
}

// observe takes an exchange of the gateway's own.
func (m *Manager) observe(r *mesh.Result) {
	l := m.links.get(ends{frame.Gateway, r.Peer})
	l.takeRSSI(r.RSSI)
	m.count(l, r.Outcome)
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

func (m *Manager) count(l *link, o burst.Outcome) {
	l.window.Add(o)
	l.judge.Add(o, l.floor)
	if !o.Lost() {
		m.roster.at(l.b).heard = m.now
	}
	if l.violated == l.judge.Violated() {
		return
	}
	l.violated = !l.violated
	e := telemetry.Event{Type: telemetry.LinkRecovery, A: m.dir.Name(l.a), B: m.dir.Name(l.b)}
	if l.violated {
		e.Type, e.Detail = telemetry.LinkViolation, fmt.Sprintf("its losses are too many or too bunched for a floor of %g", l.floor)
	}
	m.announce(e)
}

// takeLog counts a field node's exchanges once each, in the order they happened.
func (m *Manager) takeLog(coordinator, peer frame.Addr, log record.LinkLog) {
	l := m.links.get(ends{coordinator, peer})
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

// drain counts the logs whose turn has come, after skipping one gap if told to.
func (m *Manager) drain(l *link, skip bool) {
	for ; len(l.early) > 0; l.early = l.early[1:] {
		log := l.early[0]
		if l.lead(log) > 0 {
			if !skip {
				return
			}
			l.next, l.earlyAt, skip = log.First, m.now, false
			l.judge.Forget()
		}
		l.takeRSSI(log.RSSI)
		for _, o := range log.Outcomes[min(-l.lead(log), len(log.Outcomes)):] {
			m.count(l, burst.Outcome(o))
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
