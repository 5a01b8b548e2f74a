package mesh

import (
	"errors"
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// Alarms and messages ride toward the gateway like any record, which makes them
// sure. To make them quick, each node also calls them to its parent: alarms in
// spare slots, in a knock under protocol 2, and both in contention slots.
const (
	// maxNotices bounds those that wait at their origin, and those being called.
	maxNotices = 16
	// messageRepeats is how many contention slots a node sends each message in.
	messageRepeats = 2
	// AlarmKnocks is the most knocks that bring one alarm.
	AlarmKnocks = 255
	// SleepersKnocks takes its place at a node that sleeps.
	SleepersKnocks = 32
)

// ErrBusy is the error for a node that has too many alarms or messages waiting.
var ErrBusy = errors.New("too many alarms and messages are waiting")

type notices struct {
	// number is the last one given.
	number uint16
	// held are this node's own, while it has no address.
	held      []heldNotice
	repeating []repeating
	// notBefore is the first slot in which to call the newest.
	notBefore slotclock.ASN
	// seen is a ring of those already taken, and next its oldest place.
	seen [64]noticeID
	next int
}

type heldNotice struct {
	kind record.Kind
	data []byte
}

type noticeID struct {
	origin frame.Addr
	number uint16
}

type repeating struct {
	record.Record
	left int
	// sentIn is the slot of its last call.
	sentIn slotclock.ASN
}

// Alarm raises an alarm in the given slot. It may bring the node's next step forward.
func (f *FieldNode) Alarm(data []byte, now slotclock.ASN) error {
	return f.raise(record.KindAlarm, data, now)
}

// Send is Alarm for a message, which gives way to alarms and failures.
func (f *FieldNode) Send(data []byte, now slotclock.ASN) error {
	return f.raise(record.KindMessage, data, now)
}

func (f *FieldNode) raise(kind record.Kind, data []byte, now slotclock.ASN) error {
	switch {
	case len(data) > record.MaxNotice:
		return fmt.Errorf("%d bytes are too many: the limit is %d", len(data), record.MaxNotice)
	case len(f.notices.held)+f.reporter.queue.Count(kind, f.addr) >= maxNotices:
		return ErrBusy
	}
	f.notices.held = append(f.notices.held, heldNotice{kind, slices.Clone(data)})
	if f.addr != frame.Unassigned {
		f.release(now)
	}
	return nil
}

// release sends the notices that were held.
func (f *FieldNode) release(now slotclock.ASN) {
	n := &f.notices
	for _, h := range n.held {
		n.number++
		f.reporter.forward(record.New(h.kind, f.addr, n.number, record.Notice{At: record.Stamp(now), Data: h.data}), now)
	}
	n.held = nil
}

// takeNotice reports whether a notice is new, and if so sees to its calls.
func (f *FieldNode) takeNotice(r record.Record, now slotclock.ASN) bool {
	n, id := &f.notices, noticeID{r.Origin, r.About}
	if slices.Contains(n.seen[:], id) {
		return false
	}
	n.seen[n.next], n.next = id, (n.next+1)%len(n.seen)
	if f.table == nil {
		return true
	}
	h := repeating{Record: r, left: AlarmKnocks}
	switch t := f.table; {
	case r.Kind == record.KindMessage:
		h.left = messageRepeats * min(int(t.Layout.ContentionSlots), 1)
	case t.whole != nil:
		h.left = t.whole.repeats
	case t.Self.Sleeps:
		h.left = SleepersKnocks
	}
	n.repeating = slices.DeleteFunc(n.repeating, func(h repeating) bool { return h.left == 0 })
	if len(n.repeating) == maxNotices {
		n.repeating = slices.Delete(n.repeating, 0, 1)
	}
	n.repeating, n.notBefore = append(n.repeating, h), now+1
	slices.SortStableFunc(n.repeating, func(a, b repeating) int { return int(a.Kind) - int(b.Kind) })
	return true
}

// hasAlarm reports whether an alarm is still to be repeated.
func (f *FieldNode) hasAlarm() bool {
	return slices.ContainsFunc(f.notices.repeating, func(h repeating) bool { return h.left > 0 && h.Kind == record.KindAlarm })
}

// nextAlarm returns the first slot from asn on in which the node has an alarm to call, under protocol 1.
func (f *FieldNode) nextAlarm(asn slotclock.ASN) slotclock.ASN {
	if !f.hasAlarm() {
		return never
	}
	_, at := f.table.whole.upward.first(max(asn, f.notices.notBefore))
	return at
}

// repeatNotices returns the call of a running node's notices, if one is due in the step.
func (f *FieldNode) repeatNotices(s Step) (Action, bool) {
	if len(f.notices.repeating) == 0 {
		return Action{}, false
	}
	t, asn := f.table, s.ASN()
	action, last := Action{Op: Call, Channel: t.channels.channel(s, 0)}, record.KindMessage
	if t.whole != nil && f.nextAlarm(asn) == asn {
		d, _ := t.whole.upward.first(asn)
		action.Channel, last = t.channel(asn, d.offset), record.KindAlarm
	} else if t.floodStep(s) < t.floodSteps()+2*int(t.Layout.JoinSlots) {
		return action, false
	}
	records := f.repeatInto(f.cargo[:0], asn, last, record.MaxSize)
	if len(records) == 0 {
		return action, false
	}
	action.Frame, action.Backoff = append(f.begin(frame.KindNotices, s, frame.Broadcast), records...), f.backoff()
	return f.send(s, action), true
}

// repeatInto appends the notices of kinds up to last that are to be repeated, in up
// to room bytes. One that has been acknowledged needs no more repeats.
func (f *FieldNode) repeatInto(b []byte, asn slotclock.ASN, last record.Kind, room int) []byte {
	for i := range f.notices.repeating {
		h := &f.notices.repeating[i]
		if h.left > 0 && f.table.whole == nil && !f.reporter.queue.Has(h.Record) {
			h.left = 0
		}
		if h.left > 0 && h.Kind <= last && len(b)+h.Size() <= room {
			h.left--
			h.sentIn, b = asn, h.Append(b)
		}
	}
	return b
}

// resendNotices takes a slot whose frame did not go out. A call that found the channel busy does not count.
func (f *FieldNode) resendNotices(asn slotclock.ASN) {
	for i := range f.notices.repeating {
		if h := &f.notices.repeating[i]; h.sentIn == asn {
			h.left++
			h.sentIn = 0
		}
	}
}
