package compile

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// controlPercent is the most that floods and join slots take of a running policy that is not sped up.
const controlPercent = 9

// A forming round has this many join slots, and this many slots for reports.
const (
	formingJoinSlots = 2
	formingFreeSlots = 4
)

const contentionKind = "contention"

// idleCycle is the cycle of a network with no flows.
const idleCycle = 5 * time.Second

// runningLayout repeats the flows' cycle only if it is too short for one round.
// Contention slots come on top of the control slots' share.
func runningLayout(n synth.Network, floodSlots uint8, speedup int) (policy.Layout, error) {
	l, cycle := policy.Layout{FloodSlots: floodSlots, JoinSlots: 1}, n.Cycle()
	if len(n.Flows) == 0 {
		cycle = max(synth.Slots(idleCycle/n.Slot), 1)
	}
	round := synth.Slots((100*l.Control() + controlPercent - 1) / controlPercent)
	cycle *= (round + cycle - 1) / cycle
	if cycle > synth.MaxCycle {
		return l, fmt.Errorf("with its control slots the cycle has %d slots, and the limit is %d", cycle, synth.MaxCycle)
	}
	l.Cycle, l.Rounds, l.ContentionSlots = int32(cycle), int32(cycle/round), uint8(n.ContentionSlots)
	return spedUp(l, 1, speedup)
}

// spedUp changes a layout from one speedup to another. Rounds are cut into equal
// parts, so a policy that slows down again can leave every flow in its slots.
func spedUp(l policy.Layout, from, to int) (policy.Layout, error) {
	if l.Rounds, l.JoinSlots = l.Rounds/int32(from)*int32(to), 1; to > 1 {
		l.JoinSlots = formingJoinSlots
	}
	if l.Control() >= int(l.Cycle/l.Rounds) {
		return l, fmt.Errorf("floods cannot come %d times as often", to)
	}
	return l, nil
}

// stillServes reports whether a layout can stay as it is, which lets flows keep
// their slots. For that the flood may go without one slot of its slack.
func stillServes(l policy.Layout, n synth.Network, nodes []policy.Node, floodSlots uint8) bool {
	squeezed := func(node policy.Node) bool {
		return int(nodes[indexOf(nodes, node.Parent)].First)+leafSteps > 2*int(l.FloodSlots)
	}
	return synth.Slots(l.Cycle)%n.Cycle() == 0 && int(l.ContentionSlots) == n.ContentionSlots &&
		floodSlots <= l.FloodSlots+1 && !slices.ContainsFunc(nodes, squeezed)
}

func indexOf(nodes []policy.Node, addr frame.Addr) int {
	i, _ := slices.BinarySearchFunc(nodes, addr, func(n policy.Node, a frame.Addr) int { return int(n.Addr) - int(a) })
	return i
}

// formingLayout has a cycle that shares no factor with the number of channels, so that each entry visits them all.
func formingLayout(rounds int, floodSlots uint8, channels int) policy.Layout {
	l := policy.Layout{Rounds: int32(rounds), FloodSlots: floodSlots, JoinSlots: formingJoinSlots}
	l.Cycle = int32(rounds * (l.Control() + formingFreeSlots))
	for shareAFactor(int(l.Cycle), channels) {
		l.Cycle++
	}
	return l
}

func shareAFactor(a, b int) bool {
	for b != 0 {
		a, b = b, a%b
	}
	return a > 1
}

func reserved(l policy.Layout) []synth.Reserved {
	var slots []synth.Reserved
	for slot := range slotclock.ASN(l.Cycle) {
		switch window := l.Window(slot); {
		case slot >= window+slotclock.ASN(l.FloodSlots+l.JoinSlots):
			slots = append(slots, synth.Reserved{Slot: synth.Slots(slot), Kind: contentionKind})
		case slot >= window+slotclock.ASN(l.FloodSlots):
			slots = append(slots, synth.Reserved{Slot: synth.Slots(slot), Kind: "join"})
		case slot >= window:
			slots = append(slots, synth.Reserved{Slot: synth.Slots(slot), Kind: "flood"})
		}
	}
	return slots
}
