package capacity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/baseline"
	"github.com/recorp-net/recorp/synth"
)

// star has a one-hop flow of each period. At the default floor and target, each
// needs four dedicated slots.
func star(periods ...synth.Slots) synth.Network {
	n := synth.Network{Gateway: "gw"}
	for i, period := range periods {
		node := fmt.Sprint("n", i)
		n.Links = append(n.Links, synth.Link{A: "gw", B: node})
		n.Flows = append(n.Flows, synth.Flow{Name: node, From: node, To: "gw", Period: period})
	}
	return n.WithDefaults()
}

func TestFactorsByHand(t *testing.T) {
	short := star(100)
	short.Flows[0].Deadline = 8
	for _, c := range []struct {
		network synth.Network
		factor  float64
	}{
		{star(100, 100, 100, 100, 100), 5},
		{star(20, 20, 20, 20, 20), 1},
		{star(5, 5, 5, 5, 5), 0.25},
		{star(1), 0.25},
		{star(60_000), 15_000},
		{short, 2},
	} {
		for _, p := range []Planner{Sched, CLLF, FCP} {
			got, err := Search{Planner: p}.Run(t.Context(), c.network)
			if err != nil || got.Factor != c.factor || got.Obstacle.Flow == "" {
				t.Errorf("%s on %+v: got %v, %+v, %v; want %v", p, c.network.Flows[0], got.Factor, got.Obstacle, err, c.factor)
			}
		}
	}
}

func TestEveryResultCanBePlannedAgain(t *testing.T) {
	// The second has periods with no common divisor. The third does not fit,
	// and its cycle cannot grow.
	for _, n := range []synth.Network{star(100, 200, 500, 500), star(99, 100), star(3, 6000, 60_000)} {
		for _, p := range Planners() {
			if n.Cycle() == synth.MaxCycle && p != Sched {
				continue
			}
			for _, control := range []bool{false, true} {
				got, err := Search{Planner: p, Control: control}.Run(t.Context(), n)
				if err == nil {
					_, err = p.Plan(got.Network, control)
				}
				if err != nil || got.Factor == 0 || got.Factor == 1 || BundledShare(got.Network) > 1 || p != Bundled && Share(got.Network) > 1 || Rate(got.Network) < got.Factor*Rate(n)-1e-9 {
					t.Errorf("%s, control %v, cycle %d: factor %v, %v", p, control, n.Cycle(), got.Factor, err)
				}
			}
		}
	}
}

func TestBaselinesLeaveTheAgentsControlSlots(t *testing.T) {
	n := star(100, 200, 500, 500, 100, 100)
	policy, err := Paper.Plan(n, true)
	if err != nil {
		t.Fatal(err)
	}
	frame, err := controlFrame(n)
	if err != nil || len(frame.Reserved) == 0 || frame.Cycle != policy.Policy.Slots || !slices.Equal(frame.Reserved, policy.Policy.Reserved) {
		t.Errorf("got %+v, %v; want %+v", frame, err, policy.Policy.Reserved)
	}
}

func TestScaleKeepsItsPromises(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	scaled := 0
	for range 500 {
		n := star(synth.Slots(1+r.IntN(240)), synth.Slots(1+r.IntN(240)))
		for i, f := range n.Flows {
			n.Flows[i].Deadline, n.Flows[i].Phase = f.Period-synth.Slots(r.IntN(int(f.Period))), synth.Slots(r.IntN(int(f.Period)))
		}
		want, faster := math.Exp(9*r.Float64()-6), n
		flows, factor := scale(n, want)
		if faster.Flows = flows; flows == nil {
			continue
		}
		scaled++
		for i, f := range faster.Flows {
			was := n.Flows[i]
			if factor < want-1e-9 || float64(f.Period)*factor > float64(was.Period)+1e-9 || float64(f.Deadline)*factor > float64(was.Deadline)+1e-9 {
				t.Fatalf("%+v at %v became %+v at %v", was, want, f, factor)
			}
		}
		if faster.Cycle() > synth.MaxCycle || faster.Validate() != nil {
			t.Fatalf("%+v: %v", faster.Flows, faster.Validate())
		}
	}
	if scaled < 400 {
		t.Errorf("scaled only %d networks", scaled)
	}
}

func TestShare(t *testing.T) {
	n := synth.Network{Gateway: "gw", Links: []synth.Link{
		{A: "gw", B: "a"}, {A: "b", B: "gw", MinQuality: 0.9}, {A: "a", B: "b"},
		{A: "gw", B: "c", MinQuality: 0.5}, {A: "c", B: "b", Quality: 0.2},
	}}
	for _, c := range []struct {
		from, to string
		path     []string
		slots    float64
	}{
		{"c", "gw", nil, 0.99 / 0.5},
		{"gw", "a", nil, 0.99 / 0.9},
		{"c", "b", nil, 0.99/0.5 + 0.99/0.9},
		{"a", "gw", []string{"a", "gw"}, 0.99 / 0.7},
		{"a", "b", []string{"a", "gw", "b"}, 0.99/0.7 + 0.99/0.9},
		{"a", "b", []string{"a", "b"}, 0},
	} {
		n.Flows = []synth.Flow{{Name: "f", From: c.from, To: c.to, Path: c.path, Period: 10}}
		if got := Share(n.WithDefaults()); math.Abs(got-c.slots/10) > 1e-12 {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSearchStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	plans := 0
	_, err := Search{Planner: Sched, OnPlan: func() { plans++; cancel() }}.Run(ctx, star(100))
	if !errors.Is(err, context.Canceled) || plans != 1 {
		t.Errorf("got %v after %d plans", err, plans)
	}
}

func TestOnlyTheBaselinesNeedOneCycle(t *testing.T) {
	const day = 8_640_000
	crowded := star(1, 1, 1, 1, 1, 60_000)
	for i, n := range []synth.Network{star(360_000), star(1600, 30_000), star(997, 1009, day), star(3, day), crowded} {
		for _, p := range Planners() {
			got, err := Search{Planner: p}.Run(t.Context(), n)
			if err != nil {
				t.Fatal(err)
			}
			if p == CLLF || p == FCP {
				if !got.Skipped || got.Factor != 0 || got.Obstacle.Cause == "" {
					t.Errorf("network %d, %s: got factor %v and %+v", i, p, got.Factor, got.Obstacle)
				}
			} else if got.Factor == 0 || Share(got.Network) < 0.1 || synth.Verify(got.Network, got.Plan.Policy) != nil {
				t.Errorf("network %d, %s: got factor %v and %+v", i, p, got.Factor, got.Obstacle)
			}
		}
	}
}

func TestControlSlotsRepeatOverTheBaselinesCycle(t *testing.T) {
	p := &synth.Policy{Slots: 100, Reserved: []synth.Reserved{{Slot: 1}}}
	frame, err := repeatControl(p, 150)
	if err != nil || frame.Cycle != 300 || !slices.Equal(frame.Reserved, []synth.Reserved{{Slot: 1}, {Slot: 101}, {Slot: 201}}) {
		t.Errorf("got %+v, %v", frame, err)
	}
	if _, err := repeatControl(p, 997); !errors.Is(err, baseline.ErrLongCycle) {
		t.Errorf("got %v", err)
	}
}
