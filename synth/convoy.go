package synth

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// unify gives the hops of each bundle one coordinator, and the lowest of their floors
// and budgets. What that leaves of a flow's budget goes to its other hops.
func unify(flows []builder.Flow) {
	type member struct {
		flow int
		*builder.Hop
	}
	bundles, left := map[int][]member{}, make([]float64, len(flows))
	for i, f := range flows {
		for h := range f.Hops {
			if hop := &f.Hops[h]; hop.Bundle > 0 {
				bundles[hop.Bundle] = append(bundles[hop.Bundle], member{i, hop})
			}
		}
	}
	for i, f := range flows {
		for h := range f.Hops {
			members := bundles[f.Hops[h].Bundle]
			if len(members) == 0 || members[0].flow != i {
				continue
			}
			one := f.Hops[h]
			for _, m := range members {
				one.Floor, one.Budget = min(one.Floor, m.Floor), min(one.Budget, m.Budget)
			}
			for _, m := range members {
				left[m.flow] += math.Log1p(-one.Budget) - math.Log1p(-m.Budget)
				*m.Hop = one
			}
		}
	}
	for i, f := range flows {
		if h := slices.IndexFunc(f.Hops, func(h builder.Hop) bool { return h.Bundle == 0 }); h >= 0 && left[i] > 0 {
			f.Hops[h].Budget = -math.Expm1(math.Log1p(-f.Hops[h].Budget) - left[i])
		}
	}
}

// convoys parts ranked flows into the sets that bundles tie together, each where its first flow ranks.
func convoys(flows []builder.Flow, ranked []int) (all [][]int) {
	members, seen := map[int][]int{}, map[int]bool{}
	for _, flow := range ranked {
		for _, h := range flows[flow].Hops {
			if h.Bundle > 0 {
				members[h.Bundle] = append(members[h.Bundle], flow)
			}
		}
	}
	for _, first := range ranked {
		if seen[first] {
			continue
		}
		convoy := []int{first}
		seen[first] = true
		for i := 0; i < len(convoy); i++ {
			for _, h := range flows[convoy[i]].Hops {
				for _, flow := range members[h.Bundle] {
					if !seen[flow] {
						seen[flow], convoy = true, append(convoy, flow)
					}
				}
			}
		}
		all = append(all, convoy)
	}
	return all
}
