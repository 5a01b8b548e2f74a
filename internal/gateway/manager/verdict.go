package manager

import (
	"cmp"
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// longRun is the run of losses from which the node may be at fault, not the link.
	longRun = 8
	// lifeWait is how long, on top of the time it needs to notice, a node has to
	// show that it is alive.
	lifeWait = 7 * time.Second
	// estimateTime is how long a link that still works is watched before its repair.
	estimateTime = 3 * time.Second
	// recheckLength is how many of a link's exchanges are judged again without the
	// channels under suspicion, and sample how many give its new quality.
	recheckLength, sample = 300, 40
	// reestimateEvery is how many exchanges lie between two looks at a lowered floor.
	reestimateEvery = 60
)

// count takes one exchange, in its order. It happened in the given slot or a little before.
func (m *Manager) count(l *link, o burst.Outcome, at slotclock.ASN) {
	if n := m.roster.at(l.b); !n.joined || !n.holds(m.active.Wire.Version) || at < n.graceEnds {
		return
	}
	l.window.Add(o)
	if l.run < longRun && !l.violated && cmp.Or(l.edge.lowered, m.floor(l.edge)) >= m.network.MinLinkQuality {
		m.countChannel(l, o)
	}
	if m.channels.doubted(o.Channel()) {
		return
	}
	if l.run++; !o.Lost() {
		l.run = 0
	} else if l.run == longRun {
		l.runAt, l.runReported = at, m.now
	}
	e := l.edge
	m.weigh(l, &l.judge, o, m.floor(e))
	if e.lowered > 0 {
		m.weigh(l, &l.lowJudge, o, e.lowered)
	}
	if e.avoided && l.violated {
		m.reestimate(l)
	}
	if l.violated && !l.judge.Violated() {
		m.recover(e, "it has kept to its floor again")
	}
	if l.run < longRun {
		m.applyVerdict(l)
	}
}

// weigh adds an exchange to a judge. A new verdict stands only if it does
// without the channels that have come under suspicion meanwhile.
func (m *Manager) weigh(l *link, judge *burst.Judge, o burst.Outcome, floor float64) {
	before := *judge
	if judge.Add(o, floor); before.Violated() || !judge.Violated() || !m.channels.anyDoubted() {
		return
	}
	var again burst.Judge
	for _, o := range l.window.Latest(recheckLength) {
		if !m.channels.doubted(o.Channel()) {
			again.Add(o, floor)
		}
	}
	if !again.Violated() {
		*judge = again
	}
}

// suspect reports whether a verdict on the link has yet to be acted on.
func (l *link) suspect() bool { return l.judge.Violated() && !l.violated || l.lowJudge.Violated() }

// applyVerdict acts on a verdict, once the fault is known to be the link's.
func (m *Manager) applyVerdict(l *link) {
	if !l.suspect() {
		return
	}
	if l.judge.Violated() && !l.violated {
		l.violated = true
		m.announce(telemetry.Event{
			Type: telemetry.LinkViolation, A: m.dir.Name(l.a), B: m.dir.Name(l.b),
			Detail: fmt.Sprintf("its losses are too many or too bunched for a floor of %g", m.floor(l.edge)),
		})
	}
	l.edge.firm = l.edge.firm || l.lowJudge.Violated()
	l.lowJudge, l.sinceVerdict = burst.Judge{}, 0
	// The estimate errs low, since losses led to the verdict. If it is too high all the same, lowJudge will say so.
	m.avoid(l.edge, l.recentPDR(sample))
	if l.run >= longRun {
		m.repair(gatherFaults)
	} else {
		m.repair(estimateTime)
	}
}

func (l *link) recentPDR(exchanges int) float64 {
	latest, successes := l.window.Latest(exchanges), 0
	for _, o := range latest {
		if !o.Lost() {
			successes++
		}
	}
	return float64(successes) / float64(max(len(latest), 1))
}

// reestimate improves on the few exchanges that led to a verdict: freely until
// a floor has been chosen, and after that if flows are waiting for the room.
func (m *Manager) reestimate(l *link) {
	e := l.edge
	if l.sinceVerdict++; e.firm || e.lowered > 0 && (l.sinceVerdict%reestimateEvery != 0 || len(m.active.left) == 0) {
		return
	}
	quality := min(l.recentPDR(sample+l.sinceVerdict), m.floor(e)-qualityStep)
	if e.lowered == 0 {
		e.quality = quality
	} else if quality >= e.lowered+2*qualityStep {
		e.quality = quality
		m.planTimer.want(m.now)
	}
}

// resolveSuspects tells a dead link from a dead node. A node whose coordinator
// has stopped coming says so in the join slot, so one that stays silent is lost.
func (m *Manager) resolveSuspects() {
	for _, l := range m.links.all {
		switch n := m.roster.at(l.b); {
		case !l.suspect() || !n.joined:
		case n.heard >= l.runAt:
			m.applyVerdict(l)
		case m.now >= l.runReported+m.noticeTime(l)+m.wait(lifeWait):
			l.edge.blamed = true
			m.lose(n, "it does not answer "+m.dir.Name(l.a)+", and no other node has heard it")
		}
	}
}

// noticeTime is how long a responder takes to notice that a link is dead.
func (m *Manager) noticeTime(l *link) slotclock.ASN {
	period := m.active.Wire.Layout.Cycle
	for _, f := range m.active.Wire.Flows {
		for hop := range len(f.Path) - 1 {
			if a, b := f.Ends(hop); (ends{a, b}) == l.ends {
				period = min(period, f.Period)
			}
		}
	}
	return min(2*slotclock.ASN(period), m.wait(silence)/2)
}

// blameLinksOf turns on the links that a node was lost for, now that it is alive.
func (m *Manager) blameLinksOf(n *node) {
	for _, l := range m.links.all {
		if l.b == n.addr && l.edge.blamed {
			l.edge.blamed, l.run = false, 0
			for _, o := range l.window.Latest(recheckLength) {
				l.judge.Add(o, m.floor(l.edge))
			}
			m.applyVerdict(l)
		}
	}
}

// clearEvidence forgets what is held against some links.
func (m *Manager) clearEvidence(chosen func(*link) bool) {
	for _, l := range m.links.all {
		if chosen(l) {
			l.judge, l.lowJudge, l.run = burst.Judge{}, burst.Judge{}, 0
		}
	}
}
