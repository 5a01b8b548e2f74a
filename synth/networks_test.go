package synth_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// star has one flow to the gateway from each leaf, with a period of 100 slots.
func star(flows int, floor float64) synth.Network {
	n := synth.Network{Gateway: "gw", MinLinkQuality: floor}
	for i := range flows {
		leaf := fmt.Sprint("n", i)
		n.Links = append(n.Links, synth.Link{A: "gw", B: leaf})
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: leaf, To: "gw", Period: 100})
	}
	return n
}

// line joins the nodes in order. The first is the gateway.
func line(nodes ...string) synth.Network {
	n := synth.Network{Gateway: nodes[0]}
	for i, node := range nodes[1:] {
		n.Links = append(n.Links, synth.Link{A: nodes[i], B: node})
	}
	return n
}

func randomTree(r *rand.Rand, nodes int) synth.Network {
	n := synth.Network{Gateway: "0"}
	for i := 1; i < nodes; i++ {
		n.Links = append(n.Links, synth.Link{A: fmt.Sprint(r.IntN(i)), B: fmt.Sprint(i)})
	}
	return n
}

// randomTreeCase mixes few channels, own floors, phases that wrap, short
// deadlines, priorities and reserved slots. Some cases do not fit.
func randomTreeCase(seed uint64) (synth.Network, synth.Options) {
	r := rand.New(rand.NewPCG(seed, 0))
	nodes := 2 + r.IntN(20)
	n := randomTree(r, nodes)
	for i := range n.Links {
		n.Links[i].MinQuality = []float64{0, 0, 0.6, 0.85, 1}[r.IntN(5)]
	}
	for c := range []int{1, 2, 3, 3, 4, 5, 16, 16}[r.IntN(8)] {
		n.Channels = append(n.Channels, synth.Channel(11+c))
	}
	base := 25 + r.IntN(60)
	for i := range 1 + r.IntN(14) {
		from, period := r.IntN(nodes), base<<r.IntN(3)
		f := synth.Flow{
			Name: fmt.Sprint("f", i), From: fmt.Sprint(from), To: fmt.Sprint((from + 1 + r.IntN(nodes-1)) % nodes),
			Period: synth.Slots(period), Phase: synth.Slots(r.IntN(period)), Deadline: synth.Slots(period - r.IntN(period/2)),
			Reliability: []float64{0.6, 0.9, 0.99, 0.999}[r.IntN(4)],
		}
		if r.IntN(5) == 0 {
			f.Priority = new(r.IntN(3))
		}
		n.Flows = append(n.Flows, f)
	}
	o := synth.Options{Planner: synth.Paper, ServiceList: 1 + r.IntN(6), Cycle: n.Cycle() * synth.Slots(1+r.IntN(2))}
	for _, slot := range r.Perm(int(o.Cycle))[:r.IntN(8)] {
		o.Reserved = append(o.Reserved, synth.Reserved{Slot: synth.Slots(slot), Kind: "flood"})
	}
	return n, o
}

// randomCase adds a choice of routes, batteries and the default planner.
func randomCase(seed uint64) (synth.Network, synth.Options) {
	n, o := randomTreeCase(seed)
	r, nodes := rand.New(rand.NewPCG(seed, 3)), len(n.Links)+1
	if seed%2 == 1 {
		o.Planner = synth.Default
	}
	if seed%3 == 0 {
		n.Nodes = []synth.Node{{Name: fmt.Sprint(1 + r.IntN(nodes-1)), Battery: true}}
	}
	for range r.IntN(nodes) {
		a, b := r.IntN(nodes), r.IntN(nodes)
		l := synth.Link{A: fmt.Sprint(a), B: fmt.Sprint(b), Quality: 0.5 + r.Float64()/2}
		if a < b && !slices.ContainsFunc(n.Links, func(o synth.Link) bool { return o.A == l.A && o.B == l.B }) {
			n.Links = append(n.Links, l)
		}
	}
	return n, o
}

// mustPlan returns a policy that has passed the checker.
func mustPlan(t *testing.T, n synth.Network, o synth.Options) *synth.Policy {
	t.Helper()
	p, err := synth.Plan(n, o)
	if err != nil {
		t.Fatal(err)
	}
	check(t, n, o, p)
	return p
}
