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
	instance         policy.Instance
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

// serve does the node's duty in a slot, if it has one. A coordinator takes the
// first hop of its service list that has not yet succeeded. If there is none it
// may poll a node of the list, which is listening anyway.
func (c *core) serve(asn slotclock.ASN, mayCoordinate bool) (action Action) {
	d := c.table.dutyAt(asn)
	if d == nil || d.legs[0].coordinates && !mayCoordinate {
		return action
	}
	channel := c.table.channel(asn, d.offset)
	var wanted *errand
	for _, l := range d.legs {
		switch k, taken := l.flow.Serves(asn); {
		case !taken:
		case !l.coordinates:
			l.await(k)
			action = Action{Op: Await, Channel: channel, Expect: frame.MaxPSDU}
		case l.done != k:
			return c.ask(l, k, asn, channel)
		case wanted == nil:
			wanted = c.post.errand(l.peer)
		}
	}
	if wanted != nil {
		return c.poll(wanted, asn, channel)
	}
	return action
}

// ask sends a request, with any parcels that its sample leaves room for.
func (c *core) ask(l *leg, k policy.Instance, asn slotclock.ASN, channel radio.Channel) Action {
	request := frame.Request{Flow: l.flow.ID, Hop: uint8(l.hop), Ack: c.batches[l.peer], Packet: c.packet(l, k)}
	if e := c.post.errand(l.peer); e != nil {
		request.Parcels = c.post.load(e, asn, c.cargo[:0], frame.Room-int(l.flow.Payload))
	}
	expect := max(frame.ReplyLimit-len(request.Packet.Data)-len(request.Parcels), frame.ReplySize)
	if !l.sends {
		expect = max(expect, frame.ReplySize+int(l.flow.Payload))
	}
	c.open = append(c.open, exchange{asn: asn, leg: l, instance: k, channel: channel})
	psdu := request.Append(c.begin(frame.KindRequest, FirstStep(asn), l.peer))
	return c.send(FirstStep(asn), Action{Op: Ask, Channel: channel, Expect: expect, Frame: psdu})
}

// packet returns what this end of a leg has to send of an instance.
func (c *core) packet(l *leg, k policy.Instance) frame.Packet {
	if !l.sends || l.flow.Tag == policy.Report {
		return frame.Packet{}
	}
	if l.hop == 0 && l.held.instance != k {
		l.held.instance, l.held.data = k, l.held.data[:c.role.Sample(&l.flow.Flow, k, l.held.data[:l.flow.Payload])]
	}
	if l.held.instance != k {
		return frame.Packet{}
	}
	return frame.Packet{Present: true, Data: l.held.data}
}

// keep stores a packet that came over a leg, and delivers it at the path's end.
func (c *core) keep(l *leg, k policy.Instance, asn slotclock.ASN, p frame.Packet) {
	if l.sends || !p.Present || l.held.instance >= k || len(p.Data) > int(l.flow.Payload) {
		return
	}
	l.held.instance, l.held.data = k, append(l.held.data[:0], p.Data...)
	if l.flow.Arrives() {
		c.role.Deliver(&l.flow.Flow, k, asn, p.Data)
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
	k, taken := l.flow.Serves(asn)
	if !taken {
		return Response{}
	}
	c.table.asked(h.Src)
	c.keep(l, k, asn, request.Packet)
	reply, kind := frame.Reply{Packet: c.packet(l, k)}, frame.KindReply
	if !c.takeParcels(request.Parcels, asn) {
		kind = frame.KindFull
	}
	if l.uplink {
		room := frame.Room - max(len(reply.Packet.Data), len(request.Packet.Data)) - len(request.Parcels)
		reply.Records, reply.Batch = c.role.piggyback(h.Src, request.Ack, c.cargo[:0], room)
	}
	return Response{Done: true, Reply: c.seal(FirstStep(asn), reply.Append(c.begin(kind, FirstStep(asn), h.Src)))}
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
	e.leg.done = max(e.leg.done, e.instance)
	c.keep(e.leg, e.instance, asn, reply.Packet)
	c.post.answered(h.Src, asn, h.Kind == frame.KindFull)
	c.takeBatch(h.Src, reply.Batch, reply.Records, asn)
	return Response{Done: true}
}

func (c *core) takeBatch(from frame.Addr, batch uint8, records []byte, asn slotclock.ASN) {
	if batch != 0 {
		c.batches[from] = batch
		c.collect(records, asn)
	}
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
