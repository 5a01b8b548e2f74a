package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// callLimit is the longest frame in a join slot, with its FCS.
const callLimit = frame.Overhead + record.MaxSize

// maxCallBackoff is the most leases between two calls.
const maxCallBackoff = 3

// callState is a field node's use of the join slots: to ask to join, and to
// send records when no coordinator comes for them. Nothing acknowledges a call.
type callState struct {
	// at is the step of the planned call.
	at Step
	// quietUntil is the first slot in which the node may call again.
	quietUntil slotclock.ASN
	tries      int
}

// joinSlots returns the first join slot after the last beacon's flood.
func (f *Field) joinSlots() slotclock.ASN { return f.beacon.ASN + slotclock.ASN(f.beacon.FloodSlots) }

func (f *Field) roundEnd() slotclock.ASN { return f.joinSlots() + slotclock.ASN(f.beacon.JoinSlots) }

// planCall decides, on hearing a beacon, whether to call after its flood.
func (f *Field) planCall() {
	c, asn := &f.calls, f.beacon.ASN
	if f.running(asn) && !f.reporter.stranded(asn) {
		c.tries = 0
		return
	}
	if f.reporter.changed {
		c.quietUntil, c.tries, f.reporter.changed = 0, 0, false
	}
	// Nodes that a flood woke together must not all call after the same one.
	if asn < c.quietUntil || f.beacon.JoinSlots == 0 || f.cfg.Rand.IntN(2) == 0 {
		return
	}
	c.at = FirstStep(f.joinSlots() + slotclock.ASN(f.cfg.Rand.IntN(int(f.beacon.JoinSlots))))
	c.tries = min(c.tries+1, 2*maxCallBackoff)
	wait := c.tries * int(f.beacon.Lease) / 2
	c.quietUntil = asn + slotclock.ASN(wait/2+f.cfg.Rand.IntN(wait/2+1))
}

func (f *Field) call(s Step) Action {
	action := Action{Op: Call, Channel: channelSet(f.beacon.Channels).channel(s, 0), Backoff: f.cfg.Rand.IntN(Backoffs)}
	if f.addr == frame.Unassigned {
		h := frame.Header{Kind: frame.KindJoin, Seq: uint8(s.ASN()), PAN: f.pan, Dst: frame.Broadcast, Src: f.addr, Joiner: f.cfg.EUI}
		action.Frame = h.Append(f.out[:0])
		return action
	}
	f.reporter.tell(record.KindAck, s.ASN(), f.store.status())
	action.Frame = f.reporter.queue.Take(f.begin(frame.KindCall, s.ASN(), frame.Broadcast), record.MaxSize)
	return action
}
