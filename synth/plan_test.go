package synth_test

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestStarCapacity(t *testing.T) {
	for floor, row := range map[float64][]int{
		0.7: {25, 41, 52, 58, 60, 62, 63, 63},
		0.6: {16, 32, 41, 48, 49, 50, 51, 52},
	} {
		for i, flows := range row {
			o := synth.Options{Planner: synth.Paper, ServiceList: i + 1}
			mustPlan(t, star(flows, floor), o)
			if _, err := synth.Plan(star(flows+1, floor), o); !errors.As(err, new(*synth.Unschedulable)) {
				t.Errorf("floor %v, list %d: %d flows gave %v, want unschedulable", floor, i+1, flows+1, err)
			}
		}
	}
}

func TestPolicyFile(t *testing.T) {
	for _, c := range []struct {
		network synth.Network
		options synth.Options
		want    string
	}{
		{synth.Network{Gateway: "gw"}, synth.Options{Planner: synth.Paper}, `{"format":1,"slots":1,"flows":[],"reserved":[],"entries":[]}`},
		{star(1, 0.99), synth.Options{Reserved: []synth.Reserved{{Slot: 0, Kind: "flood"}}}, `{"format":1,"slots":100,"flows":[` +
			`{"name":"f0","path":["n0","gw"],"period_slots":100,"phase_slots":0,"deadline_slots":100,"reliability_bound":0.99,"response_slots":2}],` +
			`"reserved":[{"slot":0,"kind":"flood"}],` +
			`"entries":[{"slot":1,"offset":0,"coordinator":"gw","service":[{"flow":"f0","instance":0,"hop":0}]}]}`},
	} {
		if got, err := json.Marshal(mustPlan(t, c.network, c.options)); err != nil || string(got) != c.want {
			t.Errorf("got %s, %v\nwant %s", got, err, c.want)
		}
	}
}

func TestSchedSharesNothing(t *testing.T) {
	p := mustPlan(t, star(25, 0.7), synth.Options{Planner: synth.Sched})
	for i, f := range p.Flows {
		if f.Bound != 0.9919 || int(f.Response) != 4*(i+1) {
			t.Errorf("got %+v, want four slots of its own", f)
		}
	}
}

func TestTightDeadlineFitsAtEveryPhase(t *testing.T) {
	for phase := range synth.Slots(100) {
		n := star(1, 0.7)
		n.Flows[0].Phase, n.Flows[0].Deadline = phase, 4
		if f := mustPlan(t, n, synth.Options{Planner: synth.Paper}).Flows[0]; f.Bound != 0.9919 {
			t.Errorf("phase %d: bound %v", phase, f.Bound)
		}
	}
}

func TestACommonPhaseCostsNoCapacity(t *testing.T) {
	for _, phase := range []synth.Slots{1, 50, 99} {
		n := star(58, 0.7)
		for i := range n.Flows {
			n.Flows[i].Phase = phase
		}
		mustPlan(t, n, synth.Options{Planner: synth.Paper})
	}
}

// Each flow needs all ten slots of its period, so one is always part served.
func TestACycleWithNoIdleSlot(t *testing.T) {
	n := line("gw", "a", "b", "c")
	n.Flows = []synth.Flow{
		{Name: "near", From: "a", To: "gw", Period: 10, Phase: 3, Reliability: 0.99999},
		{Name: "far", From: "c", To: "b", Period: 10, Phase: 8, Reliability: 0.99999, Path: []string{"c", "b"}},
	}
	if p := mustPlan(t, n, synth.Options{Planner: synth.Paper}); len(p.Entries) != 20 {
		t.Errorf("got %d entries, want 20", len(p.Entries))
	}
}

func TestLinksKeepTheirOwnFloors(t *testing.T) {
	n := line("gw", "a", "b")
	n.Links[0].MinQuality = 1
	n.Flows = []synth.Flow{{Name: "f", From: "b", To: "gw", Period: 100}}
	if f := mustPlan(t, n, synth.Options{Planner: synth.Paper}).Flows[0]; f.Bound != 0.99757 || f.Response != 6 {
		t.Errorf("got %+v, want five tries at 0.7 and one at 1", f)
	}
}

func TestPriorityOrder(t *testing.T) {
	n := line("gw", "a", "b")
	n.Flows = []synth.Flow{
		{Name: "report/a", From: "a", To: "gw", Period: 100, Deadline: 90, Control: true, Priority: new(-1)},
		{Name: "near", From: "a", To: "gw", Period: 100},
		{Name: "far", From: "b", To: "gw", Period: 100},
		{Name: "urgent", From: "a", To: "gw", Period: 100, Deadline: 50},
		{Name: "second", From: "a", To: "gw", Period: 100, Priority: new(7)},
		{Name: "first", From: "a", To: "gw", Period: 200, Priority: new(0)},
	}
	var got []string
	for _, f := range mustPlan(t, n, synth.Options{Planner: synth.Paper}).Flows {
		got = append(got, f.Name)
	}
	if want := []string{"first", "second", "urgent", "far", "near", "report/a"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCoordinatorsKeepOffsetsOfTheirOwn(t *testing.T) {
	n := line("gw", "a", "b", "c")
	n.Flows = []synth.Flow{{Name: "f", From: "c", To: "gw", Period: 100}}
	want := map[string]int{"b": 0, "a": 2, "gw": 4}
	p := mustPlan(t, n, synth.Options{Planner: synth.Paper})
	for _, e := range p.Entries {
		// Slot 4 and the next cycle's slot 0 are 96 apart, a multiple of 16.
		if closing := e.Slot%5 == 4; (e.Offset != want[e.Coordinator]) != closing {
			t.Errorf("%+v: want offset %d, but for the last entry", e, want[e.Coordinator])
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, o := range map[string]synth.Options{
		`unknown planner "x"`: {Planner: "x"},
		"list of 1, not 2":    {Planner: synth.Sched, ServiceList: 2},
		"list of 11":          {Planner: synth.Paper, ServiceList: 11},
		"list of 13":          {ServiceList: 13},
		"list of -1":          {ServiceList: -1},
		"cycle of 150":        {Cycle: 150},
		"cycle of -100":       {Cycle: -100},
		"cycle of 60100":      {Cycle: 60100},
		"slot 100 is outside": {Reserved: []synth.Reserved{{Slot: 100}}},
		"reserved twice":      {Reserved: []synth.Reserved{{Slot: 3}, {Slot: 4}, {Slot: 3}}},
	} {
		if _, err := synth.Plan(star(1, 0.7), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
