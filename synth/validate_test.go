package synth_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// wantFaults matches the faults, in order, by their beginnings.
func wantFaults(t *testing.T, err error, want ...string) {
	t.Helper()
	var faults synth.Faults
	if !errors.As(err, &faults) || len(faults) != len(want) {
		t.Fatalf("want %d faults, got:\n%v", len(want), err)
	}
	for i, f := range faults {
		if !strings.HasPrefix(f.String(), want[i]) {
			t.Errorf("got %s\nwant %s", f, want[i])
		}
	}
}

func TestValidateReportsEveryFault(t *testing.T) {
	n := synth.Network{
		Name: "a\x1b[2J", Gateway: "gw", Channels: []synth.Channel{11, 27, 11},
		Nodes: []synth.Node{{Name: "pump-3", EUI64: 1}, {Name: "pump-3"}, {Name: "spare", EUI64: 1}, {Name: " "}},
		Links: []synth.Link{
			{A: "gw", B: "pump-3"}, {A: "pump-3", B: "gw"}, {A: "gw", B: "gw"},
			{A: "gw", B: "x\n", Quality: math.NaN(), MinQuality: 1.5}, {A: "gw", B: "weak", Quality: 0.5},
		},
		Flows: []synth.Flow{
			{Name: "f", From: "Pump3", To: "weak", Period: 10, Deadline: 11, Phase: 10},
			{Name: "f", From: "gw", To: "gw", Reliability: 1, Payload: 128},
			{Name: "report/x", From: "pump-3", To: "gw", Period: 10, Deadline: -1, Path: []string{"pump-3", "spare", "spare"}},
		},
	}
	for _, err := range []error{n.Validate(), n.WithDefaults().Validate()} {
		wantFaults(t, err,
			`name: the name "a\x1b[2J" contains a control character`,
			"channels: channel 27 is out of range", "channels: duplicate channel 11",
			"nodes[1].name: duplicate", "nodes[2].eui64: duplicate", "nodes[3].name: a name is required",
			"links[1].a: duplicate", `links[2].b: the link joins node "gw" to itself`,
			"links[3].b: the name", "links[3].quality: NaN", "links[3].min_quality: 1.5",
			`flows[0].from: unknown node "Pump3": it is in neither nodes nor links; did you mean "pump-3"?`,
			`flows[0].to: unreachable node "weak"`, "flows[0].deadline: deadline 110ms is past the period of 100ms", "flows[0].phase:",
			"flows[1].name: duplicate", "flows[1].to: the flow starts and ends", "flows[1].period:", "flows[1].reliability:", "flows[1].payload:",
			"flows[2].name: names that start with", "flows[2].path: the path must start", "flows[2].path: no link",
			`flows[2].path: the path has node "spare" twice`, "flows[2].deadline:",
		)
	}
	wantFaults(t, synth.Network{Slot: -1, MinLinkQuality: 70}.Validate(), "gateway:", "slot:", "min_link_quality:")
}

func TestANetworkWithNoLinksIsLeftToPlan(t *testing.T) {
	n := star(1, 0.7)
	n.Links = nil
	if err := n.Validate(); err != nil {
		t.Fatal(err)
	}
	_, err := synth.Plan(n, synth.Options{})
	wantFaults(t, err, `flows[0].from: unreachable node "n0"`)
}

func TestLimits(t *testing.T) {
	wantFaults(t, star(synth.MaxFlows+1, 0.7).Validate(), "nodes: 2002 nodes pass", "flows: 2001 flows pass")
	n := star(6, 0.7)
	for i := range n.Flows {
		n.Flows[i].Period = 1
	}
	_, err := synth.Plan(n, synth.Options{Cycle: synth.MaxCycle})
	wantFaults(t, err, "flows: a cycle of 60000 slots holds 360000 hop instances")
	n.Flows[0].Period = synth.MaxCycle
	if late := mustNotFit(t, n, synth.Options{}); late.Node != "gw" {
		t.Errorf("got %v, want the gateway as the bottleneck", late)
	}
	n.Flows[0].Period = day + 1
	wantFaults(t, n.Validate(), "flows[0].period: period 24h0m0.01s is past the limit of 24h0m0s")
}

func TestMemoryAndPowerAreChecked(t *testing.T) {
	n := star(2, 0.7)
	n.Nodes = []synth.Node{{Name: "n0", Memory: 511, CapacityMAh: math.NaN()}, {Name: "n1", Memory: 512, CapacityMAh: 1e6}}
	n.Power = synth.Power{RadioMA: -1, SleepUA: math.Inf(1), WakeUC: 1e7, CapacityMAh: 2e6}
	wantFaults(t, n.Validate(), "nodes[0].memory:", "nodes[0].capacity_mah:", "power.radio_ma:", "power.sleep_ua:", "power.wake_uc:", "power.capacity_mah:")
}
