package synth_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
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

// meters is a field in which each node that has a route sends once a minute, with
// 9% of the slots reserved.
func meters(nodes int) (synth.Network, synth.Options) {
	n := field(nodes)
	tree := n.Tree()
	for i := 1; i < nodes; i++ {
		if _, ok := tree.Depth(fmt.Sprint(i)); ok {
			n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: fmt.Sprint(i), To: "0", Period: 6000})
		}
	}
	o := synth.Options{Cycles: []synth.Slots{6000}, SpareOffsets: 2}
	for slot := range o.Cycles[0] {
		if slot%100 < 9 {
			o.Reserved = append(o.Reserved, synth.Reserved{Slot: slot, Kind: "flood"})
		}
	}
	return n, o
}

func BenchmarkMeters(b *testing.B) {
	for _, nodes := range []int{100, 1000} {
		n, o := meters(nodes)
		plan := func(n synth.Network, old *synth.Policy) (*synth.Policy, error) { return synth.Amend(n, o, old) }
		p, err := plan(n, nil)
		if err != nil {
			b.Fatal(err)
		}
		changed := func(change func(n *synth.Network)) synth.Network {
			n, _ := meters(nodes)
			change(&n)
			return n
		}
		sure := changed(func(n *synth.Network) {
			for i := range n.Flows {
				n.Flows[i].Margin = 2
			}
		})
		small := changed(func(n *synth.Network) {
			for i := range nodes {
				n.Nodes = append(n.Nodes, synth.Node{Name: fmt.Sprint(i), Memory: 8 * nodes})
			}
		})
		// The link that fails is the gateway's on the first route.
		path := p.Flows[0].Path
		broken := changed(func(n *synth.Network) {
			n.Links = slices.DeleteFunc(n.Links, func(l synth.Link) bool { return l.A == "0" && l.B == path[len(path)-2] })
		})
		fewer, err := plan(changed(func(n *synth.Network) { n.Flows = n.Flows[:len(n.Flows)*7/10] }), nil)
		if err != nil {
			b.Fatal(err)
		}
		over := changed(func(n *synth.Network) {
			for _, f := range n.Flows {
				f.Name, f.Period = "fast-"+f.Name, synth.Slots(nodes)
				n.Flows = append(n.Flows, f)
			}
		})
		for _, c := range []struct {
			name string
			run  func() error
		}{
			{"plan", func() error { _, err := plan(n, nil); return err }},
			{"margin", func() error { _, err := plan(sure, nil); return err }},
			{"memory", func() error { _, err := plan(small, nil); return err }},
			{"verify", func() error { return synth.Verify(n, p) }},
			{"repair", func() error { _, err := plan(broken, p); return err }},
			{"grow", func() error { _, err := plan(n, fewer); return err }},
			{"refuse", func() error {
				_, err := synth.Plan(over, synth.Options{})
				if late, ok := errors.AsType[*synth.Unschedulable](err); ok && strings.HasPrefix(late.Remedy(), "multiply") {
					return nil
				}
				return fmt.Errorf("no remedy for %w", err)
			}},
		} {
			b.Run(fmt.Sprintf("%d nodes/%s", nodes, c.name), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if err := c.run(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
