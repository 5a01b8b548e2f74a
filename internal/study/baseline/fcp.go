package baseline

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// FCP builds a flow-centric policy (Brummet et al., ICII 2018): the hops of a
// flow share its retries, and flows take slots in priority order. The error is
// *Miss if the flows do not fit.
func FCP(n synth.Network, frame Frame) (*Schedule, error) {
	return method{sharedSteps, func(int) order { return byPriority{} }}.plan(n, frame)
}

// sharedSteps finds the fewest steps in which a packet, sent once in each,
// crosses all hops with the target's chance. With one floor m, that chance is
// P(Binomial(steps, m) >= hops).
func sharedSteps(floors []float64, target float64, most int) ([]span, float64) {
	hops, count := len(floors), 0
	at := make([]float64, hops+1)
	for at[0] = 1; count < hops || count <= most && !reaches(at[hops], target); count++ {
		for h := hops - 1; h >= 0; h-- {
			moved := at[h] * floors[h]
			at[h], at[h+1] = at[h]-moved, at[h+1]+moved
		}
	}
	// A packet that has fallen too far behind to arrive is dropped, which frees
	// the hops behind it.
	steps := make([]span, count)
	for s := range steps {
		steps[s] = span{max(0, s-(count-hops)), min(s, hops-1)}
	}
	return steps, at[hops]
}

type byPriority struct{}

func (byPriority) release(*packet) {}

func (byPriority) sort(waiting []*packet, _ synth.Slots) {
	slices.SortFunc(waiting, func(a, b *packet) int { return cmp.Compare(a.rank, b.rank) })
}
