package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
)

// How often a field node reports, in seconds. They stretch by the policy's pace, but for a late host.
const (
	// LogEvery is the longest that an outcome waits at its coordinator.
	LogEvery = 8
	// StatusEvery is the period of a node's status and receipts.
	StatusEvery = 10
	// missingEvery is the period of its status while a coordinator has stopped coming, which
	// tells the manager that the link has failed and not the node, or while its host is late.
	missingEvery = 2
)

// suspectRun is the run of losses at each multiple of which a coordinator
// reports a link at once, ahead of other records.
const suspectRun = 6

// reporter is a field node's role: it keeps the loss runs of the links that the
// node coordinates, and queues its own and others' records for the gateway.
type reporter struct {
	App
	node       *FieldNode
	queue      record.Queue
	logs       []linkLog
	receipts   []receipt
	neighbours []neighbour
	reported   record.Status
	// reportedMissed is the count of missed exchanges that went with it.
	reportedMissed uint16
	// reportedAt and countedAt are when it last sent its status and its receipts.
	reportedAt, countedAt slotclock.ASN
	// changed is set when the status has news that the manager waits for.
	changed bool
}

type linkLog struct {
	peer frame.Addr
	// first numbers outcomes[0], which happened in slot since. The latest was in last.
	first       uint16
	since, last slotclock.ASN
	outcomes    []byte
	run         int
	rssi        int8
}

type receipt struct {
	flow *share.Visit
	record.Receipt
}

// follow starts on a new table.
func (r *reporter) follow(t *Table, asn slotclock.ASN) {
	var receipts []receipt
	for _, l := range t.legs {
		if !l.flow.Arrives() || l.flow.Backup || l.flow.Tag == policy.Report {
			continue
		}
		next := l.flow.InstanceAt(asn-1) + 1
		count := record.Receipt{First: next, Last: next - 1}
		if was := r.receipt(l.flow.ID); was != nil && was.flow.Period == l.flow.Period && was.flow.Phase == l.flow.Phase {
			count = was.Receipt
		}
		receipts = append(receipts, receipt{l.flow, count})
	}
	r.receipts = receipts
}

func (r *reporter) receipt(id frame.FlowID) *receipt {
	if i := slices.IndexFunc(r.receipts, func(c receipt) bool { return c.flow.ID == id }); i >= 0 {
		return &r.receipts[i]
	}
	return nil
}

// Deliver implements App.
func (r *reporter) Deliver(f *policy.Flow, k policy.Instance, asn slotclock.ASN, data []byte) {
	if c := r.receipt(f.ID); c != nil && k >= c.First {
		c.Extend(k)
		c.Delivered++
		if c.Recent |= 1; len(data) > 0 && c.flow.FromGateway {
			r.queue.Push(record.New(record.KindReceipt, r.node.addr, uint16(f.ID), c.Receipt))
		}
	}
	r.App.Deliver(f, k, asn, data)
}

func (r *reporter) observe(peer frame.Addr, asn slotclock.ASN, o burst.Outcome, rssi int8) {
	i := slices.IndexFunc(r.logs, func(l linkLog) bool { return l.peer == peer })
	if i < 0 {
		i, r.logs = len(r.logs), append(r.logs, linkLog{peer: peer})
	}
	l := &r.logs[i]
	if len(l.outcomes) == 0 {
		l.since = asn
	}
	l.outcomes = append(l.outcomes, byte(o))
	l.last = asn
	l.run++
	if !o.Lost() {
		l.run, l.rssi = 0, rssi
	}
	switch {
	case l.run > 0 && l.run%suspectRun == 0 && l.run <= record.MaxOutcomes:
		r.flush(l, record.KindFailure)
	case len(l.outcomes) == record.MaxOutcomes:
		r.flush(l, record.KindLinkLog)
	}
}

func (r *reporter) flush(l *linkLog, kind record.Kind) {
	log := record.LinkLog{First: l.first, At: record.Stamp(l.last), RSSI: l.rssi, Outcomes: l.outcomes}
	r.queue.Push(record.New(kind, r.node.addr, uint16(l.peer), log))
	l.first += uint16(len(l.outcomes))
	l.outcomes, l.rssi = l.outcomes[:0], 0
}

func (r *reporter) forward(rec record.Record, asn slotclock.ASN) {
	if !rec.Kind.Notice() || r.node.takeNotice(rec, asn) {
		r.queue.Push(rec)
	}
}

// relaysFor refuses a call whose records would only come back to the caller, or go nowhere.
func (r *reporter) relaysFor(caller frame.Addr) bool {
	return !r.node.cutOff() && caller != r.node.table.Parent.Addr
}

func (r *reporter) piggyback(to frame.Addr, ack uint8, b []byte, room int) ([]byte, uint8) {
	r.node.knocks.count = 0
	return r.queue.Piggyback(to, ack, b, room)
}

func (r *reporter) unsent(last record.Kind) bool { return r.queue.Unsent(last) }

func (r *reporter) unpack(p mail.Parcel, asn slotclock.ASN) { r.node.unpack(p, asn) }

// queueDue queues the records that have come due. A second has the given number of slots.
func (r *reporter) queueDue(asn, second slotclock.ASN) {
	paced := second
	if t := r.node.table; t != nil {
		paced *= slotclock.ASN(t.Pace)
	}
	for i := range r.logs {
		if l := &r.logs[i]; len(l.outcomes) > 0 && asn >= l.since+LogEvery*paced {
			r.flush(l, record.KindLinkLog)
		}
	}
	r.reportNeighbours(asn, second)
	missing := false
	if r.node.running(asn) {
		missing, _ = r.node.missingCoordinators()
	}
	switch {
	case r.hasNews():
		r.changed = true
		r.report(record.KindAck, asn)
	case missing && asn >= r.reportedAt+missingEvery*paced, r.node.missed != r.reportedMissed && asn >= r.reportedAt+missingEvery*second:
		r.report(record.KindAck, asn)
	case asn >= r.reportedAt+StatusEvery*paced:
		r.report(record.KindStatus, asn)
	}
	if asn < r.countedAt+StatusEvery*paced {
		return
	}
	r.countedAt = asn
	for i := range r.receipts {
		c := &r.receipts[i]
		c.Extend(c.flow.InstanceAt(asn) - 1)
		r.queue.Push(record.New(record.KindReceipt, r.node.addr, uint16(c.flow.ID), c.Receipt))
	}
}

func (r *reporter) status() record.Status {
	n := r.node
	status := n.store.status()
	status.KeyIndex, status.Lapses, status.Rejected = n.key.index, n.lapses, uint32(n.counters.Rejected)
	if n.coming.Cipher != nil {
		status.KeyIndex = n.coming.index
	}
	return status
}

// hasNews leaves out moving on to the staged policy, which the manager ordered.
func (r *reporter) hasNews() bool {
	now, reported := r.status(), r.reported
	return now.Staged != 0 && now.Staged != reported.Staged || now.Active != reported.Active && now.Active != reported.Staged ||
		now.Whole != reported.Whole || now.KeyIndex != reported.KeyIndex || now.Lapses != reported.Lapses
}

// renumber takes a change of version that is no news, since the share is the same.
func (r *reporter) renumber(from, to frame.Version) {
	if s := &r.reported; s.Active == from || s.Staged == from {
		s.Active, s.Staged, s.Whole = to, 0, to
	}
}

func (r *reporter) report(kind record.Kind, asn slotclock.ASN) {
	r.reported, r.reportedMissed, r.reportedAt = r.status(), r.node.missed, asn
	r.reported.At = record.Stamp(asn)
	if n := r.node; n.cfg.Memory > 0 && n.joining.Protocol > 1 && kind != record.KindLeave {
		r.queue.Push(record.New(kind, n.addr, r.reportedMissed, record.SizedStatus{Status: r.reported, Memory: uint32(n.cfg.Memory)}))
		return
	}
	r.queue.Push(record.New(kind, r.node.addr, r.reportedMissed, r.reported))
}
