package mesh

import (
	"cmp"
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
}

// duty is an entry in which the node is the coordinator or may be asked.
type duty struct {
	slot   int
	offset uint8
	// legs is the service list, as far as it concerns this node.
	legs []*leg
}

// leg is a hop with this node at one end.
type leg struct {
	flow               *policy.Flow
	hop                int
	peer               frame.Addr
	sends, coordinates bool
	// uplink is set when the coordinator is nearer the gateway than the
	// responder, so that records ride on the reply.
	uplink bool
	// held is the packet at this node's place on the path.
	held *holding
	// done is the last instance for which the coordinator got a reply.
	done policy.Instance
}

type holding struct {
	instance policy.Instance
	// data has the capacity of the flow's payload.
	data []byte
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
	return t, nil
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
			l := &leg{flow: f, hop: hop, peer: coordinator, sends: hop == place, held: held, done: none}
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

func (t *Table) search(asn slotclock.ASN) (index, slot int, found bool) {
	slot = int(asn % slotclock.ASN(t.policy.Layout.Cycle))
	index, found = slices.BinarySearchFunc(t.duties, slot, func(d duty, slot int) int { return d.slot - slot })
	return index, slot, found
}

// dutyAt returns the node's duty in a slot, or nil.
func (t *Table) dutyAt(asn slotclock.ASN) *duty {
	if i, _, found := t.search(asn); found {
		return &t.duties[i]
	}
	return nil
}

// nextWork returns the first slot from asn on that holds a duty or is a control slot.
func (t *Table) nextWork(asn slotclock.ASN) slotclock.ASN {
	work := max(t.policy.Layout.Window(asn), asn)
	if i, slot, _ := t.search(asn); i < len(t.duties) {
		work = min(work, asn+slotclock.ASN(t.duties[i].slot-slot))
	}
	return work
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
