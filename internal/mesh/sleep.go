package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// A node that sleeps follows only one flood in every Wake, and is attentive from
// then until the next flood. It follows them all while the gateway keeps the mesh awake.

// heard is the latest of the beacons' extensions, without its parcels.
type heard struct {
	frame.Extension
	// layout is that of the policy with this version, which is 0 if none is known.
	layout  policy.Layout
	version frame.Version
}

// take notes a beacon. One whose cargo leaves no room for an extension changes nothing,
// except that a fragment is for every node.
func (h *heard) take(b *frame.Beacon, e frame.Extension, extended bool) {
	switch {
	case extended:
		*h = heard{Extension: e}
		h.Parcels = nil
		l := policy.Layout{Cycle: int32(e.Cycle), Rounds: int32(e.Rounds), Stride: e.Stride, JoinSlots: b.JoinSlots}
		l.FloodSlots = b.FloodSlots / uint8(l.Apart())
		l.ContentionSlots = uint8(int(l.Window(b.ASN)-b.ASN) / l.Apart())
		if l.Valid() && l.Window(b.ASN) == b.ASN {
			h.layout, h.version = l, b.Active
		}
	case b.Kind == frame.NoCargo:
		*h = heard{}
	case b.Kind == frame.CargoFragment:
		h.Awake = true
	}
}

// sleeps reports whether the node spares its radio.
func (f *FieldNode) sleeps() bool { return f.cfg.Battery || f.table != nil && f.table.Self.Sleeps }

// wake is how many rounds apart the floods are that the node can count on. One
// that has no policy does not know whether its neighbours sleep.
func (f *FieldNode) wake() slotclock.ASN {
	switch {
	case f.table == nil:
		return slotclock.ASN(max(f.heard.Wake, 1))
	case f.table.Self.Sleeps:
		return slotclock.ASN(f.table.wake())
	}
	return 1
}

// lease is how long after the last beacon the node may transmit.
func (f *FieldNode) lease() slotclock.ASN { return slotclock.ASN(f.beacon.Lease) * f.wake() }

// keptAwake reports whether the gateway's word to stay awake holds in a slot.
func (f *FieldNode) keptAwake(asn slotclock.ASN) bool {
	return f.heard.Awake && asn < f.beacon.ASN+slotclock.ASN(f.beacon.Lease)
}

// nextAttentive returns the first slot from asn on in which a running node is attentive.
func (f *FieldNode) nextAttentive(asn slotclock.ASN) slotclock.ASN {
	t := f.table
	if !t.Self.Sleeps || f.keptAwake(asn) {
		return asn
	}
	if round := t.Layout.LastFlood(asn); round%t.wake() != 0 {
		return t.Layout.WindowOf(round - round%t.wake() + t.wake())
	}
	return asn
}

// serves reports whether a running node relays the flood of a slot's round, and
// listens in its join slots. A sleeping leaf does so only for the floods that all follow.
func (f *FieldNode) serves(asn slotclock.ASN) bool {
	t := f.table
	return !t.Self.Sleeps || t.Layout.RoundOf(asn)%t.wake() == 0 || len(t.Routes) > 0 && f.keptAwake(asn)
}
