package compile

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// alarmMiss is the most chance, at the floors, that an alarm passes its bound.
const alarmMiss = 0.01

// assignAlarmListeners has every parent on mains power listen for alarms, under protocol 1.
func (dir *Directory) assignAlarmListeners(n synth.Network, nodes []policy.Node) {
	battery := dir.batteries(n)
	for _, node := range nodes[1:] {
		nodes[indexOf(nodes, node.Parent)].HearsAlarms = node.Parent == frame.Gateway || !battery[node.Parent]
	}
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

// chances says when alarms can go up the tree. Only every policy.SpareEvery-th slot counts.
type chances struct {
	// horizon is the slots after which all repeats.
	horizon int
	// upward returns, in order, the slots in which a node can send and its parent hears.
	upward func(policy.Node) []int
	// patience is the most slots for which a node goes on sending one alarm.
	patience func(policy.Node) int
}

// wholeChances is for protocol 1.
func wholeChances(w *policy.Policy, occupancy *policy.Occupancy) chances {
	cycle := int(w.Layout.Cycle)
	return chances{horizon: cycle, patience: func(policy.Node) int { return math.MaxInt }, upward: func(node policy.Node) (slots []int) {
		parent, _ := w.Node(node.Parent)
		for slot := 0; slot < cycle && parent.HearsAlarms; slot += policy.SpareEvery {
			if _, ok := occupancy.Spare(slot, node.Addr, node.Parent); ok {
				slots = append(slots, slot)
			}
		}
		return slots
	}}
}

// sharedChances is for protocol 2, in which a node knocks whether or not its parent is free.
func (dir *Directory) sharedChances(d *Draft) chances {
	w, cycles := d.Wire, cyclesOf(d.Plan)
	horizon := int(cycles[len(cycles)-1])
	horizon *= policy.SpareEvery / arith.GCD(horizon, policy.SpareEvery)
	spare := make([]bool, horizon/policy.SpareEvery)
	for i := range spare {
		spare[i] = w.Sharing.SpareAt(w.Layout, slotclock.ASN(i*policy.SpareEvery))
	}
	engaged := engagements(d.Flat)
	c := chances{horizon: horizon, patience: func(node policy.Node) int {
		if node.Sleeps {
			return mesh.SleepersKnocks * policy.SpareEvery
		}
		return mesh.AlarmKnocks * policy.SpareEvery
	}}
	c.upward = func(node policy.Node) (slots []int) {
		if parent, _ := w.Node(node.Parent); parent.Sleeps {
			return nil
		}
		free := slices.Clone(spare)
		for _, e := range slices.Concat(engaged[dir.Name(node.Addr)], engaged[dir.Name(node.Parent)]) {
			for slot := e.slot; slot < horizon; slot += e.cycle {
				free[slot/policy.SpareEvery] = free[slot/policy.SpareEvery] && slot%policy.SpareEvery != 0
			}
		}
		for i, ok := range free {
			if ok {
				slots = append(slots, i*policy.SpareEvery)
			}
		}
		return slots
	}
	return c
}

// engagement is a slot of a cycle in which a node is in an entry.
type engagement struct{ slot, cycle int }

func engagements(p *synth.Policy) map[string][]engagement {
	paths, all := make(map[string][]string, len(p.Flows)), map[string][]engagement{}
	for _, f := range p.Flows {
		paths[f.Name] = f.Path
	}
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			at := engagement{int(e.Slot), int(l.Slots)}
			for _, s := range e.Service {
				for _, node := range paths[s.Flow][s.Hop : s.Hop+2] {
					if own := all[node]; len(own) == 0 || own[len(own)-1] != at {
						all[node] = append(own, at)
					}
				}
			}
		}
	}
	return all
}

// alarmBounds follows an alarm that just misses a chance, and gets over each hop only
// at its last repeat. A node has no bound if some hop of its way has too few chances.
func alarmBounds(w *policy.Policy, c chances) map[frame.Addr]synth.Slots {
	children, bounds := map[frame.Addr][]policy.Node{}, map[frame.Addr]synth.Slots{}
	for _, node := range w.Nodes[1:] {
		children[node.Parent] = append(children[node.Parent], node)
	}
	// rest has how long an alarm that reaches the parent in each slot takes from there.
	var descend func(parent frame.Addr, rest []int)
	descend = func(parent frame.Addr, rest []int) {
		for _, node := range children[parent] {
			if own := c.delays(node, int(w.Repeats), rest); own != nil {
				bounds[node.Addr] = synth.Slots(slices.Max(own) + 1)
				descend(node.Addr, own)
			}
		}
	}
	descend(frame.Gateway, make([]int, (c.horizon+policy.SpareEvery-1)/policy.SpareEvery))
	return bounds
}

func (c chances) delays(node policy.Node, repeats int, rest []int) []int {
	slots, patience := c.upward(node), c.patience(node)
	if len(slots) == 0 {
		return nil
	}
	own, next := make([]int, len(rest)), 0
	for i := range own {
		at := i * policy.SpareEvery
		for next < len(slots) && slots[next] <= at {
			next++
		}
		last := next + repeats - 1
		slot := slots[last%len(slots)]
		wait := last/len(slots)*c.horizon + slot - at
		if own[i] = wait + rest[slot/policy.SpareEvery]; wait > patience {
			return nil
		}
	}
	return own
}
