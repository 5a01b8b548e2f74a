package mesh

import (
	"cmp"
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
	// sentBack is set if it sent its hop to the back.
	sentBack bool
	rssi     int8
}

// Unsent implements Machine.
func (c *core) Unsent(asn slotclock.ASN) {
	for i := range c.open {
		if c.open[i].asn == asn {
			c.takeBack(&c.open[i])
		}
	}
	if c.hello.asn == asn {
		c.hello = hello{}
	}
}

// takeBack has an exchange count against neither its link nor its hop.
func (c *core) takeBack(e *exchange) {
	if e.unsent || e.answered {
		return
	}
	if e.unsent, c.tries[e.leg.peer] = true, max(c.tries[e.leg.peer]-1, 0); e.sentBack {
		e.leg.behind = noTrip
	}
}

// Read implements Machine.
func (c *core) Read(asn slotclock.ASN) { c.read = max(c.read, asn) }

// Reopened implements Machine.
func (c *core) Reopened() {
	for i := range c.open {
		c.takeBack(&c.open[i])
	}
	c.hello, c.read = hello{}, 0
}

// serve does the node's duty in a slot, if it has one. A coordinator takes the first
// hop of its service list that has not yet succeeded or gone to the back. If there is
// none it may poll a node of the list, which is listening anyway. Those at the back come
// last, and one whose sample has come by its other route leaves the slot to any errand.
func (c *core) serve(asn slotclock.ASN, mayCoordinate bool) (action Action) {
	d := c.table.dutyAt(asn)
	if d == nil || d.legs[0].coordinates && !mayCoordinate {
		return action
	}
	channel := c.table.channel(asn, d.offset)
	var (
		wanted *errand
		behind *leg
	)
	for _, l := range d.legs {
		switch now, taken := l.tripAt(asn); {
		case !taken:
		case !l.coordinates:
			l.await(now)
			action = Action{Op: Await, Channel: channel, Expect: frame.MaxPSDU}
		case l.done == now:
			wanted = cmp.Or(wanted, c.post.errand(l.peer))
		case l.behind != now && !l.arrived(asn):
			return c.ask(l, now, asn, channel)
		case behind == nil || c.tries[l.peer] < c.tries[behind.peer]:
			behind = l
		}
	}
	switch {
	case wanted != nil:
		return c.poll(wanted, asn, channel)
	case behind != nil && (len(c.post.errands) == 0 || !behind.arrived(asn) || c.post.errand(behind.peer) != nil):
		return c.ask(behind, trip(behind.flow.TripAt(asn)), asn, channel)
	}
	return action
}

// ask sends a request, with any parcels that its samples leave room for. If the peer has
// been silent for as long as the hop's patience, this is the trip's last try in its place.
func (c *core) ask(l *leg, now trip, asn slotclock.ASN, channel radio.Channel) Action {
	c.tries[l.peer]++
	sentBack := l.behind != now && l.patience > 0 && c.tries[l.peer] >= l.patience
	if sentBack {
		l.behind = now
	}
	request := frame.Request{Flow: l.id.Flow, Hop: l.id.Hop, Ack: c.batches[l.peer], Packet: c.load(l, asn)}
	if e := c.post.errand(l.peer); e != nil {
		request.Parcels = c.post.load(e, asn, c.cargo[:0], frame.Room-l.size)
	}
	expect := max(frame.ReplyLimit-len(request.Packet.Data)-len(request.Parcels), frame.ReplySize)
	if !l.sends {
		expect = max(expect, frame.ReplySize+l.size)
	}
	c.open = append(c.open, exchange{asn: asn, leg: l, channel: channel, sentBack: sentBack})
	psdu := request.Append(c.begin(frame.KindRequest, FirstStep(asn), l.peer))
	return c.send(FirstStep(asn), Action{Op: Ask, Channel: channel, Expect: expect, Frame: psdu})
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
		return !l.coordinates && l.peer == h.Src && l.id == policy.HopID{Flow: request.Flow, Hop: request.Hop}
	})
	if i < 0 {
		return Response{}
	}
	l := d.legs[i]
	if _, taken := l.tripAt(asn); !taken {
		return Response{}
	}
	c.table.asked(h.Src)
	c.takeLoad(l, asn, request.Packet)
	reply, kind := frame.Reply{Packet: c.load(l, asn)}, frame.KindReply
	if !c.takeParcels(request.Parcels, asn) {
		kind = frame.KindFull
	}
	if l.uplink {
		room := frame.Room - max(len(reply.Packet.Data), len(request.Packet.Data)) - len(request.Parcels)
		reply.Records, reply.Batch = c.role.piggyback(h.Src, request.Ack, c.cargo[:0], room)
		if kind == frame.KindReply && l.bundle != nil && room < record.MaxSize && c.role.unsent(record.LastKind) {
			kind, c.alertUntil = frame.KindMore, asn+c.moreAlert()
		}
	}
	return Response{Done: true, Reply: c.seal(FirstStep(asn), reply.Append(c.begin(kind, FirstStep(asn), h.Src)))}
}

func (c *core) moreAlert() slotclock.ASN {
	if c.table.Self.Sleeps {
		return alertFor
	}
	return moreFor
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
	e.leg.done, c.tries[h.Src] = max(e.leg.done, trip(e.leg.flow.TripAt(asn))), 0
	c.takeLoad(e.leg, asn, reply.Packet)
	if c.post.answered(h.Src, asn, h.Kind == frame.KindFull); h.Kind == frame.KindMore {
		c.post.fetch(h.Src, asn, c.moreAlert())
	}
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
