package compile

import (
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// controlPercent is the most that floods and join slots take of a running policy that is not sped up.
const controlPercent = 9

// spedUpJoinSlots is how many a round has while floods come more often than usual.
const spedUpJoinSlots = 2

const contentionKind = "contention"

// idleCycle is the cycle of a network with no flows.
const idleCycle = 5 * time.Second

// longestBase, paced, is the longest first cycle of a layered policy. Reports come at most maxReportsPerCycle times in it.
const longestBase = time.Minute

// outline is how a policy's time and offsets are divided, before any flow is placed.
type outline struct {
	layout policy.Layout
	// cycles begins with the layout's.
	cycles []synth.Slots
	// borrows lets entries have the inboxes' offsets.
	borrows bool
}

func cyclesOf(p *synth.Policy) (cycles []synth.Slots) {
	for _, l := range p.AllLayers() {
		cycles = append(cycles, l.Slots)
	}
	return cycles
}

// outlines yields the outlines to try, from the one that serves the mesh best to those that leave the flows most.
func (j job) outlines(length floodLength) iter.Seq[outline] {
	few := len(j.Network.Channels) < manyChannels
	type try struct {
		floodSlots       uint8
		strided, borrows bool
	}
	// Entries can be short of offsets only if there are nodes enough to fill them.
	crowded := few || !j.Whole && len(j.nodes) > len(j.Network.Channels)
	longest := length.safe
	if j.Whole {
		longest = length.roomy
	}
	tries := slices.Compact([]try{{longest, false, few}, {length.roomy, false, few}, {length.least, false, crowded}})
	// Only the shortest flood is tried with other layers than the first choice.
	shortest := len(tries) - 1
	if hurried := func(f synth.Flow) bool { return f.Deadline <= hurriedWithin*synth.Slots(length.roomy+1) }; !j.Whole && slices.ContainsFunc(j.Network.Flows, hurried) {
		tries = append(tries, try{length.roomy, true, few})
	}
	return func(yield func(outline) bool) {
		for choice, more := 0, true; more; choice++ {
			more = false
			for i, t := range tries {
				l := policy.Layout{FloodSlots: t.floodSlots, JoinSlots: 1}
				round := synth.Slots((100*l.Control() + controlPercent - 1) / controlPercent)
				layerings := j.layerings(round)
				if more = more || choice+1 < len(layerings); choice >= len(layerings) || choice > 0 && i < shortest {
					continue
				}
				cycles := layerings[choice]
				l.Cycle, l.Rounds, l.ContentionSlots = int32(cycles[0]), int32(cycles[0]/round), uint8(j.Network.ContentionSlots)
				l, err := spedUp(l, 1, j.Speedup)
				if t.strided {
					l = strided(l)
				}
				if err == nil && l.Valid() && !yield(outline{l, cycles, t.borrows}) {
					return
				}
			}
		}
	}
}

// hurriedWithin is how many floods' lengths a deadline may have for an unbroken flood to be in its way.
const hurriedWithin = 4

// layerings repeats the flows' cycle only if it is too short for one round.
func (j job) layerings(round synth.Slots) [][]synth.Slots {
	n := j.Network
	cycle := n.Cycle()
	switch {
	case len(n.Flows) == 0:
		cycle = max(synth.Slots(idleCycle/n.Slot), 1)
	case !j.Whole:
		pace := time.Duration((&policy.Policy{Nodes: j.nodes}).Pace())
		return n.Layerings(round, min(max(synth.Slots(pace*longestBase/n.Slot), 2*round), synth.MaxCycle))
	}
	if cycle = arith.RoundUp(round, cycle); cycle > synth.MaxCycle {
		return nil
	}
	return [][]synth.Slots{{cycle}}
}

// noOutline says why there was no outline to try.
func (j job) noOutline() error {
	if j.Speedup > 1 {
		return refusal("floods cannot come %d times as often", j.Speedup)
	}
	return refusal("under protocol 1 all periods must divide one cycle of at most %d slots", synth.MaxCycle)
}

// strided spreads a round's control slots as evenly as a beacon can describe.
func strided(l policy.Layout) policy.Layout {
	l.JoinSlots = 1
	l.Stride = uint8(min(int(l.Cycle/l.Rounds)/l.Control(), policy.MaxFloodSpan/int(l.FloodSlots), policy.MaxStride))
	return l
}

// spedUp changes a layout from one speedup to another. Rounds are cut into equal
// parts, so a policy that slows down again can leave every flow in its slots.
func spedUp(l policy.Layout, from, to int) (policy.Layout, error) {
	if l.Rounds, l.JoinSlots = l.Rounds/int32(from)*int32(to), 1; to > 1 && l.Stride == 0 {
		l.JoinSlots = spedUpJoinSlots
	}
	if l.Span() >= int(l.Cycle/l.Rounds) {
		return l, fmt.Errorf("floods cannot come %d times as often", to)
	}
	return l, nil
}

// canKeep reports whether a policy's outline can stay as it is, which lets flows keep
// their slots. For that the flood may go without one slot of its slack.
func (j job) canKeep(old *Draft, floodSlots uint8) bool {
	l, cycles, periods := old.Wire.Layout, cyclesOf(old.Plan), map[synth.Slots]bool{}
	for _, f := range old.Plan.Flows {
		periods[f.Period] = true
	}
	strange := func(f synth.Flow) bool { return !periods[f.Period] && cycles[len(cycles)-1]%f.Period != 0 }
	squeezed := func(node policy.Node) bool {
		return int(j.nodes[indexOf(j.nodes, node.Parent)].First)+leafSteps > 2*int(l.FloodSlots)
	}
	return j.Whole == (old.Shares == nil) && j.canKeepBundles(old) && (old.borrows || j.Whole || len(j.Network.Channels) >= manyChannels) &&
		int(l.ContentionSlots) == j.Network.ContentionSlots && floodSlots <= l.FloodSlots+1 &&
		!slices.ContainsFunc(j.Network.Flows, strange) && !slices.ContainsFunc(j.nodes, squeezed)
}

// canKeepBundles reports whether a policy's bundles, or its lack of them, suit the network's setting.
func (j job) canKeepBundles(old *Draft) bool {
	return slices.Contains(j.bundlings(), true) || !old.Plan.Bundled()
}

func indexOf(nodes []policy.Node, addr frame.Addr) int {
	i, _ := slices.BinarySearchFunc(nodes, addr, func(n policy.Node, a frame.Addr) int { return int(n.Addr) - int(a) })
	return i
}

func reserved(l policy.Layout) []synth.Reserved {
	var slots []synth.Reserved
	for slot := l.NextControl(0); slot < slotclock.ASN(l.Cycle); slot = l.NextControl(slot + 1) {
		kind := "flood"
		if place := l.Place(slot); place >= int(l.FloodSlots)+int(l.JoinSlots) {
			kind = contentionKind
		} else if place >= int(l.FloodSlots) {
			kind = "join"
		}
		slots = append(slots, synth.Reserved{Slot: synth.Slots(slot), Kind: kind})
	}
	return slots
}
