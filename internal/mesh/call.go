package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// CallLimit is the longest frame in a join, contention or spare slot, with its FCS.
const CallLimit = frame.Overhead + record.MaxSize

// A node that has lost its ride calls in every other round, eagerCalls times.
// After that, and if it has no policy, it waits up to maxCallBackoff leases.
const (
	eagerCalls     = 24
	maxCallBackoff = 3
	// mailLeases is how long a node waits for its share after being admitted or calling, while shares are being sent.
	mailLeases = 6
)

// callState is a field node's use of the join slots: to ask to join, and to
// send records when no coordinator comes for them. Nothing acknowledges a call.
type callState struct {
	// at is the step of the planned call.
	at Step
	// to is the member that is to pass it on, or frame.Broadcast for all who hear it.
	to frame.Addr
	// mailDue is until when the node expects its share unasked.
	mailDue slotclock.ASN
	// quietUntil is the first slot in which the node may call again.
	quietUntil slotclock.ASN
	tries      int
}

// joinSlots returns the first join slot after the last beacon's flood.
func (f *FieldNode) joinSlots() slotclock.ASN {
	return f.beacon.ASN + slotclock.ASN(f.beacon.FloodSlots)
}

func (f *FieldNode) roundEnd() slotclock.ASN {
	return f.joinSlots() + slotclock.ASN(f.beacon.JoinSlots)
}

// planCall decides, on hearing a beacon, whether to call after its flood. The
// beacon is fresh if it ended the node's cold state or admitted it.
func (f *FieldNode) planCall(from frame.Addr, fresh bool) {
	c, asn := &f.calls, f.beacon.ASN
	eager := 0
	if f.running(asn) {
		if f.reporter.queue.Len() == 0 || !f.cutOff() || f.heard.Rolling && f.table.Sharing.Spare != 0 && f.knocks.count < lostKnocks {
			c.tries, c.quietUntil = 0, 0
			return
		}
		eager = eagerCalls
	}
	if f.reporter.changed {
		c.quietUntil, c.tries, f.reporter.changed = 0, 0, false
	}
	shared := f.heard.Inboxes > 0
	// While shares are being sent, the gateway knows who lacks one, and calls would only be in the way.
	patient := shared && eager == 0 && f.addr != frame.Unassigned && f.heard.Rolling
	if fresh && shared && f.addr != frame.Unassigned {
		c.mailDue = asn + mailLeases*slotclock.ASN(f.beacon.Lease)
	}
	// Nodes that a flood woke together must not all call after the same one. In a
	// mesh that sleeps there are few of those, and the next flood is far off.
	sleeping := f.heard.Wake > 1 && !f.heard.Awake
	if asn < c.quietUntil || patient && (asn < c.mailDue || f.store.staged != nil && f.reporter.queue.Count(record.KindAck, f.addr) == 0) || f.beacon.JoinSlots == 0 || (!sleeping || !fresh) && f.cfg.Rand.IntN(2) == 0 {
		return
	}
	// One copy is enough, and a large mesh has no room for more. A node that is cut off cannot tell who has a way.
	if c.to = from; !shared || f.beacon.Concurrent || eager > 0 {
		c.to = frame.Broadcast
	}
	c.at = FirstStep(f.joinSlots() + slotclock.ASN(f.cfg.Rand.IntN(int(f.beacon.JoinSlots))))
	if c.tries++; patient {
		c.mailDue = asn + mailLeases*slotclock.ASN(f.beacon.Lease)
	}
	wait := min(max(c.tries-eager, 0), 2*maxCallBackoff) * int(f.beacon.Lease) / 2
	c.quietUntil = asn + slotclock.ASN(wait/2+f.cfg.Rand.IntN(wait/2+1))
}

func (f *FieldNode) call(s Step) Action {
	action := Action{Op: Call, Channel: channelSet(f.beacon.Channels).channel(s, 0), Backoff: f.backoff()}
	if f.addr == frame.Unassigned {
		action.Frame = f.joining.Seal(f.out[:0], f.joining.session, f.calls.to, s.ASN())
		return action
	}
	f.reporter.report(record.KindAck, s.ASN())
	action.Frame = f.reporter.queue.Take(f.begin(frame.KindCall, s, f.calls.to), record.MaxSize)
	return f.send(s, action)
}

func (f *FieldNode) backoff() int { return helloBackoffs + f.cfg.Rand.IntN(Backoffs-helloBackoffs) }
