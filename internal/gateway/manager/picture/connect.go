package picture

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/synth"
)

// fallbackTiers are the qualities down to which weak links are called on, in turn.
var fallbackTiers = []float64{0.55, 0.3, 0}

// connect adds the best weak link of each node next to the tree, ring by ring,
// and returns the tree.
func (s *Site) connect(n *synth.Network, weak []*linkhealth.Edge) synth.Tree {
	// A link that is in use stays so unless another is clearly better.
	merit := make(map[*linkhealth.Edge]float64, len(weak))
	for _, e := range weak {
		if merit[e] = e.Quality(); e.Lowered > 0 {
			merit[e] += 2 * linkhealth.QualityStep
		}
	}
	slices.SortStableFunc(weak, func(a, b *linkhealth.Edge) int { return cmp.Compare(merit[b], merit[a]) })
	tree := n.Tree()
	for tier := 0; tier < len(fallbackTiers); tier++ {
		served := map[string]bool{}
		for _, e := range weak {
			inner, outer := s.Dir.Name(e.Low), s.Dir.Name(e.High)
			_, innerReached := tree.Depth(inner)
			_, outerReached := tree.Depth(outer)
			if outerReached {
				outer = inner
			}
			if innerReached != outerReached && !served[outer] && merit[e] >= fallbackTiers[tier] {
				served[outer], n.Links = true, append(n.Links, s.weakLink(e))
				// Sound links behind a poor one must get their chance before another is taken.
				if tier > 0 {
					break
				}
			}
		}
		if len(served) > 0 {
			tree, tier = n.Tree(), -1
		}
	}
	return tree
}
