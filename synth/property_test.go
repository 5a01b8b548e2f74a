package synth_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// forPolicies runs test on each of the first random cases that fits.
func forPolicies(t *testing.T, cases uint64, test func(*testing.T, synth.Network, synth.Options, *synth.Policy)) {
	var planned uint64
	for seed := range cases {
		n, o := randomCase(seed)
		p, err := synth.Plan(n, o)
		if late := new(*synth.Unschedulable); errors.As(err, late) {
			continue
		} else if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		planned++
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { test(t, n, o, p) })
	}
	if planned < cases/2 {
		t.Fatalf("only %d of %d cases fit", planned, cases)
	}
}

func TestRandomPoliciesAreSound(t *testing.T) {
	forPolicies(t, 600, check)
}

func TestEveryPlannersPoliciesVerify(t *testing.T) {
	for _, planner := range []synth.Planner{synth.Default, synth.Paper, synth.Sched} {
		const cases = 300
		planned := 0
		for seed := range uint64(cases) {
			n, o := randomTreeCase(1000 + seed)
			o.Planner, o.ServiceList = planner, 0
			r := rand.New(rand.NewPCG(seed, 1))
			for _, l := range n.Links {
				if seed%2 == 0 && r.IntN(4) == 0 {
					n.Nodes = append(n.Nodes, synth.Node{Name: l.B, Battery: true})
				}
			}
			// Links to a grandparent give a choice of routes.
			for _, l := range n.Links {
				if i := slices.IndexFunc(n.Links, func(up synth.Link) bool { return up.B == l.A }); i >= 0 && r.IntN(3) == 0 {
					n.Links = append(n.Links, synth.Link{A: n.Links[i].A, B: l.B, Quality: 0.5 + r.Float64()/2})
				}
			}
			p, err := synth.Plan(n, o)
			if errors.As(err, new(*synth.Unschedulable)) {
				continue
			} else if err == nil {
				planned++
				err = synth.Verify(n, p)
			}
			if err != nil {
				t.Fatalf("%s, seed %d: %v", planner, seed, err)
			}
		}
		if planned < cases/3 {
			t.Errorf("%s: only %d of %d cases fit", planner, planned, cases)
		}
	}
}

func TestPlanIsDeterministic(t *testing.T) {
	forPolicies(t, 50, func(t *testing.T, n synth.Network, o synth.Options, p *synth.Policy) {
		if again, _ := synth.Plan(n, o); !reflect.DeepEqual(p, again) {
			t.Fatal("a second plan differs")
		}
	})
}

func TestSimulatedDeliveryIsNotBelowTheBound(t *testing.T) {
	const cycles = 300
	r := rand.New(rand.NewPCG(1, 2))
	qualities := []func(floor float64) float64{
		func(floor float64) float64 { return floor },
		func(floor float64) float64 { return floor + (1-floor)*r.Float64() },
		func(floor float64) float64 { return []float64{floor, floor, floor, 1}[r.IntN(4)] },
	}
	forPolicies(t, 20, func(t *testing.T, n synth.Network, _ synth.Options, p *synth.Policy) {
		for i, quality := range qualities {
			shares := newChecker(t, n, p).simulate(r, cycles, quality)
			for _, f := range p.Flows {
				samples := float64(cycles * p.Slots / f.Period)
				if slack := 4*math.Sqrt(f.Bound*(1-f.Bound)/samples) + 2/samples; shares[f.Name] < f.Bound-slack {
					t.Errorf("quality %d: %s delivered %v, below its bound of %v", i, f.Name, shares[f.Name], f.Bound)
				}
			}
		}
	})
}

func TestBoundsAreExactWhenNothingWraps(t *testing.T) {
	forPolicies(t, 100, func(t *testing.T, n synth.Network, o synth.Options, _ *synth.Policy) {
		for i := range n.Flows {
			n.Flows[i].Phase = 0
		}
		o.Planner = synth.Paper
		p, err := synth.Plan(n, o)
		if err != nil {
			return
		}
		exact := newChecker(t, n, p).exactDelivery()
		for _, f := range p.Flows {
			if math.Abs(f.Bound-exact[f.Name]) > 1e-11 {
				t.Errorf("%s: bound %v, want %v", f.Name, f.Bound, exact[f.Name])
			}
		}
	})
}

// collection sends flows with periods 1:2:5 and random phases to the gateway.
func collection(seed uint64, nodes, flows, shortest int) synth.Network {
	r := rand.New(rand.NewPCG(seed, 0))
	n := randomTree(r, nodes)
	for i := range flows {
		period := shortest * []int{1, 2, 5}[i%3]
		n.Flows = append(n.Flows, synth.Flow{
			Name: fmt.Sprint("f", i), From: fmt.Sprint(1 + r.IntN(nodes-1)), To: "0",
			Period: synth.Slots(period), Phase: synth.Slots(r.IntN(period)),
		})
	}
	return n
}

func TestManyCoordinatorsOnThreeChannels(t *testing.T) {
	for seed := range uint64(3) {
		n := collection(seed, 300, 150, 1200)
		n.Channels = []synth.Channel{15, 20, 25}
		p, err := synth.Plan(n, synth.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := synth.Verify(n, p); err != nil {
			t.Fatal(err)
		}
	}
}
