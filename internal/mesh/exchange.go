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

// Settle is how many slots, at least, a coordinator waits before it calls an exchange
// lost. A host may learn of a reply after it has had to begin the next slot.
const Settle = 3

type exchange struct {
	asn              slotclock.ASN
	leg              *leg
	channel          radio.Channel
	answered, unsent bool
	rssi             int8
}

// Unsent implements Machine.
func (c *core) Unsent(asn slotclock.ASN) {
	for i := range c.open {
		if c.open[i].asn == asn {
			c.open[i].unsent = true
		}
	}
	if c.hello.asn == asn {
		c.hello = hello{}
	}
}

// Read implements Machine.
func (c *core) Read(asn slotclock.ASN) { c.read = max(c.read, asn) }

// Reopened implements Machine.
func (c *core) Reopened() {
	for i := range c.open {
		c.open[i].unsent = true
	}
	c.hello, c.read = hello{}, 0
}

// serve does the node's duty in a slot. A coordinator takes the first hop of
// its service list that has not yet succeeded.
func (c *core) serve(asn slotclock.ASN) Action {
	d := c.table.dutyAt(asn)
	if d == nil {
		return Action{}
	}
	channel := c.table.channel(asn, d)
	if len(d.legs) == 0 {
		return Action{Op: HearCalls, Channel: channel, Expect: CallLimit}
	}
	if !d.legs[0].coordinates {
		for _, l := range d.legs {
			l.await(asn)
		}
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
		psdu := request.Append(c.begin(frame.KindRequest, FirstStep(asn), l.peer))
		return c.send(FirstStep(asn), Action{Op: Ask, Channel: channel, Expect: expect, Frame: psdu})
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
		c.counters.Garbage++
		return Response{}
	}
	d := c.table.dutyAt(asn)
	if d == nil || h.Dst != c.addr || FirstStep(asn) <= c.sealed {
		return Response{}
	}
	i := slices.IndexFunc(d.legs, func(l *leg) bool {
		return !l.coordinates && l.peer == h.Src && l.flow.ID == request.Flow && l.hop == int(request.Hop)
	})
	if i < 0 {
		return Response{}
	}
	l := d.legs[i]
	c.table.asked(h.Src)
	c.keep(l, asn, request.Packet)
	reply := frame.Reply{Packet: c.packet(l, l.flow.InstanceAt(asn))}
	if l.uplink {
		room := frame.ReplyLimit - frame.ReplySize - max(len(reply.Packet.Data), len(request.Packet.Data))
		reply.Records, reply.Batch = c.role.piggyback(h.Src, request.Ack, c.records[:0], room)
	}
	return Response{Done: true, Reply: c.seal(FirstStep(asn), reply.Append(c.begin(frame.KindReply, FirstStep(asn), h.Src)))}
}

// conclude takes the reply to an open exchange. A reply that says "dropped
// upstream" ends the hop as surely as one that carries the packet.
func (c *core) conclude(h frame.Header, msg []byte, rx Reception) Response {
	asn := rx.Step.ASN()
	reply, err := frame.ParseReply(msg)
	if err != nil {
		c.counters.Garbage++
		return Response{}
	}
	i := slices.IndexFunc(c.open, func(e exchange) bool { return e.asn == asn && e.leg.peer == h.Src && !e.answered })
	if i < 0 {
		return Response{}
	}
	e := &c.open[i]
	e.answered, e.rssi = true, rx.RSSI
	e.leg.done = max(e.leg.done, e.leg.flow.InstanceAt(asn))
	c.keep(e.leg, asn, reply.Packet)
	if reply.Batch != 0 {
		c.batches[h.Src] = reply.Batch
		c.collect(reply.Records, asn)
	}
	return Response{Done: true}
}

func (c *core) collect(list []byte, asn slotclock.ASN) {
	for len(list) > 0 {
		r, rest, err := record.Parse(list)
		if err != nil {
			c.counters.Garbage++
			return
		}
		c.role.forward(r, asn)
		list = rest
	}
}

// settle reports, in order, the exchanges whose outcome is certain by now.
func (c *core) settle(now slotclock.ASN) {
	if c.read != 0 {
		now = min(now, c.read+Settle-1)
	}
	c.closeHello(now)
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
