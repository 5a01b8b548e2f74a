package agent

import (
	"math"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

func TestBoundWithMissesIsExactForOneHop(t *testing.T) {
	got, want := boundWithMisses(1-math.Pow(0.3, 4), 0.7, 0.05, 4), 1-math.Pow(1-0.7*0.95, 4)
	if math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestMarginIsLostAndRestoredOnce(t *testing.T) {
	n := synth.Network{Gateway: "gw", MinLinkQuality: 0.7}.WithDefaults()
	p := &synth.Policy{Flows: []synth.PlannedFlow{{Name: "near", Path: []string{"a", "gw"}}, {Name: "far", Path: []string{"a", "b"}}}}
	for range 4 {
		p.Entries = append(p.Entries, synth.Entry{Service: []synth.Service{{Flow: "near"}}}, synth.Entry{Service: []synth.Service{{Flow: "far"}}})
	}
	flows := []telemetry.Flow{{Name: "near", Bound: 0.9919, Reliability: 0.99, Guaranteed: true}, {Name: "far", Bound: 0.9919, Reliability: 0.99, Guaranteed: true}}
	var m margins
	// The margin lasts to a rate of 2.3%. Steps are 20 s apart.
	for i, step := range []struct {
		missed     uint64
		event      telemetry.EventType
		guaranteed int
	}{{22, "", 2}, {24, telemetry.MarginLost, 1}, {22, "", 1}, {24, "", 1}, {0, "", 1}, {0, "", 1}, {0, telemetry.MarginRestored, 2}, {0, "", 2}} {
		var event telemetry.EventType
		for _, e := range m.judge(n, p, flows, telemetry.Timing{Served: 1000 - step.missed, Missed: step.missed}, slotclock.ASN(i*2000)) {
			event += e.Type
		}
		shown, guaranteed := withdraw(flows, func(flow string) string { return m.eaten[flow].reason })
		if event != step.event || guaranteed != step.guaranteed || shown[0].Guaranteed == strings.Contains(shown[0].Reason, "missed 24 of 1000") {
			t.Errorf("step %d: event %q, flows %+v", i, event, shown)
		}
	}
}

func TestTheDemoShrugsOffAMissedSlot(t *testing.T) {
	n, err := netfile.Load("../internal/sim/demo/plant.yaml")
	if err != nil {
		t.Fatal(err)
	}
	p, err := compile.Preview(n, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var flows []telemetry.Flow
	for i, f := range n.Flows {
		flows = append(flows, telemetry.Flow{Name: f.Name, Bound: p.Flows[i].Bound, Reliability: f.Reliability})
	}
	var m margins
	if events := m.judge(n, p, flows, telemetry.Timing{Served: 1344, Missed: 1}, 0); len(events) > 0 {
		t.Errorf("got %+v", events)
	}
}

func TestExposureCountsEveryLayer(t *testing.T) {
	entry := func(flow string, trip int) synth.Entry {
		return synth.Entry{Service: []synth.Service{{Flow: flow, Instance: trip}}}
	}
	p := &synth.Policy{
		Flows:   []synth.PlannedFlow{{Name: "fast", Path: []string{"a", "gw"}}, {Name: "slow", Path: []string{"b", "gw"}}},
		Entries: []synth.Entry{entry("fast", 0)},
		Layers:  []synth.Layer{{Entries: []synth.Entry{entry("slow", 0), entry("slow", 1), entry("slow", 1)}}},
	}
	if got := exposureOf(p, "gw"); got["fast"] != 1 || got["slow"] != 2 {
		t.Errorf("got %v", got)
	}
}
