package synth_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// field links nodes that are scattered round a gateway, at a mean degree of about 11.
func field(nodes int) synth.Network {
	r := rand.New(rand.NewPCG(1, 0))
	n := synth.Network{Gateway: "0"}
	x, y := []float64{0.5}, []float64{0.5}
	for a := 1; a < nodes; a++ {
		x, y = append(x, r.Float64()), append(y, r.Float64())
		for b := range a {
			if math.Hypot(x[a]-x[b], y[a]-y[b]) < math.Sqrt(3.7/float64(nodes)) {
				n.Links = append(n.Links, synth.Link{A: fmt.Sprint(b), B: fmt.Sprint(a)})
			}
		}
	}
	return n
}

// BenchmarkPlan times the default planner at the highest load that it carries,
// and at the next, where it tries every strategy in vain.
func BenchmarkPlan(b *testing.B) {
	for _, nodes := range []int{85, 850} {
		for _, kind := range traffics {
			b.Run(fmt.Sprintf("%d nodes/%s", nodes, kind), func(b *testing.B) {
				n := loaded(b, site.Large, kind, 1)
				if nodes == 850 {
					n = withTraffic(field(nodes), kind, 500, 1)
				}
				factor := fullLoad(n, synth.Default)
				b.Run("full", func(b *testing.B) {
					timePlan(b, slowed(n, factor), true)
					b.ReportMetric(100*limit(n)/float64(factor), "%limit")
				})
				b.Run("over", func(b *testing.B) { timePlan(b, slowed(n, factor-1), false) })
			})
		}
	}
}

func timePlan(b *testing.B, n synth.Network, fits bool) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := synth.Plan(n, synth.Options{}); (err == nil) != fits {
			b.Fatalf("got %v, want a fit: %v", err, fits)
		}
	}
}
