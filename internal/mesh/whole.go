package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// wholeTable is what a node works out from a whole policy, under protocol 1.
type wholeTable struct {
	// members take turns to send hellos.
	members []policy.Node
	repeats int
	// watched has the spare slots in which the node hears alarms, and upward those in which its parent does.
	watched, upward cycle
}

func newWholeTable(p *policy.Policy, self frame.Addr) (*wholeTable, error) {
	empty := cycle{slots: int(p.Layout.Cycle)}
	w := &wholeTable{members: p.Nodes, repeats: int(p.Repeats), watched: empty, upward: empty}
	node, _ := p.Node(self)
	parent, _ := p.Node(node.Parent)
	// An excerpt does not show which slots are spare.
	if !p.Whole() || !node.HearsAlarms && !parent.HearsAlarms {
		return w, nil
	}
	occupancy, err := p.Occupancy(func(a frame.Addr) bool { return a == self || a == node.Parent })
	if err != nil {
		return nil, err
	}
	for slot := 0; slot < empty.slots; slot += policy.SpareEvery {
		if offset, ok := occupancy.Spare(slot, self, self); ok && node.HearsAlarms {
			w.watched.duties = append(w.watched.duties, duty{slot: slot, offset: offset})
		}
		if offset, ok := occupancy.Spare(slot, self, node.Parent); ok && parent.HearsAlarms {
			w.upward.duties = append(w.upward.duties, duty{slot: slot, offset: offset})
		}
	}
	return w, nil
}

// nextWatch returns the first slot from asn on in which the node hears alarms under protocol 1.
func (t *Table) nextWatch(asn slotclock.ASN) slotclock.ASN {
	_, at := t.whole.watched.first(asn)
	return at
}

// watch is the action in a slot with no entry, under protocol 1.
func (t *Table) watch(asn slotclock.ASN) Action {
	if d, at := t.whole.watched.first(asn); at == asn {
		return Action{Op: HearCalls, Channel: t.channel(asn, d.offset), Expect: CallLimit}
	}
	return Action{}
}
