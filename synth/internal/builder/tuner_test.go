package builder

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// seatable tries every assignment of offsets that are not taken.
func seatable(t *tuner, coordinators []Node, taken int) bool {
	if len(coordinators) == 0 {
		return true
	}
	for offset := range t.channels {
		if taken>>offset&1 == 0 && t.legal(coordinators[0], offset) && seatable(t, coordinators[1:], taken|1<<offset) {
			return true
		}
	}
	return false
}

func TestTunerRefusesOnlyWhenNoAssignmentExists(t *testing.T) {
	const nodes = 7
	r := rand.New(rand.NewPCG(1, 0))
	for channels := 1; channels <= 5; channels++ {
		tu := newTuner(&Workload{Nodes: nodes, Channels: channels, Cycle: 2000}, slices.Repeat([]int{1000}, nodes))
		for now := range 2000 {
			tu.begin(now)
			for _, c := range r.Perm(nodes)[:r.IntN(nodes)] {
				want := seatable(&tu, append(slices.Clone(tu.coordinators), Node(c)), 0)
				if got := tu.admit(Node(c)); got != want {
					t.Fatalf("%d channels, slot %d: admitted %v, want %v", channels, now, got, want)
				}
			}
			tu.commit()
		}
	}
}
