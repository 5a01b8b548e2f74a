package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// How often a field node reports, in seconds.
const (
	// LogEvery is the longest that an outcome waits at its coordinator.
	LogEvery = 5
	// StatusEvery is the period of a node's status and receipts.
	StatusEvery = 10
)

// suspectRun is the run of losses at each multiple of which a coordinator
// reports a link at once, ahead of other records.
const suspectRun = 6

// reporter is a field node's role: it keeps the loss runs of the links that the
// node coordinates, and queues its own and others' records for the gateway.
type reporter struct {
	App
	node     *core
	queue    record.Queue
	logs     []linkLog
	receipts []receipt
	told     record.Status
	toldAt   slotclock.ASN
	// changed is set when the status has news that the manager waits for.
	changed bool
	// patience is how long after rodeAt the node gives up on being asked.
	rodeAt, patience slotclock.ASN
}

type linkLog struct {
	peer frame.Addr
	// first numbers outcomes[0], which happened in slot since.
	first    uint16
	since    slotclock.ASN
	outcomes []byte
	run      int
	rssi     int8
}

type receipt struct {
	flow *policy.Flow
	record.Receipt
}

// follow starts on a new table.
func (r *reporter) follow(t *Table, asn slotclock.ASN) {
	r.rodeAt, r.patience = asn, 0
	var receipts []receipt
	for _, l := range t.legs {
		if wait := 3 * slotclock.ASN(l.flow.Period); l.uplink && !l.coordinates && (r.patience == 0 || wait < r.patience) {
			r.patience = wait
		}
		if l.sends || l.hop != len(l.flow.Path)-2 || l.flow.Tag == policy.Report {
			continue
		}
		next := l.flow.InstanceAt(asn-1) + 1
		count := record.Receipt{First: next, Last: next - 1}
		if was := r.receipt(l.flow); was != nil && was.flow.Period == l.flow.Period && was.flow.Phase == l.flow.Phase {
			count = was.Receipt
		}
		receipts = append(receipts, receipt{l.flow, count})
	}
	r.receipts = receipts
}

func (r *reporter) receipt(f *policy.Flow) *receipt {
	if i := slices.IndexFunc(r.receipts, func(c receipt) bool { return c.flow.ID == f.ID }); i >= 0 {
		return &r.receipts[i]
	}
	return nil
}

// stranded reports whether records wait for a coordinator that no longer comes.
func (r *reporter) stranded(asn slotclock.ASN) bool {
	return r.queue.Len() > 0 && asn > r.rodeAt+r.patience
}

// Deliver implements App.
func (r *reporter) Deliver(f *policy.Flow, k policy.Instance, asn slotclock.ASN, data []byte) {
	if c := r.receipt(f); c != nil && k >= c.First {
		c.Last = k
		c.Delivered++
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
	r.queue.Push(record.New(kind, r.node.addr, uint16(l.peer), record.LinkLog{First: l.first, RSSI: l.rssi, Outcomes: l.outcomes}))
	l.first += uint16(len(l.outcomes))
	l.outcomes, l.rssi = l.outcomes[:0], 0
}

func (r *reporter) forward(rec record.Record) { r.queue.Push(rec) }

func (r *reporter) board(asn slotclock.ASN, to frame.Addr, ack uint8, b []byte, room int) ([]byte, uint8) {
	r.rodeAt = asn
	return r.queue.Board(to, ack, b, room)
}

// keepHouse queues the records that have come due. A second has the given number of slots.
func (r *reporter) keepHouse(asn, second slotclock.ASN, status record.Status) {
	for i := range r.logs {
		if l := &r.logs[i]; len(l.outcomes) > 0 && asn >= l.since+LogEvery*second {
			r.flush(l, record.KindLinkLog)
		}
	}
	// Moving on to the staged policy is no news: the manager ordered it.
	if status.Staged != 0 && status.Staged != r.told.Staged || status.Active != r.told.Active && status.Active != r.told.Staged {
		r.changed = true
		r.tell(record.KindAck, asn, status)
	}
	if asn < r.toldAt+StatusEvery*second {
		return
	}
	r.tell(record.KindStatus, asn, status)
	for i := range r.receipts {
		c := &r.receipts[i]
		c.Last = max(c.Last, c.flow.InstanceAt(asn)-1)
		r.queue.Push(record.New(record.KindReceipt, r.node.addr, uint16(c.flow.ID), c.Receipt))
	}
}

func (r *reporter) tell(kind record.Kind, asn slotclock.ASN, status record.Status) {
	status.Seq = r.told.Seq + 1
	r.told, r.toldAt = status, asn
	r.queue.Push(record.New(kind, r.node.addr, 0, status))
}
