package baseline

import (
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// packet is an instance in flight. Its times count on past the cycle's end.
type packet struct {
	*flow
	rank, instance int
	// It may use the slots from released to just before due.
	released, due synth.Slots
	taken         int
	// CLLF orders packets by laxity, and then by the deadline of their next hop.
	laxity int
	hopDue synth.Slots
}

func (p *packet) left() int { return len(p.steps) - p.taken }

// needs lists the nodes that the packet's next step occupies.
func (p *packet) needs() []int {
	s := p.steps[p.taken]
	return p.nodes[s.first : s.last+2]
}

// slot is what has been given away of one slot of the cycle.
type slot struct {
	channels int
	busy     []int
}

// lap is one attempt to fill the cycle.
type lap struct {
	Schedule
	channels int
	slots    []slot
	releases [][]*packet
	order    order
}

func newLap(n synth.Network, flows []flow, frame Frame, o order) *lap {
	l := &lap{
		Schedule: Schedule{Slots: frame.Cycle}, channels: len(n.Channels), order: o,
		slots: make([]slot, frame.Cycle), releases: make([][]*packet, frame.Cycle),
	}
	for _, r := range frame.Reserved {
		l.slots[r.Slot].channels = l.channels
	}
	for i := range flows {
		f := &flows[i]
		l.Flows = append(l.Flows, synth.PlannedFlow{
			Name: f.Name, Path: f.Path, Period: f.Period, Phase: f.Phase, Deadline: f.Deadline, Bound: f.bound,
		})
		for at := f.Phase; at < frame.Cycle; at += f.Period {
			l.releases[at] = append(l.releases[at], &packet{flow: f, rank: i, instance: int(at / f.Period)})
		}
	}
	return l
}

// fill goes round from the seam, and on until every packet has taken its steps.
// It returns the first packet that cannot, or nil.
func (l *lap) fill(seam synth.Slots) *packet {
	var waiting []*packet
	for now := seam; now < seam+l.Slots || len(waiting) > 0; now++ {
		if now < seam+l.Slots {
			for _, p := range l.releases[now%l.Slots] {
				p.released, p.due = now, now+p.Deadline
				l.order.release(p)
				waiting = append(waiting, p)
			}
		}
		l.order.sort(waiting, now)
		for _, p := range waiting {
			l.offer(p, now)
			if now+synth.Slots(p.left()) >= p.due {
				return p
			}
		}
		waiting = slices.DeleteFunc(waiting, func(p *packet) bool { return p.left() == 0 })
	}
	return nil
}

// offer gives p its next step, if a channel and all the step's nodes are free.
func (l *lap) offer(p *packet, now synth.Slots) {
	s := &l.slots[now%l.Slots]
	if s.channels == l.channels || slices.ContainsFunc(p.needs(), func(node int) bool { return slices.Contains(s.busy, node) }) {
		return
	}
	s.channels, s.busy = s.channels+1, append(s.busy, p.needs()...)
	hops := p.steps[p.taken]
	l.Steps = append(l.Steps, Step{Slot: now % l.Slots, Flow: p.rank, Instance: p.instance, First: hops.first, Last: hops.last})
	p.taken++
	l.Flows[p.rank].Response = max(l.Flows[p.rank].Response, now+1-p.released)
}

// busiest is the node of p's route that has the most slots of p's lifetime.
// The gateway wins a tie.
func (l *lap) busiest(p *packet, gateway string) string {
	used := make([]int, len(p.nodes))
	for now := p.released; now < p.due; now++ {
		for i, node := range p.nodes {
			if slices.Contains(l.slots[now%l.Slots].busy, node) {
				used[i]++
			}
		}
	}
	most := slices.Max(used)
	if i := slices.Index(p.Path, gateway); i >= 0 && used[i] == most {
		return gateway
	}
	return p.Path[slices.Index(used, most)]
}
