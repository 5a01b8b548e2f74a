package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// Seldom is how many slots apart a node listens on its inbox to save energy. Others do so every policy.SpareEvery.
const Seldom = 16

const (
	// A node listens in every spare slot for alertFor after it has knocked or been polled.
	alertFor = 8
	// One that does not sleep does so for moreFor after a bundle has left its records behind, as its coordinator is busy then.
	moreFor = 128
	// A node takes its neighbour to be no longer alert after alertTries without an
	// answer, to listen seldom after oftenTries, and to be gone after mostTries.
	alertTries, oftenTries, mostTries = 3, 8, 32
	// recordsRoom holds a request to join, or two acks.
	recordsRoom = 36
	// stalledLeases is how long an errand may make no progress.
	stalledLeases = 4
)

// post holds the parcels that a node is to pass on, and the neighbours that it has business with.
type post struct {
	queue   mail.Queue
	errands []errand
	// turn is where the search for an errand begins.
	turn int
}

// errand is a neighbour for which parcels wait, or that has records.
type errand struct {
	peer frame.Addr
	// hasRecords is set until the peer has answered a poll with none. recordsFirst
	// has the next exchange leave recordsRoom to them.
	hasRecords, recordsFirst bool
	// tries counts the frames since its last answer. The latest was in slot triedAt,
	// and brought parcels if loaded is set.
	tries   int
	triedAt slotclock.ASN
	loaded  bool
	// movedAt is when the errand began or last made progress, and alertUntil as alertFor says.
	movedAt, alertUntil slotclock.ASN
}

// errand returns the business with a neighbour, or nil. It is valid until the next call.
func (p *post) errand(peer frame.Addr) *errand {
	for i := range p.errands {
		if p.errands[i].peer == peer {
			return &p.errands[i]
		}
	}
	return nil
}

func (p *post) begin(peer frame.Addr, asn slotclock.ASN) *errand {
	if p.errand(peer) == nil {
		p.errands = append(p.errands, errand{peer: peer, movedAt: asn, triedAt: asn})
	}
	return p.errand(peer)
}

// fetch takes a neighbour's word that it has records, and is alert for so many slots.
func (p *post) fetch(peer frame.Addr, asn, alert slotclock.ASN) {
	e := p.begin(peer, asn)
	e.hasRecords, e.recordsFirst, e.tries, e.alertUntil = true, true, 0, asn+alert
}

// load appends the parcels for a frame to the errand's peer.
func (p *post) load(e *errand, asn slotclock.ASN, b []byte, room int) []byte {
	if e.recordsFirst {
		room -= recordsRoom
	}
	loaded := p.queue.Load(b, e.peer, room)
	e.tries, e.triedAt, e.loaded = e.tries+1, asn, len(loaded) > len(b)
	return loaded
}

// answered takes a neighbour's reply to the frame of a slot.
func (p *post) answered(peer frame.Addr, asn slotclock.ASN, full bool) {
	switch e := p.errand(peer); {
	case e == nil || e.triedAt != asn || e.tries == 0:
	case full:
		e.tries = alertTries
	case e.loaded:
		p.queue.Taken(peer)
		e.tries, e.movedAt, e.recordsFirst = 0, asn, false
	default:
		e.tries, e.recordsFirst = 0, false
	}
}

// tidy ends the errands that are done or hopeless. The gateway sends again what does not arrive.
func (p *post) tidy(asn, patience slotclock.ASN) {
	p.errands = slices.DeleteFunc(p.errands, func(e errand) bool {
		if e.tries > mostTries || asn > e.movedAt+patience {
			p.queue.Drop(e.peer)
			return true
		}
		return !e.hasRecords && !p.queue.Has(e.peer)
	})
}

// pick returns an errand to try in a spare slot, or nil. After a try in vain it
// tosses a coin, so that two nodes whose polls collide soon stop doing so. While
// shares are being sent, all nodes that do not sleep are alert.
func (p *post) pick(asn slotclock.ASN, self policy.Node, rolling bool) *errand {
	heads := fountain.Mix(uint64(asn)<<16|uint64(self.Addr))&1 == 1
	for range p.errands {
		p.turn = (p.turn + 1) % len(p.errands)
		e, every := &p.errands[p.turn], slotclock.ASN(policy.SpareEvery)
		if asn < e.alertUntil && e.tries < alertTries || rolling && !self.Sleeps && e.tries < oftenTries {
			every = 1
		} else if self.Sleeps || e.tries >= oftenTries {
			every = Seldom
		}
		// A knock cannot tell that its hearer is being polled, so polls that have other slots leave it half or all of its own.
		if every == 1 && asn%policy.SpareEvery == 0 && (asn%(2*policy.SpareEvery) == 0 || self.Addr != frame.Gateway) && asn < e.triedAt+2*Seldom {
			continue
		}
		if asn%every == 0 && (e.tries == 0 || heads || e.tries < oftenTries && self.Addr == frame.Gateway) {
			return e
		}
	}
	return nil
}

// alert reports whether the peer of some errand listens in every slot.
func (p *post) alert(asn slotclock.ASN) bool {
	return slices.ContainsFunc(p.errands, func(e errand) bool { return asn < e.alertUntil })
}
