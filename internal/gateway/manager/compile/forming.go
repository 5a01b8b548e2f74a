package compile

import (
	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

const (
	// A short forming round has shortFreeSlots for reports, and spedUpJoinSlots.
	shortFreeSlots = 4
	// Under protocol 2 a round has more of both, and more free slots still in a deep or large mesh. Most of those go to polls.
	formingFreeSlots, formingJoinSlots = 12, 3
	// A mesh of fewNodes has little to poll for, and its nodes find it sooner if floods come often.
	fewNodes = 12
	// formingRounds is then the fewest in a cycle, and reports take at most one slot in reportsEvery of any node's.
	formingRounds, reportsEvery = 4, 3
)

// Forming plans a policy without flows, in which floods and join slots come as
// often as they can and every node that does not sleep is asked for its records once a cycle.
func (dir *Directory) Forming(r Request) (*Draft, error) {
	r.Network.Flows, r.Options, r.Old = nil, synth.Options{Planner: synth.Sched}, nil
	j, length, err := dir.newJob(r, true)
	if err != nil {
		return nil, err
	}
	j.borrows = len(r.Network.Channels) < manyChannels
	for rounds := j.fewestRounds(); ; rounds += 1 + rounds/2 {
		j.layout = j.formingLayout(rounds, length.roomy)
		if j.cycles = []synth.Slots{synth.Slots(j.layout.Cycle)}; j.layout.Cycle > synth.MaxCycle {
			return nil, refusal("%d nodes cannot all report within %d slots", len(j.nodes), synth.MaxCycle)
		}
		if d, err := j.plan(j.formingReports()); !Misfit(err) {
			return d, err
		}
	}
}

func (j job) fewestRounds() int {
	if j.Whole {
		return 1
	}
	children, busiest := map[frame.Addr]int{}, len(j.nodes)/max(len(j.Network.Channels)-j.inboxes(), 1)
	for _, node := range j.nodes[1:] {
		children[node.Parent]++
		busiest = max(busiest, children[node.Parent])
	}
	return max(formingRounds, reportsEvery*busiest/formingFreeSlots)
}

// formingLayout has a cycle that shares no factor with the number of channels, so that each entry visits them all.
func (j job) formingLayout(rounds int, floodSlots uint8) policy.Layout {
	l, free := policy.Layout{Rounds: int32(rounds), FloodSlots: floodSlots, JoinSlots: formingJoinSlots}, max(formingFreeSlots, 3*int(floodSlots)/2)
	if (&policy.Policy{Nodes: j.nodes}).Pace() > largePace {
		free = max(free, 5*int(floodSlots)/2)
	}
	if j.Whole || len(j.nodes) <= fewNodes {
		l.JoinSlots, free = spedUpJoinSlots, shortFreeSlots
	}
	l.Cycle = int32(rounds * (l.Control() + free))
	for arith.GCD(int(l.Cycle), len(j.Network.Channels)) > 1 {
		l.Cycle++
	}
	return l
}

func (j job) formingReports() (reports []synth.Flow) {
	tree := policy.Policy{Nodes: j.nodes}
	for _, node := range j.nodes[1:] {
		if node.Sleeps {
			continue
		}
		f := j.dir.reportFlow(node, synth.Slots(j.layout.Cycle), oneAttempt)
		if j.layout.Rounds == 1 {
			// Each hop goes just after the one below it, so a record climbs several in a cycle.
			f.Phase = synth.Slots(shortFreeSlots - 1 - (tree.Depth(node.Addr)-1)%shortFreeSlots)
			f.Deadline = f.Period - f.Phase
		}
		reports = append(reports, f)
	}
	return reports
}
