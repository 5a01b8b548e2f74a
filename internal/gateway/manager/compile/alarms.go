package compile

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// alarmMiss is the most chance, at the floors, that an alarm passes its bound.
const alarmMiss = 0.01

// assignAlarmListeners has every parent on mains power listen for alarms.
func (dir *Directory) assignAlarmListeners(n synth.Network, nodes []policy.Node) {
	battery := dir.batteries(n)
	for _, node := range nodes[1:] {
		nodes[indexOf(nodes, node.Parent)].HearsAlarms = node.Parent == frame.Gateway || !battery[node.Parent]
	}
}

// describeNodes sets how often alarms are repeated, and works out each node's
// duty cycle and alarm bound.
func (dir *Directory) describeNodes(d *Draft) error {
	w := d.Wire
	occupancy, err := w.Occupancy(func(frame.Addr) bool { return true })
	if err != nil {
		return err
	}
	w.Repeats = dir.repeats(d)
	duties, cycle := d.Plan.DutyCycles(), int(w.Layout.Cycle)
	upward := map[frame.Addr][]int{}
	for _, node := range w.Nodes {
		parent, _ := w.Node(node.Parent)
		name, watching := dir.Name(node.Addr), 0
		for slot := 0; slot < cycle; slot += policy.SpareEvery {
			if _, ok := occupancy.Spare(slot, node.Addr, node.Addr); ok && node.HearsAlarms {
				watching++
			}
			if _, ok := occupancy.Spare(slot, node.Addr, node.Parent); ok && parent.HearsAlarms {
				upward[node.Addr] = append(upward[node.Addr], slot)
			}
		}
		duty := max(duties[name], float64(len(d.Plan.Reserved))/float64(cycle)) + float64(watching)/float64(cycle)
		d.Plan.Nodes = append(d.Plan.Nodes, synth.PlannedNode{Name: name, DutyCycle: math.Round(duty*1e4) / 1e4})
	}
	for i, node := range w.Nodes {
		d.Plan.Nodes[i].Alarm = alarmBound(w, node, upward)
	}
	return nil
}

// repeats shares alarmMiss among the hops of the longest route, each at the
// tree's lowest floor.
func (dir *Directory) repeats(d *Draft) uint8 {
	floor, depth := 1.0, 1
	for _, l := range d.Network.Links {
		a, _ := d.Wire.Node(dir.Addr(l.A))
		b, _ := d.Wire.Node(dir.Addr(l.B))
		if a.Parent == b.Addr || b.Parent == a.Addr {
			floor, depth = min(floor, d.Network.Floor(l)), max(depth, d.Wire.Depth(a.Addr), d.Wire.Depth(b.Addr))
		}
	}
	return uint8(min(max(math.Ceil(math.Log(alarmMiss/float64(depth))/math.Log(1-floor)), 1), math.MaxUint8))
}

// alarmBound follows an alarm that just misses a spare slot, and gets over each
// hop only at its last repeat. It is 0 if some hop has no spare slot.
func alarmBound(w *policy.Policy, from policy.Node, upward map[frame.Addr][]int) (bound synth.Slots) {
	cycle := int(w.Layout.Cycle)
	for _, raised := range upward[from.Addr] {
		at := raised
		for node := from; node.Addr != frame.Gateway; node, _ = w.Node(node.Parent) {
			slots := upward[node.Addr]
			if len(slots) == 0 {
				return 0
			}
			next, _ := slices.BinarySearch(slots, at%cycle+1)
			last := next + int(w.Repeats) - 1
			at += last/len(slots)*cycle + slots[last%len(slots)] - at%cycle
		}
		if from.Addr != frame.Gateway {
			bound = max(bound, synth.Slots(at+1-raised))
		}
	}
	return bound
}
