package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// Settle is how many slots a coordinator waits before it calls an exchange
// lost. A host may learn of a reply after it has had to begin the next slot.
const Settle = 3

// role is where the gateway and a field node differ in an exchange.
type role interface {
	App
	// observe takes the outcome of an exchange that the node coordinated.
	observe(peer frame.Addr, asn slotclock.ASN, o burst.Outcome, rssi int8)
	// forward takes a record on its way to the network manager.
	forward(r record.Record)
	// board appends the records that ride on a reply, and returns their batch.
	board(asn slotclock.ASN, to frame.Addr, ack uint8, b []byte, room int) ([]byte, uint8)
}

// core is the part of a node that runs a table's entries.
type core struct {
	role  role
	pan   frame.PAN
	addr  frame.Addr
	table *Table
	// open holds the exchanges that are not yet settled, oldest first.
	open []exchange
	// batches holds, by responder, the last batch of records received.
	batches map[frame.Addr]uint8
	garbage uint64
	out     [frame.MaxFrame]byte
	riders  [frame.ReplyLimit]byte
}

type exchange struct {
	asn              slotclock.ASN
	leg              *leg
	channel          radio.Channel
	answered, unsent bool
	rssi             int8
}

func newCore(r role, pan frame.PAN, addr frame.Addr) core {
	return core{role: r, pan: pan, addr: addr, batches: map[frame.Addr]uint8{}}
}

// Garbage counts the frames that were skipped as malformed or another network's.
func (c *core) Garbage() uint64 { return c.garbage }

// Unsent implements Machine.
func (c *core) Unsent(asn slotclock.ASN) {
	for i := range c.open {
		if c.open[i].asn == asn {
			c.open[i].unsent = true
		}
	}
}

func (c *core) install(t *Table) {
	if c.table != nil {
		t.inherit(c.table)
	}
	c.table = t
}

// begin starts a frame in the output buffer.
func (c *core) begin(kind frame.Kind, asn slotclock.ASN, dst frame.Addr) []byte {
	return frame.Header{Kind: kind, Seq: uint8(asn), PAN: c.pan, Dst: dst, Src: c.addr}.Append(c.out[:0])
}

// parse returns a frame of this network that is meant for this node.
func (c *core) parse(psdu []byte) (frame.Header, []byte, bool) {
	h, msg, err := frame.Parse(psdu)
	if err != nil || h.PAN != c.pan {
		c.garbage++
		return h, nil, false
	}
	return h, msg, h.Dst == frame.Broadcast || h.Dst == c.addr
}

// serve does the node's duty in a slot. A coordinator takes the first hop of
// its service list that has not yet succeeded.
func (c *core) serve(asn slotclock.ASN) Action {
	d := c.table.dutyAt(asn)
	if d == nil {
		return Action{}
	}
	channel := c.table.channel(asn, d)
	if !d.legs[0].coordinates {
		return Action{Op: Await, Channel: channel, Expect: frame.MaxPSDU}
	}
	for _, l := range d.legs {
		k := l.flow.InstanceAt(asn)
		if l.done == k {
			continue
		}
		request := frame.Request{Flow: l.flow.ID, Hop: uint8(l.hop), Ack: c.batches[l.peer], Packet: c.packet(l, k)}
		expect := max(frame.ReplyLimit-len(request.Packet.Data), frame.ReplySize)
		if !l.sends {
			expect = max(expect, frame.ReplySize+int(l.flow.Payload))
		}
		c.open = append(c.open, exchange{asn: asn, leg: l, channel: channel})
		return Action{Op: Ask, Channel: channel, Expect: expect, Frame: request.Append(c.begin(frame.KindRequest, asn, l.peer))}
	}
	return Action{}
}

// packet returns what this end of a leg has to send of an instance.
func (c *core) packet(l *leg, k policy.Instance) frame.Packet {
	if !l.sends || l.flow.Tag == policy.Report {
		return frame.Packet{}
	}
	if l.hop == 0 && l.held.instance != k {
		l.held.instance, l.held.data = k, l.held.data[:c.role.Sample(l.flow, k, l.held.data[:l.flow.Payload])]
	}
	if l.held.instance != k {
		return frame.Packet{}
	}
	return frame.Packet{Present: true, Data: l.held.data}
}

// keep stores a packet that came over a leg, and delivers it at the path's end.
func (c *core) keep(l *leg, asn slotclock.ASN, p frame.Packet) {
	k := l.flow.InstanceAt(asn)
	if l.sends || !p.Present || l.held.instance >= k || len(p.Data) > int(l.flow.Payload) {
		return
	}
	l.held.instance, l.held.data = k, append(l.held.data[:0], p.Data...)
	if l.hop == len(l.flow.Path)-2 {
		c.role.Deliver(l.flow, k, asn, p.Data)
	}
}

// answer replies to a request that the table allows in that slot.
func (c *core) answer(h frame.Header, msg []byte, asn slotclock.ASN) Response {
	request, err := frame.ParseRequest(msg)
	if err != nil {
		c.garbage++
		return Response{}
	}
	d := c.table.dutyAt(asn)
	if d == nil || h.Dst != c.addr {
		return Response{}
	}
	i := slices.IndexFunc(d.legs, func(l *leg) bool {
		return !l.coordinates && l.peer == h.Src && l.flow.ID == request.Flow && l.hop == int(request.Hop)
	})
	if i < 0 {
		return Response{}
	}
	l := d.legs[i]
	c.keep(l, asn, request.Packet)
	reply := frame.Reply{Packet: c.packet(l, l.flow.InstanceAt(asn))}
	if l.uplink {
		room := frame.ReplyLimit - frame.ReplySize - max(len(reply.Packet.Data), len(request.Packet.Data))
		reply.Records, reply.Batch = c.role.board(asn, h.Src, request.Ack, c.riders[:0], room)
	}
	return Response{Done: true, Reply: reply.Append(c.begin(frame.KindReply, asn, h.Src))}
}

// conclude takes the reply to an open exchange. A reply that says "dropped
// upstream" ends the hop as surely as one that carries the packet.
func (c *core) conclude(h frame.Header, msg []byte, rx Reception) Response {
	reply, err := frame.ParseReply(msg)
	if err != nil {
		c.garbage++
		return Response{}
	}
	i := slices.IndexFunc(c.open, func(e exchange) bool { return e.asn == rx.ASN && e.leg.peer == h.Src && !e.answered })
	if i < 0 {
		return Response{}
	}
	e := &c.open[i]
	e.answered, e.rssi = true, rx.RSSI
	e.leg.done = max(e.leg.done, e.leg.flow.InstanceAt(rx.ASN))
	c.keep(e.leg, rx.ASN, reply.Packet)
	if reply.Batch != 0 {
		c.batches[h.Src] = reply.Batch
		c.collect(reply.Records)
	}
	return Response{Done: true}
}

func (c *core) collect(list []byte) {
	for len(list) > 0 {
		r, rest, err := record.Parse(list)
		if err != nil {
			c.garbage++
			return
		}
		c.role.forward(r)
		list = rest
	}
}

// overhear passes on what was sent in a join slot.
func (c *core) overhear(h frame.Header, msg []byte) {
	if h.Kind == frame.KindJoin {
		c.role.forward(record.New(record.KindJoin, c.addr, uint16(h.Joiner), record.Join{Node: h.Joiner}))
		return
	}
	c.collect(msg)
}

// settle reports, in order, the exchanges whose outcome is certain by now.
func (c *core) settle(now slotclock.ASN) {
	settled := 0
	for _, e := range c.open {
		if !e.answered && e.asn+Settle > now {
			break
		}
		if e.answered || !e.unsent {
			c.role.observe(e.leg.peer, e.asn, burst.NewOutcome(e.channel, !e.answered), e.rssi)
		}
		settled++
	}
	c.open = slices.Delete(c.open, 0, settled)
}
