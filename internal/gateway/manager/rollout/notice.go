package rollout

import (
	"bytes"
	"slices"
	"sync"

	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// changesOf marks the nodes whose shares differ between two policies. It is zero unless both are of protocol 2.
func changesOf(old, next *Policy) (c frame.Changes) {
	if !old.shared() || !next.shared() {
		return c
	}
	c.Base = old.Wire.Version
	for _, p := range []*Policy{old, next} {
		for addr := range p.Shares {
			if !bytes.Equal(old.Shares[addr], next.Shares[addr]) {
				c.Add(addr)
			}
		}
	}
	return c
}

// keeps reports whether a node runs the next policy without being sent anything.
func (r *Roller) keeps(addr frame.Addr) bool {
	return r.changes.Base != 0 && !r.changes.Has(addr) && r.Member(addr).Holds(r.changes.Base)
}

func (r *Roller) lackingNext() []frame.Addr {
	return slices.DeleteFunc(r.members(r.Next, func(m Member) bool { return !m.Holds(r.Next.Wire.Version) }), r.keeps)
}

// notice is how long after the last flood that does not announce it a switch may
// come, or 0 for as long as any lease lasts. A node that has its new share keeps to
// a brief lease. A full one is waited out only for a node that has not said so, and
// whose old entries could collide with new ones. outlasts is the longest lease on
// which some node may still run the old policy.
func (r *Roller) notice() (notice, outlasts slotclock.ASN) {
	if r.changes.Base == 0 {
		return 0, 0
	}
	w := r.Active.Wire
	colliders := sync.OnceValue(func() map[string]bool { return colliders(r.Active.Flat, r.Next.Flat) })
	same := w.Layout == r.Next.Wire.Layout && bytes.Equal(w.Channels, r.Next.Wire.Channels) && w.Sharing == r.Next.Wire.Sharing
	notice = slotclock.ASN(w.Layout.BriefLease())
	for _, n := range w.Nodes[1:] {
		m, wake := r.Member(n.Addr), slotclock.ASN(1)
		if !r.changes.Has(n.Addr) || !m.HasKey() {
			continue
		}
		if n.Sleeps {
			wake = slotclock.ASN(w.Sharing.Wake)
		}
		if notice = max(notice, wake*slotclock.ASN(w.Layout.BriefLease())); m.Holds(r.Next.Wire.Version) {
			continue
		}
		lease := wake * slotclock.ASN(w.Layout.Lease())
		if outlasts = max(outlasts, lease); !same || colliders()[m.Called()] {
			notice = max(notice, lease)
		}
	}
	return notice, outlasts
}

// colliders returns the coordinators of old entries whose slot and offset another has in the next
// policy. Only they could collide, since a responder sends nothing unasked. Both have the same first cycle.
func colliders(old, next *synth.Policy) map[string]bool {
	type cell struct {
		slot   synth.Slots
		offset int
	}
	type use struct {
		slot, cycle synth.Slots
		coordinator string
	}
	uses, found := map[cell][]use{}, map[string]bool{}
	for _, l := range next.AllLayers() {
		for _, e := range l.Entries {
			c := cell{e.Slot % next.Slots, e.Offset}
			uses[c] = append(uses[c], use{e.Slot, l.Slots, e.Coordinator})
		}
	}
	for _, l := range old.AllLayers() {
		for _, e := range l.Entries {
			for _, u := range uses[cell{e.Slot % old.Slots, e.Offset}] {
				if u.coordinator != e.Coordinator && (u.slot-e.Slot)%arith.GCD(u.cycle, l.Slots) == 0 {
					found[e.Coordinator] = true
				}
			}
		}
	}
	return found
}
