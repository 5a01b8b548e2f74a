package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// seek is the action of a node that has the time but no policy to run. If the
// beacons have told it the layout, it listens for floods where they are, and for its
// share in between. Otherwise it listens for the flood in every step outside the
// control slots that it has already heard.
func (f *FieldNode) seek(s Step) Action {
	asn, h, channels := s.ASN(), &f.heard, channelSet(f.beacon.Channels)
	// The gateway may have changed the layout unannounced. A battery cannot pay for that doubt.
	if h.version == 0 || h.version != f.versionAt(asn) || !f.sleeps() && asn >= f.beacon.ASN+huntAfter*f.round() {
		if asn < f.roundEnd() {
			return Action{}
		}
		return f.listen(s, channels, f.flood.last.Lane)
	}
	attentive := !f.sleeps() || f.keptAwake(asn) || h.layout.LastFlood(asn)%uint64(max(h.Wake, 1)) == 0
	switch place := h.layout.Place(asn); {
	case !attentive:
	case place >= 0 && place < int(h.layout.FloodSlots) && asn >= f.roundEnd():
		return f.listen(s, channels, f.flood.last.Lane)
	case place >= 0 || s.Second() || h.Inboxes == 0 || f.addr == frame.Unassigned:
	case !f.sleeps() || asn < f.alertUntil || asn%Seldom == 0:
		return hearInbox(f.seekersInbox(asn), true)
	}
	return Action{}
}

// seekersInbox takes the channels to hop in rising order, unless an earlier policy said otherwise.
func (f *FieldNode) seekersInbox(asn slotclock.ASN) radio.Channel {
	channels := channelSet(f.beacon.Channels)
	offset := policy.Sharing{Inboxes: f.heard.Inboxes}.Inbox(f.addr, channels.len())
	if f.table != nil && f.table.channels == channels {
		return f.table.channel(asn, offset)
	}
	return channels.nth(int((asn + slotclock.ASN(offset)) % slotclock.ASN(channels.len())))
}
