// Package baseline builds the two schedules, CLLF and FCP, with which the Recorp
// paper compares its policies. They are for comparison only: no mesh runs them.
// It knows nothing of service lists, clocks or I/O.
package baseline

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// Frame is the cycle to fill. The zero value is the network's own cycle, with
// every slot free.
type Frame struct {
	// Cycle is a multiple of every period.
	Cycle    synth.Slots
	Reserved []synth.Reserved
}

// Schedule gives every instance in a cycle its steps.
type Schedule struct {
	Slots synth.Slots
	// Flows are in priority order.
	Flows []synth.PlannedFlow
	// Steps has each instance's steps in the order that it takes them.
	Steps []Step
}

// Step gives an instance one slot on one channel, and every node of hops First
// to Last. If the packet waits at one of those hops, it is sent once.
type Step struct {
	Slot synth.Slots
	// Flow is an index of Schedule.Flows.
	Flow, Instance int
	First, Last    int
}

// Miss is the error for a valid network whose flows do not fit.
type Miss struct {
	// Flow is the first that cannot take its steps by its deadline.
	Flow string
	// Node is the node of its route that was busiest while it waited.
	Node string
}

func (m *Miss) Error() string {
	return fmt.Sprintf("flow %q misses its deadline; the bottleneck is node %q", m.Flow, m.Node)
}

// span is the hops that one step occupies.
type span struct{ first, last int }

// flow is a routed flow, with the steps that each of its instances takes.
type flow struct {
	synth.Flow
	nodes []int
	steps []span
	bound float64
}

// method is what sets one baseline apart from the other.
type method struct {
	// steps gives a flow's steps and its chance of delivery. It may stop short
	// of the target once it has more than most.
	steps func(floors []float64, target float64, most int) ([]span, float64)
	// newOrder makes the order of one lap.
	newOrder func(nodes int) order
}

// order decides which packets get a slot first.
type order interface {
	release(*packet)
	sort(waiting []*packet, now synth.Slots)
}

// maxSeams is how many starting slots are tried for a cycle whose phases wrap.
const maxSeams = 8

func (m method) plan(n synth.Network, frame Frame) (*Schedule, error) {
	if err := n.Validate(); err != nil {
		return nil, err
	}
	n = n.WithDefaults()
	if err := CheckCycle(n); err != nil {
		return nil, err
	}
	least := n.Cycle()
	if frame.Cycle = cmp.Or(frame.Cycle, least); frame.Cycle < 1 || frame.Cycle > synth.MaxCycle || frame.Cycle%least != 0 {
		return nil, fmt.Errorf("a cycle of %d slots is not a multiple of %d, up to %d", frame.Cycle, least, synth.MaxCycle)
	}
	for _, r := range frame.Reserved {
		if r.Slot < 0 || r.Slot >= frame.Cycle {
			return nil, fmt.Errorf("reserved slot %d is outside the cycle of %d slots", r.Slot, frame.Cycle)
		}
	}
	flows, err := m.route(n)
	if err != nil {
		return nil, err
	}
	for seam, tries := synth.Slots(0), 1; ; tries++ {
		l := newLap(n, flows, frame, m.newOrder(len(n.Nodes)))
		late := l.fill(seam)
		if late == nil {
			return &l.Schedule, nil
		}
		// A packet that crosses the seam gets only what the lap's start left over.
		if late.due <= seam+frame.Cycle || tries == maxSeams {
			return nil, &Miss{Flow: late.Name, Node: l.busiest(late, n.Gateway)}
		}
		seam = late.released % frame.Cycle
	}
}

// route puts the flows on synth's tree, in synth's priority order.
func (m method) route(n synth.Network) ([]flow, error) {
	ids := make(map[string]int, len(n.Nodes))
	for i, node := range n.Nodes {
		ids[node.Name] = i
	}
	floorOf := make(map[[2]string]float64, 2*len(n.Links))
	for _, l := range n.Links {
		floorOf[[2]string{l.A, l.B}], floorOf[[2]string{l.B, l.A}] = n.Floor(l), n.Floor(l)
	}
	tree, flows := n.Tree(), make([]flow, len(n.Flows))
	for i, declared := range n.Flows {
		path, routed := tree.Route(declared)
		if !routed {
			return nil, fmt.Errorf("flow %q has no route", declared.Name)
		}
		f := flow{Flow: declared}
		f.Path = path
		var floors []float64
		for h, node := range f.Path {
			f.nodes = append(f.nodes, ids[node])
			if h > 0 {
				floors = append(floors, floorOf[[2]string{f.Path[h-1], node}])
			}
		}
		f.steps, f.bound = m.steps(floors, f.Reliability, int(f.Deadline))
		flows[i] = f
	}
	slices.SortStableFunc(flows, func(a, b flow) int {
		return cmp.Or(comparePriorities(a.Priority, b.Priority), cmp.Compare(a.Deadline, b.Deadline), cmp.Compare(len(b.Path), len(a.Path)))
	})
	return flows, nil
}

func comparePriorities(a, b *int) int {
	switch {
	case a != nil && b != nil:
		return cmp.Compare(*a, *b)
	case a != nil:
		return -1
	case b != nil:
		return 1
	}
	return 0
}

// reaches forgives rounding error, so that two tries at 0.9 meet 0.99.
func reaches(chance, target float64) bool { return chance >= target-1e-12 }
