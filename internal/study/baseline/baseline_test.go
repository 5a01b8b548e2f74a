package baseline_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/baseline"
	"github.com/recorp-net/recorp/synth"
)

type planner func(synth.Network, baseline.Frame) (*baseline.Schedule, error)

var planners = map[string]planner{"cllf": baseline.CLLF, "fcp": baseline.FCP}

// fork is b - a - gw - c - d.
func fork(flows ...synth.Flow) synth.Network {
	return synth.Network{Gateway: "gw", Flows: flows, Links: []synth.Link{
		{A: "gw", B: "a"}, {A: "a", B: "b"}, {A: "gw", B: "c"}, {A: "c", B: "d"},
	}}
}

func up(from string, period synth.Slots) synth.Flow {
	return synth.Flow{Name: from, From: from, To: "gw", Period: period}
}

func responses(t *testing.T, plan planner, n synth.Network, frame baseline.Frame) map[string]synth.Slots {
	t.Helper()
	s, err := plan(n, frame)
	if err != nil {
		t.Fatal(err)
	}
	check(t, n, frame, s)
	got := map[string]synth.Slots{}
	for _, f := range s.Flows {
		got[f.Name] = f.Response
	}
	return got
}

func TestTwoHopsByHand(t *testing.T) {
	for name, want := range map[string]struct {
		hops  [][2]int
		bound float64
	}{
		// 0.3^4 = 0.0081 is more than a hop's share of the loss, 0.0050; 0.3^5 is less.
		"cllf": {slices.Concat(slices.Repeat([][2]int{{0, 0}}, 5), slices.Repeat([][2]int{{1, 1}}, 5)), 0.99757 * 0.99757},
		// Fewer than 2 successes: 0.010935 in 6 steps, and 0.0037908 in 7.
		"fcp": {slices.Concat([][2]int{{0, 0}}, slices.Repeat([][2]int{{0, 1}}, 5), [][2]int{{1, 1}}), 1 - 0.0037908},
	} {
		s, err := planners[name](fork(up("b", 20)), baseline.Frame{})
		if err != nil {
			t.Fatal(err)
		}
		var hops [][2]int
		for _, step := range s.Steps {
			hops = append(hops, [2]int{step.First, step.Last})
		}
		if f := s.Flows[0]; !slices.Equal(hops, want.hops) || math.Abs(f.Bound-want.bound) > 1e-9 || int(f.Response) != len(hops) {
			t.Errorf("%s: got %v and %+v, want %+v", name, hops, f, want)
		}
	}
}

func TestResponsesByHand(t *testing.T) {
	oneChannel := fork(up("b", 20), up("d", 20))
	oneChannel.Channels = []synth.Channel{11}
	sure := fork(up("b", 20))
	sure.Links[1].MinQuality = 1
	wrapping := up("a", 20)
	wrapping.Phase, wrapping.Deadline = 18, 4
	for _, c := range []struct {
		name      string
		network   synth.Network
		reserved  []synth.Reserved
		cllf, fcp map[string]synth.Slots
	}{
		// The outer hops run side by side. Under FCP only d's first step is clear of the gateway.
		{"two branches", fork(up("b", 20), up("d", 20)), nil, map[string]synth.Slots{"b": 10, "d": 15}, map[string]synth.Slots{"b": 7, "d": 13}},
		{"one channel", oneChannel, nil, map[string]synth.Slots{"b": 15, "d": 20}, map[string]synth.Slots{"b": 7, "d": 14}},
		{"a perfect link", sure, nil, map[string]synth.Slots{"b": 6}, map[string]synth.Slots{"b": 5}},
		{"a reserved slot", fork(up("a", 20)), []synth.Reserved{{Slot: 2}}, map[string]synth.Slots{"a": 5}, map[string]synth.Slots{"a": 5}},
		{"a wrapping phase", fork(wrapping, up("c", 20)), nil, map[string]synth.Slots{"a": 4, "c": 6}, map[string]synth.Slots{"a": 4, "c": 6}},
	} {
		for name, want := range map[string]map[string]synth.Slots{"cllf": c.cllf, "fcp": c.fcp} {
			if got := responses(t, planners[name], c.network, baseline.Frame{Reserved: c.reserved}); !reflect.DeepEqual(got, want) {
				t.Errorf("%s under %s: got %v, want %v", c.name, name, got, want)
			}
		}
	}
}

// With perfect links and two channels, the lone flows have the least plain
// laxity. But the gateway has three packets due in three slots, so one of those
// must go at once.
func TestCLLFCountsConflicts(t *testing.T) {
	n := synth.Network{Gateway: "gw", MinLinkQuality: 1, Channels: []synth.Channel{11, 12}}
	add := func(name, from, to string, deadline synth.Slots) {
		n.Links = append(n.Links, synth.Link{A: from, B: to})
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: from, To: to, Path: []string{from, to}, Period: 10, Deadline: deadline})
	}
	add("lone1", "p", "q", 2)
	add("lone2", "r", "s", 2)
	add("hub1", "x", "gw", 3)
	add("hub2", "y", "gw", 3)
	add("hub3", "z", "gw", 3)
	want := map[string]synth.Slots{"lone1": 1, "lone2": 2, "hub1": 1, "hub2": 2, "hub3": 3}
	if got := responses(t, baseline.CLLF, n, baseline.Frame{}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := baseline.FCP(n, baseline.Frame{}); !errors.As(err, new(*baseline.Miss)) {
		t.Errorf("in priority order: got %v, want a miss", err)
	}
}

// The paper fits 25 flows in a star at 0.7, under either baseline.
func TestStar(t *testing.T) {
	for name, plan := range planners {
		n := synth.Network{Gateway: "gw"}
		for i := range 26 {
			node := string(rune('a' + i))
			n.Links, n.Flows = append(n.Links, synth.Link{A: "gw", B: node}), append(n.Flows, up(node, 100))
		}
		_, err := plan(n, baseline.Frame{})
		if miss, ok := errors.AsType[*baseline.Miss](err); !ok || *miss != (baseline.Miss{Flow: "z", Node: "gw"}) {
			t.Errorf("%s with 26 flows: got %v", name, err)
		}
		n.Flows = n.Flows[:25]
		if got := responses(t, plan, n, baseline.Frame{})["y"]; got != 100 {
			t.Errorf("%s: the last of 25 flows responds in %d slots", name, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	hopeless := fork(up("b", 100))
	hopeless.MinLinkQuality = 1e-9
	for name, plan := range planners {
		if _, err := plan(hopeless, baseline.Frame{}); !errors.As(err, new(*baseline.Miss)) {
			t.Errorf("%s over hopeless links: got %v", name, err)
		}
		for _, frame := range []baseline.Frame{{Cycle: 30}, {Reserved: []synth.Reserved{{Slot: 20}}}} {
			if _, err := plan(fork(up("a", 20)), frame); err == nil {
				t.Errorf("%s took %+v", name, frame)
			}
		}
	}
}
