package mesh

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// none is earlier than any instance.
const none policy.Instance = -2

// Table is one node's part of a policy, with its progress through it.
type Table struct {
	policy   *policy.Policy
	channels channelSet
	// duties are in slot order, and legs in order of flow and hop.
	duties []duty
	legs   []*leg
	// upward lists, in order, the spare slots in which the parent hears alarms.
	upward []duty
}

// duty is an entry in which the node is the coordinator or may be asked or,
// with no legs, a spare slot.
type duty struct {
	slot   int
	offset uint8
	// legs is the service list, as far as it concerns this node.
	legs []*leg
}

// NewTable picks a node's duties out of a policy.
func NewTable(p *policy.Policy, self frame.Addr) (*Table, error) {
	t := &Table{policy: p, channels: channelSet(p.Mask())}
	type listing struct {
		slot, rank int
		offset     uint8
		leg        *leg
	}
	var listings []listing
	for i := range p.Flows {
		f := &p.Flows[i]
		if !slices.Contains(f.Path, self) {
			continue
		}
		runs, err := f.DecodeRuns(p.Layout.Cycle)
		if err != nil {
			return nil, err
		}
		legs := t.addLegs(f, self)
		for _, r := range runs {
			if legs[r.Hop] == nil {
				continue
			}
			for slot := range r.Slots() {
				listings = append(listings, listing{slot % int(p.Layout.Cycle), r.Rank, r.Offset, legs[r.Hop]})
			}
		}
	}
	slices.SortStableFunc(listings, func(a, b listing) int { return cmp.Or(a.slot-b.slot, a.rank-b.rank) })
	for _, l := range listings {
		if len(t.duties) == 0 || t.duties[len(t.duties)-1].slot != l.slot {
			t.duties = append(t.duties, duty{slot: l.slot, offset: l.offset})
		}
		d := &t.duties[len(t.duties)-1]
		d.legs = append(d.legs, l.leg)
	}
	return t, t.addSpares(self)
}

// addSpares finds the slots for alarms. An excerpt does not show which are spare.
func (t *Table) addSpares(self frame.Addr) error {
	node, _ := t.policy.Node(self)
	parent, _ := t.policy.Node(node.Parent)
	if !t.policy.Whole() || !node.HearsAlarms && !parent.HearsAlarms {
		return nil
	}
	occupancy, err := t.policy.Occupancy(func(a frame.Addr) bool { return a == self || a == node.Parent })
	if err != nil {
		return err
	}
	for slot := 0; slot < int(t.policy.Layout.Cycle); slot += policy.SpareEvery {
		if offset, ok := occupancy.Spare(slot, self, self); ok && node.HearsAlarms {
			t.duties = append(t.duties, duty{slot: slot, offset: offset})
		}
		if offset, ok := occupancy.Spare(slot, self, node.Parent); ok && parent.HearsAlarms {
			t.upward = append(t.upward, duty{slot: slot, offset: offset})
		}
	}
	slices.SortFunc(t.duties, func(a, b duty) int { return a.slot - b.slot })
	return nil
}

// addLegs returns the flow's legs by hop, with nil for hops between other nodes.
func (t *Table) addLegs(f *policy.Flow, self frame.Addr) []*leg {
	legs := make([]*leg, len(f.Path)-1)
	for place, addr := range f.Path {
		if addr != self {
			continue
		}
		held := &holding{instance: none, data: make([]byte, 0, f.Payload)}
		for hop := max(place-1, 0); hop <= min(place, len(legs)-1); hop++ {
			coordinator, responder := f.Ends(hop)
			l := &leg{flow: f, hop: hop, peer: coordinator, sends: hop == place, held: held, done: none, awaited: none}
			if coordinator == self {
				l.coordinates, l.peer = true, responder
			}
			l.uplink = t.policy.Depth(coordinator) < t.policy.Depth(responder)
			legs[hop], t.legs = l, append(t.legs, l)
		}
	}
	return legs
}

// inherit carries packets and progress over from the table before, for flows
// that keep their route and timing.
func (t *Table) inherit(old *Table) {
	for _, l := range t.legs {
		i, ok := slices.BinarySearchFunc(old.legs, l, func(a, b *leg) int {
			return cmp.Or(cmp.Compare(a.flow.ID, b.flow.ID), a.hop-b.hop)
		})
		if !ok {
			continue
		}
		was := old.legs[i]
		if was.flow.Period == l.flow.Period && was.flow.Phase == l.flow.Phase && was.flow.Payload == l.flow.Payload &&
			slices.Equal(was.flow.Path, l.flow.Path) {
			l.done, *l.held = was.done, *was.held
		}
	}
}

// first returns the first of the duties from asn to the cycle's end, and its slot.
func (t *Table) first(duties []duty, asn slotclock.ASN) (*duty, slotclock.ASN) {
	slot := int(asn % slotclock.ASN(t.policy.Layout.Cycle))
	i, _ := slices.BinarySearchFunc(duties, slot, func(d duty, slot int) int { return d.slot - slot })
	if i == len(duties) {
		return nil, math.MaxUint64
	}
	return &duties[i], asn + slotclock.ASN(duties[i].slot-slot)
}

// dutyAt returns the node's duty in a slot, or nil.
func (t *Table) dutyAt(asn slotclock.ASN) *duty {
	if d, at := t.first(t.duties, asn); at == asn {
		return d
	}
	return nil
}

// nextWork returns the first slot from asn on that holds a duty or is a control slot.
func (t *Table) nextWork(asn slotclock.ASN) slotclock.ASN {
	_, at := t.first(t.duties, asn)
	return min(at, max(t.policy.Layout.Window(asn), asn))
}

// floodStep returns a step's place in its round's control slots: below zero
// before them, and from twice the flood's slots on in the join slots.
func (t *Table) floodStep(s Step) int {
	return int(int64(s) - int64(FirstStep(t.policy.Layout.Window(s.ASN()))))
}

func (t *Table) floodSteps() int { return 2 * int(t.policy.Layout.FloodSlots) }

func (t *Table) channel(asn slotclock.ASN, d *duty) radio.Channel {
	channels := t.policy.Channels
	return radio.Channel(channels[(asn+slotclock.ASN(d.offset))%slotclock.ASN(len(channels))])
}
