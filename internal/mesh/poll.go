package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// A poll is an exchange that belongs to no flow. It goes in a spare slot, on the
// responder's inbox, or in an entry that its coordinator no longer needs. So it
// takes nothing from any flow. Polls may collide, and say nothing about a link.

// mailRoom is the bytes of parcels that a field node holds for others.
const mailRoom = 1024

// dispatch sends a parcel on toward its first stop. It drops one that it has no route for.
func (c *core) dispatch(p mail.Parcel, asn slotclock.ASN) {
	next, routed := p.Way[0].Addr(), c.table != nil
	if routed && p.Way[0]&mail.Direct == 0 {
		next, routed = c.table.Via(next)
	}
	if routed {
		p.Way = p.Way.Past(next)
		c.post.queue.Add(p, next)
		c.post.begin(next, asn)
	}
}

// takeParcels reports false if there is no room for those that go further.
func (c *core) takeParcels(list []byte, asn slotclock.ASN) bool {
	for full := len(list) > 0 && c.post.queue.Size()+len(list) > mailRoom; len(list) > 0; {
		p, rest, err := mail.Parse(list)
		switch list = rest; {
		case err != nil:
			c.counters.Garbage++
		case p.Way.Len() == 0:
			c.role.unpack(p, asn)
		case full:
			return false
		default:
			p.Data = slices.Clone(p.Data)
			c.dispatch(p, asn)
		}
	}
	return true
}

func (c *core) tidyPost(asn slotclock.ASN) {
	if len(c.post.errands) > 0 {
		c.post.tidy(asn, stalledLeases*slotclock.ASN(c.table.Layout.Lease())*slotclock.ASN(c.table.wake()))
	}
}

// inbox returns the channel on which a node listens in a spare slot.
func (t *Table) inbox(node frame.Addr, asn slotclock.ASN) radio.Channel {
	return t.channel(asn, t.Sharing.Inbox(node, len(t.Channels)))
}

// runErrand returns the poll that is due in a spare slot, if there is one.
func (c *core) runErrand(asn slotclock.ASN, rolling bool) Action {
	if e := c.post.pick(asn, c.table.Self, rolling); e != nil {
		return c.poll(e, asn, c.table.inbox(e.peer, asn))
	}
	return Action{}
}

func (c *core) poll(e *errand, asn slotclock.ASN, channel radio.Channel) Action {
	poll := frame.Poll{To: e.peer, Ack: c.batches[e.peer], Parcels: c.post.load(e, asn, c.cargo[:0], frame.Room)}
	psdu := poll.Append(c.begin(frame.KindPoll, FirstStep(asn), frame.Broadcast))
	return c.send(FirstStep(asn), Action{Op: Ask, Channel: channel, Expect: frame.AnswerSize + frame.Room - len(poll.Parcels), Frame: psdu})
}

func (c *core) answerPoll(h frame.Header, msg []byte, asn slotclock.ASN) Response {
	poll, err := frame.ParsePoll(msg)
	if err != nil {
		c.counters.Garbage++
	}
	if err != nil || poll.To != c.addr || c.addr == frame.Gateway || FirstStep(asn) <= c.sealed {
		return Response{}
	}
	c.polledBy, c.alertUntil = h.Src, asn+alertFor
	answer := frame.Answer{To: h.Src, Full: !c.takeParcels(poll.Parcels, asn)}
	answer.Records, answer.Batch = c.role.piggyback(h.Src, poll.Ack, c.cargo[:0], frame.Room-len(poll.Parcels))
	answer.More = c.role.unsent(record.LastPressing)
	return Response{Done: true, Reply: c.seal(FirstStep(asn), answer.Append(c.begin(frame.KindAnswer, FirstStep(asn), frame.Broadcast)))}
}

// concludePoll polls again until the peer has no records.
func (c *core) concludePoll(h frame.Header, msg []byte, asn slotclock.ASN) Response {
	answer, err := frame.ParseAnswer(msg)
	if err != nil {
		c.counters.Garbage++
	}
	if err != nil || answer.To != c.addr {
		return Response{}
	}
	c.post.answered(h.Src, asn, answer.Full)
	if e := c.post.errand(h.Src); e != nil {
		e.hasRecords, e.recordsFirst = answer.Batch != 0 || answer.More, answer.More
		if e.alertUntil = asn + alertFor; answer.Batch != 0 {
			e.movedAt = asn
		}
	}
	c.takeBatch(h.Src, answer.Batch, answer.Records, asn)
	return Response{Done: true}
}

func (c *core) hearKnock(h frame.Header, msg []byte, asn slotclock.ASN) {
	knock, err := frame.ParseKnock(msg)
	if err != nil {
		c.counters.Garbage++
	} else if knock.To == c.addr && (c.isChild(h.Src) || c.role.relaysFor(h.Src)) {
		c.post.fetch(h.Src, asn, alertFor)
		c.collect(knock.Records, asn)
	}
}
