package manager

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// read takes a node's record, and reports whether it made sense.
func (m *Manager) read(r record.Record) bool {
	origin, peer := m.roster.at(r.Origin), m.roster.at(frame.Addr(r.About))
	if origin == nil {
		return false
	}
	if !origin.admitted {
		// It was removed, and has the network key only until that is replaced.
		return true
	}
	switch r.Kind {
	case record.KindAlarm, record.KindMessage:
		return open(r, func(n record.Notice) { m.takeNotice(r, n) })
	case record.KindJoin:
		return open(r, func(j record.Join) { m.admit(origin, j) })
	case record.KindLeave:
		return open(r, func(s record.Status) { m.leave(origin, s) })
	case record.KindAck, record.KindStatus:
		return open(r, func(s record.Status) { m.takeStatus(origin, s) })
	case record.KindFailure, record.KindLinkLog:
		return peer != nil && peer != origin && open(r, func(log record.LinkLog) { m.takeLog(origin.addr, peer.addr, log) })
	case record.KindNeighbour:
		return peer != nil && peer != origin && open(r, func(n record.Neighbour) { m.takeNeighbour(origin.addr, peer.addr, n) })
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

// noticeLog is a ring of the latest alarms and messages, each of which comes several times.
type noticeLog struct {
	seen [512]record.Record
	next int
}

func (m *Manager) takeNotice(r record.Record, n record.Notice) {
	log := &m.notices
	if slices.Contains(log.seen[:], r) {
		return
	}
	log.seen[log.next], log.next = r, (log.next+1)%len(log.seen)
	raised := min(n.At.Before(m.now), m.now)
	e := telemetry.Event{
		Type: telemetry.Message, Node: m.dir.Name(r.Origin), Payload: n.Data,
		LatencyMS: milliseconds(synth.Slots(m.now+1-raised), m.network.Slot),
	}
	if r.Kind == record.KindAlarm {
		e.Type = telemetry.Alarm
	}
	m.announce(e)
}

func milliseconds(s synth.Slots, slot time.Duration) float64 {
	return float64(time.Duration(s)*slot) / float64(time.Millisecond)
}
