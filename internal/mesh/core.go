package mesh

import (
	"errors"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// role is where the gateway and a field node differ.
type role interface {
	App
	// observe takes the outcome of an exchange that the node coordinated.
	observe(peer frame.Addr, asn slotclock.ASN, o burst.Outcome, rssi int8)
	// greeted takes the outcome of listening for a hello.
	greeted(peer frame.Addr, asn slotclock.ASN, heard bool)
	// forward takes a record on its way to the network manager.
	forward(r record.Record, asn slotclock.ASN)
	// relaysFor reports whether to forward the records in a node's call.
	relaysFor(caller frame.Addr) bool
	// piggyback appends the records that ride on a reply, and returns their batch.
	piggyback(to frame.Addr, ack uint8, b []byte, room int) ([]byte, uint8)
	// unsent reports whether a record of a kind up to the given one is in no batch yet.
	unsent(record.Kind) bool
	// unpack takes a parcel that has arrived.
	unpack(p mail.Parcel, asn slotclock.ASN)
}

// networkKey is a key and its index. The zero value is no key.
type networkKey struct {
	*frame.Cipher
	index uint8
}

// core is what the gateway and a field node share: frames, keys and a table's entries.
type core struct {
	role  role
	pan   frame.PAN
	addr  frame.Addr
	table *Table
	// coming replaces key at the first frame that is sealed with it.
	key, coming networkKey
	// sealed is the last step for which a frame was sealed.
	sealed Step
	// open holds the exchanges that are not yet settled, oldest first.
	open []exchange
	// read is as Machine.Read says, or zero on a radio that cannot be late.
	read slotclock.ASN
	// batches holds, by responder, the last batch of records received.
	batches map[frame.Addr]uint8
	// tries holds, by responder, the requests since its last reply.
	tries map[frame.Addr]int
	hello hello
	post  post
	// polledBy is who last polled the node, which listens in every spare slot before alertUntil.
	polledBy   frame.Addr
	alertUntil slotclock.ASN
	counters   Counters
	in, out    [frame.MaxFrame]byte
	// cargo holds the records or parcels of the frame that is being made.
	cargo  [frame.ReplyLimit]byte
	bundle [frame.Room]byte
}

func newCore(r role, pan frame.PAN, addr frame.Addr) core {
	return core{role: r, pan: pan, addr: addr, batches: map[frame.Addr]uint8{}, tries: map[frame.Addr]int{}}
}

// Counters returns the totals of skipped frames.
func (c *core) Counters() Counters { return c.counters }

func (c *core) install(t *Table) {
	if c.table != nil {
		t.inherit(c.table)
	}
	c.table = t
}

func (c *core) header(kind frame.Kind, s Step, dst frame.Addr) frame.Header {
	return frame.Header{Kind: kind, Seq: uint8(s.ASN()), PAN: c.pan, Dst: dst, Src: c.addr, Second: s.Second(), KeyIndex: c.key.index}
}

// begin starts a frame in the output buffer.
func (c *core) begin(kind frame.Kind, s Step, dst frame.Addr) []byte {
	return c.header(kind, s, dst).Append(c.out[:0])
}

// seal secures a frame. It gives nil for a step that is not later than the last
// one sealed, so that no nonce is used twice whatever the caller does.
func (c *core) seal(s Step, psdu []byte) []byte {
	if s <= c.sealed {
		return nil
	}
	c.sealed = s
	return c.key.Seal(psdu, s.ASN())
}

// send seals an action's frame.
func (c *core) send(s Step, a Action) Action {
	if a.Frame = c.seal(s, a.Frame); a.Frame == nil {
		return Action{}
	}
	return a
}

// peek returns the unchecked header of a frame that claims to be for this node.
func (c *core) peek(rx Reception) (frame.Header, bool) {
	h, _, err := frame.Peek(rx.Frame)
	switch {
	case err != nil:
		c.counters.Garbage++
	case h.PAN != c.pan:
		c.counters.Foreign++
	default:
		return h, h.Dst == frame.Broadcast || h.Dst == c.addr
	}
	return h, false
}

// unseal checks a frame against this node's own idea of the step, which a
// replayed frame does not match.
func (c *core) unseal(h frame.Header, rx Reception) (frame.Header, []byte, bool) {
	key := c.key
	if c.coming.Cipher != nil && h.KeyIndex == c.coming.index {
		key = c.coming
	}
	h, msg, err := key.Open(&c.in, rx.Frame, rx.Step.ASN())
	switch {
	case errors.Is(err, frame.ErrMalformed):
		c.counters.Garbage++
	case err != nil:
		c.counters.Rejected++
	default:
		if key == c.coming {
			c.key, c.coming = key, networkKey{}
		}
		return h, msg, true
	}
	return h, nil, false
}

// receive takes any frame but a beacon, at a node that has a table and a key.
func (c *core) receive(h frame.Header, rx Reception) Response {
	asn := rx.Step.ASN()
	if h.Kind == frame.KindJoin {
		if place := c.table.floodStep(rx.Step) - c.table.floodSteps(); place < 0 || place >= 2*int(c.table.Layout.JoinSlots) {
			c.counters.Rejected++
			return Response{}
		}
		join := record.Join{At: record.Stamp(asn), Node: h.Joiner, Challenge: h.Challenge, MIC: frame.MICOf(rx.Frame)}
		c.role.forward(record.New(record.KindJoin, c.addr, uint16(h.Joiner), join), asn)
		return Response{}
	}
	h, msg, ok := c.unseal(h, rx)
	switch {
	case !ok:
	case h.Kind == frame.KindRequest:
		return c.answer(h, msg, asn)
	case h.Kind == frame.KindReply || h.Kind == frame.KindFull || h.Kind == frame.KindMore:
		return c.conclude(h, msg, rx)
	case h.Kind == frame.KindHello:
		c.hello.heard = c.hello.heard || h.Src == c.hello.from && asn == c.hello.asn
	case h.Kind == frame.KindPoll:
		return c.answerPoll(h, msg, asn)
	case h.Kind == frame.KindAnswer:
		return c.concludePoll(h, msg, asn)
	case h.Kind == frame.KindKnock:
		c.hearKnock(h, msg, asn)
	case c.isChild(h.Src) || h.Kind == frame.KindCall && c.role.relaysFor(h.Src):
		c.collect(msg, asn)
	}
	return Response{}
}

func (c *core) isChild(addr frame.Addr) bool {
	via, behind := c.table.Via(addr)
	return behind && via == addr
}
