package manager

import (
	"cmp"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Joins are gathered into one plan until there has been none for joinLull
// floods, or the first has waited for joinWait.
const (
	joinLull = 6
	joinWait = 24
)

const (
	// A forming mesh starts the flows without its missing nodes once none has
	// joined for both this long and this many floods.
	formingLull       = 15 * time.Second
	formingLullFloods = 120
	// One that has links to learn waits until each node has sent surveyHellos,
	// and for word of them to arrive.
	surveyHellos = 20
	// gatherFaults is how long a repair waits for other faults with the same cause.
	gatherFaults = 500 * time.Millisecond
	// improveAfter is how long a plan waits when nothing is broken.
	improveAfter = 20 * time.Second
	// retryAfter is how long after a plan has failed the next is tried.
	retryAfter = time.Minute
)

// planTimer says when to plan. Zero means that nothing is due.
type planTimer struct {
	due slotclock.ASN
	// firstJoin and lastJoin span the joins that no plan has taken in.
	firstJoin, lastJoin slotclock.ASN
	// afresh is set if the next plan is not to keep anything.
	afresh bool
}

func (a *planTimer) want(at slotclock.ASN) { a.due = min(cmp.Or(a.due, max(at, 1)), max(at, 1)) }

func (a *planTimer) noteJoin(now slotclock.ASN) {
	a.firstJoin, a.lastJoin = cmp.Or(a.firstJoin, now), now
}

// repair asks for a plan, because something in the active one has failed.
func (m *Manager) repair(after time.Duration) {
	if !m.noRepair || m.active.forming() {
		m.planTimer.want(m.now + m.slots(after))
	}
}

// improve asks for a plan if the active one makes do, since there is now more
// to plan with. A policy that serves is left alone, so the mesh does not flap.
func (m *Manager) improve() {
	_, joined := m.roster.count()
	makesDo := m.rollout != nil || m.flows.running() < len(m.flows.declared) || len(m.active.Wire.Nodes) <= joined ||
		slices.ContainsFunc(m.topology.all, func(e *edge) bool { return e.lowered > 0 })
	if makesDo && !m.noRepair && !m.active.forming() {
		m.planTimer.want(m.now + m.slots(improveAfter))
	}
}

// replan starts a roll-out if one is due.
func (m *Manager) replan() {
	a := &m.planTimer
	declared, joined := m.roster.count()
	joining, complete := a.firstJoin != 0, joined == declared
	due := a.due != 0 && m.now >= a.due ||
		joining && (complete || m.now >= a.lastJoin+m.rounds(joinLull) || m.now >= a.firstJoin+m.rounds(joinWait))
	lulled := m.active.forming() && !joining && m.active.Wire.Version > 1 && m.now >= m.active.since+m.lull()
	if !due && !lulled {
		return
	}
	afresh := a.afresh
	*a = planTimer{}
	view := m.view(false)
	var (
		next *verifiedPolicy
		err  error
	)
	// A mesh that has lost all its flows comes back fastest by forming again.
	restarting := joining && len(view.Flows) == 0 && m.flows.running() == 0 && len(m.flows.declared) > 0
	if (m.active.forming() || restarting) && !lulled && (!complete || m.unsurveyed(view)) {
		next, err = m.planForming(view)
	} else {
		next, err = m.planRunning(view, afresh)
	}
	if err != nil {
		m.active.since = m.now
		a.want(m.now + m.slots(retryAfter))
		m.announce(telemetry.Event{Type: telemetry.PlanFailed, Detail: err.Error()})
		return
	}
	m.startRollout(next)
}

// lull is how long a forming policy runs after the last join.
func (m *Manager) lull() slotclock.ASN {
	lull, w := max(m.slots(formingLull), m.rounds(formingLullFloods)), m.active.Wire
	if m.active.surveying {
		lull = max(lull, m.rounds(surveyHellos*len(w.Nodes)/int(w.Layout.JoinSlots))+m.slots(formingLull))
	}
	return lull
}

// unsurveyed reports whether a view rests on links of which nothing is declared or learned.
func (m *Manager) unsurveyed(view synth.Network) bool {
	return slices.ContainsFunc(view.Links, func(l synth.Link) bool {
		e := m.edgeOf(l)
		return e.declared == nil && !m.sound(e)
	})
}

func (m *Manager) edgeOf(l synth.Link) *edge {
	return m.topology.edge(m.dir.Addr(l.A), m.dir.Addr(l.B))
}

func (m *Manager) planForming(view synth.Network) (*verifiedPolicy, error) {
	d, err := m.dir.Forming(view)
	if err != nil {
		return nil, err
	}
	e, err := m.verifyNext(d, telemetry.Forming)
	if err == nil {
		e.surveying = m.active.surveying || m.unsurveyed(view)
	}
	return e, err
}

func (m *Manager) planRunning(view synth.Network, afresh bool) (*verifiedPolicy, error) {
	var old *compile.Draft
	if !m.active.forming() && !afresh {
		old = m.active.Draft
	}
	d, left, err := m.fit(view, old)
	if err != nil {
		return nil, err
	}
	e, err := m.verifyNext(d, telemetry.Running)
	if err == nil {
		e.left = left
	}
	return e, err
}
