package capacity

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// sized is a star with a flow of each payload, all with a period of 100 slots.
func sized(payloads ...int) synth.Network {
	n := star(slices.Repeat([]synth.Slots{100}, len(payloads))...)
	for i, payload := range payloads {
		n.Flows[i].Payload = payload
	}
	return n
}

// exchangesOf is how many exchanges one sample of each of a sized star's flows pays for.
func exchangesOf(n synth.Network) float64 { return BundledShare(n) / Share(sized(1)) }

func TestBundledShareByHand(t *testing.T) {
	for _, c := range []struct {
		payloads  []int
		exchanges float64
	}{
		{nil, 0},
		{[]int{8}, 1.0 / 8},
		{[]int{16, 16}, 2.0 / 4},
		{[]int{36}, 1.0 / 2},
		{[]int{37, 37}, 2},
		{[]int{8, 16}, 26.0 / 72},
		{[]int{8, 19}, 29.0 / 74},
		{[]int{8, 64}, 1},
		{[]int{8, 65}, 1.0/8 + 1},
		{[]int{8, 73, 80}, 1.0/8 + 2},
	} {
		if got := exchangesOf(sized(c.payloads...)); math.Abs(got-c.exchanges) > 1e-12 {
			t.Errorf("%v: got %v exchanges, want %v", c.payloads, got, c.exchanges)
		}
	}
}

func TestASampleThatAvoidsTheGatewayFillsNoBundleThere(t *testing.T) {
	n := sized(40, 1)
	n.Links = append(n.Links, synth.Link{A: "n0", B: "n1"})
	n.Flows[1].To, n.Flows[1].Path = "n0", []string{"n1", "n0"}
	if got := exchangesOf(n); math.Abs(got-1) > 1e-12 {
		t.Errorf("got %v exchanges", got)
	}
}

func TestNoPackingBeatsTheBundledLimit(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		sizes := []int{1 + r.IntN(12), 1 + r.IntN(40), 1 + r.IntN(80)}[r.IntN(3):]
		var payloads []int
		exchanges := 1 + r.IntN(3)
		for range exchanges {
			room := synth.BundleRoom
			for try := range 40 {
				if payload := sizes[r.IntN(len(sizes))]; try == 0 || payload < room {
					payloads, room = append(payloads, payload), room-payload-1
				}
			}
		}
		if got := exchangesOf(sized(payloads...)); got > float64(exchanges)+1e-9 {
			t.Fatalf("%v fit in %d exchanges, and pay for %v", payloads, exchanges, got)
		}
	}
}

func TestOnlyBundledBundlesWhateverTheNetworkSays(t *testing.T) {
	for _, setting := range []synth.Bundling{synth.BundlingAuto, synth.BundlingOn, synth.BundlingOff} {
		n := sized(8, 8, 8, 8, 8, 8, 8, 8)
		n.Bundling = setting
		for i := range n.Flows {
			n.Flows[i].From = "n0"
		}
		plain, err := Search{Planner: Default}.Run(t.Context(), n)
		if err != nil || plain.Plan.Bundles() || Share(plain.Network) > 1 {
			t.Errorf("default under setting %d: factor %v, %v", setting, plain.Factor, err)
		}
		// All eight take one exchange, which needs four slots.
		got, err := Search{Planner: Bundled}.Run(t.Context(), n)
		if err != nil || !got.Plan.Bundles() || got.Factor != 25 || synth.Verify(got.Network, got.Plan.Policy) != nil {
			t.Errorf("bundled under setting %d: factor %v, %v", setting, got.Factor, err)
		}
	}
}

func TestALoadThatFitsOnlyWithBundles(t *testing.T) {
	n, err := site.Generate(site.Shape{Nodes: 121, MeanDegree: 14}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range n.Nodes {
		if node.Name != n.Gateway {
			n.Flows = append(n.Flows, synth.Flow{Name: node.Name, From: node.Name, To: n.Gateway, Period: 100, Payload: 8, AutoPhase: true})
		}
	}
	got, err := Search{Planner: Bundled, Control: true}.Run(t.Context(), n)
	if err != nil || got.Factor < 1.5 || BundledShare(got.Network) > 1 {
		t.Fatalf("got a factor of %v, %v", got.Factor, err)
	}
	if err := synth.Verify(got.Network, got.Plan.Policy); err != nil {
		t.Error(err)
	}
	if slices.ContainsFunc(got.Network.Flows, func(f synth.Flow) bool { return !f.AutoPhase }) {
		t.Error("a phase is no longer left to the planner")
	}
}

func TestShortStepsFindTheSameCapacityInFewerPlans(t *testing.T) {
	plans := map[bool]int{}
	for _, near := range []bool{false, true} {
		n := star(slices.Repeat([]synth.Slots{180}, 50)...)
		got, err := Search{Planner: Sched, Near: near, OnPlan: func() { plans[near]++ }}.Run(t.Context(), n)
		if err != nil || got.Factor != 0.9 {
			t.Errorf("near %v: got %v, %v", near, got.Factor, err)
		}
	}
	if plans[true] >= plans[false] {
		t.Errorf("got %v", plans)
	}
}
