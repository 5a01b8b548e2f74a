package mesh

import (
	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// A node waits from one to two times firstKnockWait slots after a knock, and twice
	// as long after each further one, up to longestKnockWait.
	firstKnockWait, longestKnockWait = 6, 96
	// After lostKnocks in a row that brought no poll, a node is cut off.
	lostKnocks = 6
)

// knocks is a field node's asking for polls, so that its records need not wait for a ride.
type knocks struct {
	// count is how many there have been since records were last fetched.
	count     int
	notBefore slotclock.ASN
}

// cutOff reports whether the node has no way left to pass records on, but calls.
func (f *FieldNode) cutOff() bool {
	missing, noRide := f.missingCoordinators()
	return noRide && (missing || f.table.Sharing.Spare == 0) || f.knocks.count >= lostKnocks && (noRide || !f.heard.Rolling)
}

// wantsPoll holds for records that press or pile up, and for any if no ride will come.
func (f *FieldNode) wantsPoll() bool {
	if q := &f.reporter.queue; q.Len() == 0 || q.Len() > record.Capacity/2 || q.Unsent(record.LastPressing) {
		return q.Len() > 0
	}
	_, noRide := f.missingCoordinators()
	return noRide
}

// inboxEvery is how many slots apart a running node listens on its inbox.
func (f *FieldNode) inboxEvery() slotclock.ASN {
	switch {
	case f.table.Self.Sleeps:
	case f.heard.Rolling:
		return 1
	case len(f.table.Routes) > 0:
		return policy.SpareEvery
	}
	return Seldom
}

// nextSpare returns the first slot from asn on in which the node may have use for a spare slot.
func (f *FieldNode) nextSpare(asn slotclock.ASN) slotclock.ASN {
	t := f.table
	switch {
	case t.whole != nil:
		return min(t.nextWatch(asn), f.nextAlarm(asn))
	case t.Sharing.Spare == 0:
		return never
	case asn < f.alertUntil || f.post.alert(asn) || f.inboxEvery() == 1:
		return asn
	case !t.Self.Sleeps && len(f.post.errands) > 0, !t.Parent.Sleeps && f.reporter.queue.Len() > 0:
		return arith.RoundUp(asn, policy.SpareEvery)
	}
	return arith.RoundUp(f.nextAttentive(asn), f.inboxEvery())
}

// spareSlot is a running node's action in a slot in which it has no other work.
func (f *FieldNode) spareSlot(asn slotclock.ASN) Action {
	t := f.table
	if t.whole != nil {
		return t.watch(asn)
	}
	if !t.Sharing.SpareAt(t.Layout, asn) {
		return Action{}
	}
	attentive := f.nextAttentive(asn) == asn
	if action := f.knock(asn, attentive); action.Op != Sleep {
		return action
	}
	if attentive || f.post.alert(asn) {
		if action := f.runErrand(asn, f.heard.Rolling); action.Op != Sleep {
			return action
		}
	}
	// Nobody knocks at a leaf, and parcels come only while the mesh is awake.
	expects := !t.Self.Sleeps || len(t.Routes) > 0 || f.keptAwake(asn)
	if asn < f.alertUntil || attentive && expects && asn%f.inboxEvery() == 0 {
		return hearInbox(t.inbox(f.addr, asn), t.Self.Sleeps)
	}
	return Action{}
}

// hearInbox has a sleeping node listen only at the slot's start, since those behind it knock with no backoff.
func hearInbox(channel radio.Channel, sleeps bool) Action {
	if sleeps {
		return Action{Op: Await, Channel: channel, Expect: frame.MaxPSDU}
	}
	return Action{Op: HearCalls, Channel: channel, Expect: CallLimit}
}

// knockTarget is the parent, unless another has brought the last poll or the parent does not come.
func (f *FieldNode) knockTarget() frame.Addr {
	t, count := f.table, f.knocks.count
	switch {
	case f.cutOff():
		return [...]frame.Addr{f.polledBy, t.Backup.Addr, t.Parent.Addr}[count%3]
	case count < 2 && !f.hasAlarm():
		return f.polledBy
	}
	return t.Parent.Addr
}

// knock returns the knock that is due in a spare slot, if there is one. One with an alarm waits for nothing.
func (f *FieldNode) knock(asn slotclock.ASN, attentive bool) Action {
	t, k := f.table, &f.knocks
	if asn%policy.SpareEvery != 0 || f.reporter.queue.Len() == 0 {
		return Action{}
	}
	to := f.knockTarget()
	asleep := t.Parent.Sleeps || t.Self.Sleeps && to != t.Parent.Addr
	if asleep && !attentive || (asleep || to != t.Parent.Addr && !f.heard.Rolling) && asn%Seldom != 0 {
		return Action{}
	}
	knock := frame.Knock{To: to, Records: f.repeatInto(f.cargo[:0], asn, record.KindAlarm, record.MaxSize-knockHeader)}
	if len(knock.Records) == 0 {
		// All who wait for a sleeper would knock as it wakes, and collide each time.
		if asn < max(k.notBefore, f.alertUntil) || !f.wantsPoll() || asleep && k.count > 0 && f.cfg.Rand.IntN(3) > 0 {
			return Action{}
		}
		wait := min(firstKnockWait<<min(k.count, lostKnocks), longestKnockWait)
		k.count, k.notBefore = k.count+1, asn+slotclock.ASN(wait+f.cfg.Rand.IntN(wait))
	}
	action := Action{Op: Call, Channel: t.inbox(to, asn), Frame: knock.Append(f.begin(frame.KindKnock, FirstStep(asn), frame.Broadcast))}
	if f.alertUntil = asn + alertFor; !asleep {
		action.Backoff = f.backoff()
	}
	return f.send(FirstStep(asn), action)
}

// knockHeader is the bytes of a knock before its records.
const knockHeader = 3
