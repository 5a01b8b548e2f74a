package mesh

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// none is earlier than any instance.
const none policy.Instance = -2

// never is later than any slot.
const never slotclock.ASN = math.MaxUint64 / 4

// Table is one node's share of a policy, with its progress through it.
type Table struct {
	*share.Share
	version  frame.Version
	channels channelSet
	// cycles has the duties of each length of cycle. legs are in order of flow and hop.
	cycles []cycle
	legs   []*leg
	ends   map[end]*holding
	// whole is nil unless the policy is of protocol 1.
	whole *wholeTable
}

// cycle has duties in slot order.
type cycle struct {
	slots  int
	duties []duty
}

// duty is an entry in which the node is the coordinator or may be asked.
type duty struct {
	slot   int
	offset uint8
	// legs is the service list, as far as it concerns this node.
	legs []*leg
}

// NewTable picks a member's duties out of a policy.
func NewTable(p *policy.Policy, self frame.Addr) (*Table, error) {
	shares, err := share.Cut(p, func(a frame.Addr) bool { return a == self })
	if err != nil || shares[self] == nil {
		return nil, cmp.Or(err, errors.New("the node is no member of the policy"))
	}
	t, err := tableOf(shares[self], p.Version)
	if err == nil && !p.Sharing.Shared() {
		t.whole, err = newWholeTable(p, self)
	}
	return t, err
}

// listing is a leg's place in a service list.
type listing struct {
	cycle, slot, rank int
	offset            uint8
	leg               *leg
}

func tableOf(s *share.Share, version frame.Version) (*Table, error) {
	t := &Table{Share: s, version: version, channels: channelSet(policy.MaskOf(s.Channels)), ends: map[end]*holding{}}
	if !s.SoundBundles() {
		return nil, share.ErrMalformed
	}
	var listings []listing
	for i := range s.Visits {
		v := &s.Visits[i]
		runs, err := v.DecodeRuns(s.Layout.Cycle)
		if err != nil {
			return nil, err
		}
		legs, slots := t.addLegs(v), int(v.Trips(s.Layout.Cycle).Cycle)
		for _, r := range runs {
			for slot := range r.Slots() {
				listings = append(listings, listing{slots, slot % slots, r.Rank, r.Offset, legs[r.Hop]})
			}
		}
	}
	t.tieBundles()
	slices.SortStableFunc(listings, func(a, b listing) int { return cmp.Or(a.cycle-b.cycle, a.slot-b.slot, a.rank-b.rank) })
	for _, l := range listings {
		if len(t.cycles) == 0 || t.cycles[len(t.cycles)-1].slots != l.cycle {
			t.cycles = append(t.cycles, cycle{slots: l.cycle})
		}
		c := &t.cycles[len(t.cycles)-1]
		if len(c.duties) == 0 || c.duties[len(c.duties)-1].slot != l.slot {
			c.duties = append(c.duties, duty{slot: l.slot, offset: l.offset})
		}
		d := &c.duties[len(c.duties)-1]
		d.legs = append(d.legs, l.leg)
	}
	return t, nil
}

// addLegs returns a visit's legs in order.
func (t *Table) addLegs(v *share.Visit) []*leg {
	held, first := &holding{instance: none, data: make([]byte, 0, v.Payload)}, len(t.legs)
	if e, isEnd := endOf(v); isEnd {
		held = cmp.Or(t.ends[e], held)
		t.ends[e] = held
	}
	for hop := range len(v.Path) - 1 {
		coordinator, responder := v.Ends(hop)
		l := &leg{
			flow: v, id: v.LegID(hop), peer: coordinator, sends: hop == v.Place, uplink: v.Uplinks>>hop&1 == 1,
			held: held, size: int(v.Payload), patience: int(v.Hop(hop).Patience), done: noTrip, behind: noTrip, awaited: noTrip,
		}
		if coordinator == t.Self.Addr {
			l.coordinates, l.peer = true, responder
		}
		t.legs = append(t.legs, l)
	}
	return t.legs[first:]
}

// leg returns nil if the node has no such hop.
func (t *Table) leg(id policy.HopID) *leg {
	if i, ok := slices.BinarySearchFunc(t.legs, id, func(l *leg, id policy.HopID) int { return l.id.Compare(id) }); ok {
		return t.legs[i]
	}
	return nil
}

// tieBundles gives each lead the hops that ride with it.
func (t *Table) tieBundles() {
	for _, l := range t.legs {
		h := l.flow.Hop(int(l.id.Hop - l.flow.LegID(0).Hop))
		if !h.Rides {
			continue
		}
		lead := t.leg(h.Lead)
		if lead.bundle == nil {
			lead.bundle, lead.size = []*leg{lead}, 1+lead.size
		}
		lead.bundle, lead.size = append(lead.bundle, l), lead.size+1+l.size
		slices.SortFunc(lead.bundle, func(a, b *leg) int { return a.id.Compare(b.id) })
	}
}

// inherit carries packets and progress over from the table before, for flows that keep their timing and their
// way through this node. At a flow's ends the way may change. The holdings are shared, as a reply may yet come for the old table.
func (t *Table) inherit(old *Table) {
	for _, l := range t.legs {
		if e, isEnd := endOf(l.flow); isEnd && old.ends[e] != nil {
			l.held, t.ends[e] = old.ends[e], old.ends[e]
		}
		was := old.leg(l.id)
		if was == nil || !sameWay(was.flow, l.flow) {
			continue
		}
		if l.held = was.held; was.size == l.size {
			l.done = was.done
		}
	}
}

// sameWay reports whether two visits of a flow have one timing, and the same hops under the
// same numbers. A longer route upstream changes only the numbers, and then no leg is what it was.
func sameWay(a, b *share.Visit) bool {
	return a.Period == b.Period && a.Phase == b.Phase && a.Payload == b.Payload && a.LegID(0) == b.LegID(0) && slices.Equal(a.Path, b.Path)
}

// first returns the first duty from asn on, and its slot.
func (c *cycle) first(asn slotclock.ASN) (*duty, slotclock.ASN) {
	if len(c.duties) == 0 {
		return nil, never
	}
	slot := int(asn % slotclock.ASN(c.slots))
	i, _ := slices.BinarySearchFunc(c.duties, slot, func(d duty, slot int) int { return d.slot - slot })
	if i == len(c.duties) {
		i, slot = 0, slot-c.slots
	}
	return &c.duties[i], asn + slotclock.ASN(c.duties[i].slot-slot)
}

// nextDuty returns the node's first duty from asn on, and its slot.
func (t *Table) nextDuty(asn slotclock.ASN) (next *duty, slot slotclock.ASN) {
	slot = never
	for i := range t.cycles {
		if d, at := t.cycles[i].first(asn); at < slot {
			next, slot = d, at
		}
	}
	return next, slot
}

// dutyAt returns the node's duty in a slot, or nil.
func (t *Table) dutyAt(asn slotclock.ASN) *duty {
	if d, at := t.nextDuty(asn); at == asn {
		return d
	}
	return nil
}

// floodStep returns a step's place in its round's control slots: -1 outside
// them, and from twice the flood's slots on in the join slots.
func (t *Table) floodStep(s Step) int {
	if place := t.Layout.Place(s.ASN()); place >= 0 {
		return 2*place + int(s%2)
	}
	return -1
}

func (t *Table) floodSteps() int { return 2 * int(t.Layout.FloodSlots) }

func (t *Table) channel(asn slotclock.ASN, offset uint8) radio.Channel {
	return radio.Channel(t.Channels[(asn+slotclock.ASN(offset))%slotclock.ASN(len(t.Channels))])
}

// wake is how many rounds apart the floods are that all nodes follow.
func (t *Table) wake() uint64 { return uint64(max(t.Sharing.Wake, 1)) }
