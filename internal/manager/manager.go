// Package manager owns what the network manager decides: who is a member, when
// to plan, and how a policy is rolled out. It also keeps the record of every
// link and flow. It is a deterministic state machine: results and the slot
// number go in, and orders, samples and events come out. It knows nothing of
// I/O or clocks.
package manager

import (
	"time"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Output is the work that a manager has for its caller.
type Output struct {
	Orders  []mesh.Order
	Samples []telemetry.Sample
	Events  []telemetry.Event
}

// Manager manages one network. It is not safe for concurrent use.
type Manager struct {
	network synth.Network
	options synth.Options
	dir     *draft.Directory
	now     slotclock.ASN
	out     Output

	roster  roster
	links   linkTable
	flows   flowTable
	active  *edition
	rollout *rollout
	// repairing is set while the active policy is flooded for nodes that lack it.
	repairing bool
	// unreadable counts the records that made no sense.
	unreadable uint64
}

// New returns a manager whose time begins at the given slot, and the table that
// the gateway starts with. It refuses a network that could not run in full.
func New(n synth.Network, o synth.Options, start slotclock.ASN) (*Manager, *mesh.Table, error) {
	full, err := draft.Preview(n, o)
	if err != nil {
		return nil, nil, err
	}
	n = n.WithDefaults()
	dir, err := draft.NewDirectory(n)
	if err != nil {
		return nil, nil, err
	}
	m := &Manager{network: n, options: o, dir: dir, now: start}
	m.roster = newRoster(n, dir)
	m.links = newLinkTable(n, dir)
	m.flows = newFlowTable(n, dir, full)
	first, err := dir.Forming(m.view())
	if err != nil {
		return nil, nil, err
	}
	if m.active, err = newEdition(first, 1, telemetry.Forming); err != nil {
		return nil, nil, err
	}
	return m, m.active.table, nil
}

// Handle takes a result of the gateway's.
func (m *Manager) Handle(r *mesh.Result) {
	m.now = max(m.now, r.ASN)
	switch r.Kind {
	case mesh.Delivered:
		m.out.Samples = m.flows.deliver(m.out.Samples, r)
	case mesh.Observed:
		m.observe(r)
	case mesh.Reported:
		if !m.read(r.Record) {
			m.unreadable++
		}
	case mesh.Switched:
		m.activate(r.ASN)
	}
}

// Advance says that all results up to the given slot have been handled. It
// returns the work that has built up since the last call, and may plan.
func (m *Manager) Advance(now slotclock.ASN) Output {
	m.now = max(m.now, now)
	m.out.Samples = m.flows.expire(m.out.Samples, now)
	m.closeGaps()
	if m.rollout == nil {
		m.replan()
	}
	if m.rollout != nil {
		m.rollOut()
	} else {
		m.repair()
	}
	out := m.out
	m.out = Output{}
	return out
}

// Unreadable counts the records that were skipped as making no sense.
func (m *Manager) Unreadable() uint64 { return m.unreadable }

// read takes a node's record, and reports whether it made sense.
func (m *Manager) read(r record.Record) bool {
	origin := m.roster.at(r.Origin)
	if origin == nil {
		return false
	}
	origin.heard = m.now
	switch r.Kind {
	case record.KindJoin:
		return open(r, m.admit)
	case record.KindAck, record.KindStatus:
		return open(r, func(s record.Status) { origin.takeStatus(s, m.now, m.slots(staleStatus)) })
	case record.KindFailure, record.KindLinkLog:
		peer := frame.Addr(r.About)
		return m.roster.at(peer) != nil && open(r, func(log record.LinkLog) { m.takeLog(r.Origin, peer, log) })
	case record.KindReceipt:
		return open(r, func(receipt record.Receipt) { m.flows.takeReceipt(frame.FlowID(r.About), receipt, m.now) })
	}
	return false
}

func open[B record.Body](r record.Record, use func(B)) bool {
	body, err := record.Open[B](r)
	if err == nil {
		use(body)
	}
	return err == nil
}

func (m *Manager) order(o mesh.Order) { m.out.Orders = append(m.out.Orders, o) }

func (m *Manager) announce(e telemetry.Event) {
	e.ASN = m.now
	m.out.Events = append(m.out.Events, e)
}

func (m *Manager) slots(d time.Duration) slotclock.ASN { return slotclock.ASN(d / m.network.Slot) }

// rounds converts a number of floods under the active policy to slots.
func (m *Manager) rounds(n int) slotclock.ASN { return slotclock.ASN(n * m.active.Wire.Layout.Round()) }
