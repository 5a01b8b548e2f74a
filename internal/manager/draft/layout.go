package draft

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// controlPercent is the most that floods and join slots take of a running policy.
const controlPercent = 9

// A forming round has this many join slots, and this many slots for reports.
const (
	formingJoinSlots = 2
	formingFreeSlots = 4
)

// runningLayout repeats the flows' cycle only if it is too short for one round.
func runningLayout(cycle synth.Slots, floodSlots uint8) (policy.Layout, error) {
	l := policy.Layout{FloodSlots: floodSlots, JoinSlots: 1}
	round := synth.Slots((100*l.Control() + controlPercent - 1) / controlPercent)
	cycle *= (round + cycle - 1) / cycle
	if cycle > synth.MaxCycle {
		return l, fmt.Errorf("with its control slots the cycle has %d slots, and the limit is %d", cycle, synth.MaxCycle)
	}
	l.Cycle, l.Rounds = int32(cycle), int32(cycle/round)
	return l, nil
}

func formingLayout(rounds int, floodSlots uint8) policy.Layout {
	l := policy.Layout{Rounds: int32(rounds), FloodSlots: floodSlots, JoinSlots: formingJoinSlots}
	l.Cycle = int32(rounds * (l.Control() + formingFreeSlots))
	return l
}

func reserved(l policy.Layout) []synth.Reserved {
	var slots []synth.Reserved
	for slot := range slotclock.ASN(l.Cycle) {
		switch window := l.Window(slot); {
		case slot >= window+slotclock.ASN(l.FloodSlots):
			slots = append(slots, synth.Reserved{Slot: synth.Slots(slot), Kind: "join"})
		case slot >= window:
			slots = append(slots, synth.Reserved{Slot: synth.Slots(slot), Kind: "flood"})
		}
	}
	return slots
}
