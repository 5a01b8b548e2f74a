package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// The members take turns to send a hello at the start of each join slot. Since
// all know whose turn it is, they learn how well they hear every neighbour.
const (
	maxNeighbours = 48
	// A neighbour is reported once there are reportAfter new turns, and no more
	// often than every reportEvery seconds. Its counts wrap, so they stop at maxUnreported.
	reportAfter, reportEvery, maxUnreported = 8, 10, 100
)

// hello is the one that a node is listening for, unless asn is zero.
type hello struct {
	asn   slotclock.ASN
	from  frame.Addr
	heard bool
}

// controlSlot is the action in a join or contention slot of a node that makes no call.
func (c *core) controlSlot(s Step) Action {
	asn, t := s.ASN(), c.table
	action := Action{Op: HearCalls, Channel: t.channels.channel(FirstStep(asn), 0), Expect: CallLimit}
	place, round := uint64(t.floodStep(s)-t.floodSteps())/2, t.Layout.RoundOf(asn)
	if place >= uint64(t.Layout.JoinSlots) || round%t.wake() != 0 {
		return action
	}
	turn := round/t.wake()*uint64(t.Layout.JoinSlots) + place
	speaker := frame.Addr(turn % uint64(t.Addresses))
	if t.whole != nil {
		speaker = t.whole.members[turn%uint64(len(t.whole.members))].Addr
	}
	if speaker == c.addr {
		action.Op, action.Frame = Greet, c.helloFrame(s)
		return c.send(s, action)
	}
	c.hello = hello{asn: asn, from: speaker}
	return action
}

// helloFrame has no message, so sealing pads it.
func (c *core) helloFrame(s Step) []byte {
	return c.begin(frame.KindHello, s, frame.Broadcast)
}

func (c *core) closeHello(now slotclock.ASN) {
	if h := c.hello; h.asn != 0 && h.asn < now {
		c.hello = hello{}
		c.role.greeted(h.from, h.asn, h.heard)
	}
}

type neighbour struct {
	addr frame.Addr
	record.Neighbour
	unreported int
	reportedAt slotclock.ASN
}

func (r *reporter) greeted(peer frame.Addr, _ slotclock.ASN, heard bool) {
	i := slices.IndexFunc(r.neighbours, func(n neighbour) bool { return n.addr == peer })
	if i < 0 && heard && len(r.neighbours) < maxNeighbours {
		i, r.neighbours = len(r.neighbours), append(r.neighbours, neighbour{addr: peer})
	}
	if i < 0 || r.neighbours[i].unreported == maxUnreported {
		return
	}
	n := &r.neighbours[i]
	n.Of++
	n.unreported++
	if heard {
		n.Heard++
	}
}

func (r *reporter) reportNeighbours(asn, second slotclock.ASN) {
	for i := range r.neighbours {
		if n := &r.neighbours[i]; n.unreported >= reportAfter && asn >= n.reportedAt+reportEvery*second {
			n.unreported, n.reportedAt = 0, asn
			r.queue.Push(record.New(record.KindNeighbour, r.node.addr, uint16(n.addr), n.Neighbour))
		}
	}
}
