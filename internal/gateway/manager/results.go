package manager

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// Handle takes a result of the gateway's, and hands it to the parts that it concerns.
func (m *Manager) Handle(r *mesh.Result) {
	m.clock.Now = max(m.clock.Now, r.ASN)
	switch r.Kind {
	case mesh.Delivered:
		m.deliver(r)
	case mesh.Observed:
		m.listened(r)
		m.links.Observe(r.Peer, r.Outcome, r.RSSI, r.ASN)
	case mesh.Greeted:
		m.listened(r)
		m.links.Overhear(r.Peer, !r.Outcome.Lost())
	case mesh.Probed:
		m.links.Channels.Probed(r.Outcome)
	case mesh.Reported:
		if !m.read(r.Record) {
			m.garbage++
		}
	case mesh.Accepted:
		m.roster.At(r.Peer).Accepted()
		m.roller.Accepted(r.Peer)
	case mesh.Switched:
		m.activate(r.ASN)
	}
}

// deliver also takes a packet as proof of every node and link that it came over.
func (m *Manager) deliver(r *mesh.Result) {
	f, released := m.flows.Deliver(r)
	came := m.roller.Active.Wire.Copy(r.Flow, r.Backup)
	if f == nil || came == nil || released < m.roller.Active.Since {
		return
	}
	path := came.Path
	for i, addr := range path[:len(path)-1] {
		m.roster.Hear(m.roster.At(addr), released)
		m.links.Carried(addr, path[i+1], released)
	}
}

// listened takes an exchange or a hello in which the gateway listened for a peer.
func (m *Manager) listened(r *mesh.Result) {
	if r.Outcome.Lost() {
		m.routes.miss(r.Peer)
		return
	}
	m.routes.deafness.Hear(r.ASN)
	m.roster.Hear(m.roster.At(r.Peer), r.ASN)
}

// read takes a node's record, and reports whether it made sense.
func (m *Manager) read(r record.Record) bool {
	origin, peer := m.roster.At(r.Origin), m.roster.At(frame.Addr(r.About))
	if origin == nil {
		return false
	}
	if !origin.Admitted {
		// It was removed, and has the network key only until that is replaced.
		return true
	}
	if origin.Addr != frame.Gateway {
		m.routes.deafness.Hear(m.clock.Now)
	}
	switch r.Kind {
	case record.KindAlarm, record.KindMessage:
		return open(r, func(n record.Notice) { m.takeNotice(r, n) })
	case record.KindJoin:
		return open(r, func(j record.Join) { m.admit(origin, j) })
	case record.KindLeave:
		return open(r, func(s record.Status) { m.roster.Leave(origin, s) })
	case record.KindAck, record.KindStatus:
		return open(r, func(s record.Status) { m.takeStatus(origin, r.About, s) }) || open(r, func(s record.SizedStatus) {
			m.roster.TakeMemory(origin, int(min(s.Memory, math.MaxInt32)))
			m.takeStatus(origin, r.About, s.Status)
		})
	case record.KindFailure, record.KindLinkLog:
		return peer != nil && peer != origin && open(r, func(log record.LinkLog) { m.takeLog(origin, peer, log) })
	case record.KindNeighbour:
		return peer != nil && peer != origin && open(r, func(n record.Neighbour) { m.links.TakeNeighbour(origin.Addr, peer.Addr, n) })
	case record.KindReceipt:
		return open(r, func(receipt record.Receipt) { m.flows.TakeReceipt(frame.FlowID(r.About), receipt) })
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

func (m *Manager) takeStatus(n *membership.Node, missed uint16, s record.Status) {
	at := s.At.Before(m.clock.Now)
	if fresh := m.roster.TakeMissed(n, missed, at); fresh > 0 {
		m.links.HostWasLate(n.Addr, fresh, at)
	}
	if m.roster.TakeStatus(n, s, m.roller.Active.Wire.Version) {
		m.links.WasAway(n.Addr, at)
	}
}

func (m *Manager) admit(hearer *membership.Node, j record.Join) {
	n, restarted := m.roster.Admit(hearer, j)
	if n != nil && n != hearer {
		m.links.Introduce(hearer.Addr, n.Addr)
		m.roller.KeepAwake()
	}
	if restarted {
		m.links.Restarted(n.Addr, j.At.Before(m.clock.Now))
	}
}

func (m *Manager) takeLog(coordinator, peer *membership.Node, log record.LinkLog) {
	at := log.At.Before(m.clock.Now)
	m.roster.Hear(coordinator, at)
	if n := len(log.Outcomes); n > 0 && !burst.Outcome(log.Outcomes[n-1]).Lost() {
		m.roster.Hear(peer, at)
	}
	m.links.TakeLog(coordinator.Addr, peer.Addr, log)
}

// noticeLog is a ring of the latest alarms and messages, each of which comes several times.
type noticeLog struct {
	seen [512]record.Record
	next int
}

// add reports whether a record is new.
func (l *noticeLog) add(r record.Record) bool {
	if slices.Contains(l.seen[:], r) {
		return false
	}
	l.seen[l.next], l.next = r, (l.next+1)%len(l.seen)
	return true
}

func (m *Manager) takeNotice(r record.Record, n record.Notice) {
	if !m.notices.add(r) {
		return
	}
	raised := min(n.At.Before(m.clock.Now), m.clock.Now)
	e := telemetry.Event{
		Type: telemetry.Message, Node: m.site.Dir.Name(r.Origin), Payload: n.Data, LatencyMS: m.clock.Milliseconds(int(m.clock.Now + 1 - raised)),
	}
	if r.Kind == record.KindAlarm {
		e.Type = telemetry.Alarm
	}
	m.announce(e)
}
