package doctor

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

func healthy() ctl.Snapshot {
	return ctl.Snapshot{
		Status: ctl.Status{Radio: ctl.RadioReady, Mesh: ctl.Mesh{Phase: telemetry.Running}, Slots: ctl.Slots{Timing: telemetry.Timing{Served: 999, Missed: 1}}},
		Links:  []ctl.Link{{A: "gw", B: "pump", Attempts: 100, PDR: 0.8, MinQuality: 0.7, DeclaredMinQuality: 0.7}},
		Flows:  []ctl.Flow{{Name: "level", State: telemetry.FlowRunning}},
		Nodes: []ctl.Node{
			{Name: "pump", State: telemetry.NodeJoined, Parent: "gw", Neighbours: 2, Protocol: 2, MemoryUsed: 900, Memory: 1000, LifeYears: 1},
			{Name: "tank", State: telemetry.NodeJoined, Parent: "gw", Neighbours: 2, MemoryUsed: 900},
		},
		Policy: ctl.Policy{Policy: synth.Policy{
			Slots: 10, Flows: []synth.PlannedFlow{{Name: "level", Path: []string{"pump", "gw"}}},
			Entries: []synth.Entry{{Coordinator: "gw", Service: []synth.Service{{Flow: "level"}}}},
		}},
	}
}

func TestEachFaultFailsItsOwnCheck(t *testing.T) {
	warn := func(kind string) func(*ctl.Snapshot, *Disk) {
		return func(s *ctl.Snapshot, _ *Disk) { s.Status.Warnings = []ctl.Warning{{Kind: kind, Text: "bad"}} }
	}
	for i, c := range []struct {
		want  string
		spoil func(*ctl.Snapshot, *Disk)
	}{
		{"", func(*ctl.Snapshot, *Disk) {}},
		{"radio", func(s *ctl.Snapshot, _ *Disk) { s.Status.Radio = ctl.RadioLost }},
		{"timing", func(s *ctl.Snapshot, _ *Disk) { s.Status.Timing.Missed = 2 }},
		{"links", func(s *ctl.Snapshot, _ *Disk) { s.Links[0].Weak = true }},
		{"links", func(s *ctl.Snapshot, _ *Disk) { s.Links[0].State = telemetry.LinkViolated }},
		{"parents", func(s *ctl.Snapshot, _ *Disk) { s.Nodes[1].Parent = "pump" }},
		{"parents", func(s *ctl.Snapshot, _ *Disk) { s.Nodes[1].State = telemetry.NodeLost }},
		{"headroom", func(s *ctl.Snapshot, _ *Disk) { s.Policy.Reserved = make([]synth.Reserved, 9) }},
		{"headroom", func(s *ctl.Snapshot, _ *Disk) { s.Flows[0].State = telemetry.FlowSuspended }},
		{"protocol", func(s *ctl.Snapshot, _ *Disk) { s.Nodes[0].Protocol = 1 }},
		{"resources", func(s *ctl.Snapshot, _ *Disk) { s.Nodes[0].LifeYears = 0.99 }},
		{"resources", func(s *ctl.Snapshot, _ *Disk) { s.Nodes[0].MemoryUsed++ }},
		{"nats", warn("uplink_down")},
		{"disk", warn("state_unsaved")},
		{"disk", func(_ *ctl.Snapshot, d *Disk) { d.Free-- }},
		{"disk", func(_ *ctl.Snapshot, d *Disk) { *d = DiskOf(t.TempDir() + "/gone") }},
		{"file", warn("network_file")},
	} {
		s, d := healthy(), Disk{Dir: "state", Free: leastFree}
		c.spoil(&s, &d)
		var failed []string
		for _, f := range Examine(s, synth.Network{Gateway: "gw"}, d) {
			if !f.Pass {
				failed = append(failed, f.Check)
			}
		}
		if got := strings.Join(failed, " "); got != c.want {
			t.Errorf("case %d: %q failed, want %q", i, got, c.want)
		}
	}
}

func TestALinkFarBelowItsFloorIsWeakBeforeAnyVerdict(t *testing.T) {
	l := ctl.Link{A: "gw", B: "pump", Attempts: 43, PDR: 0.34, MinQuality: 0.7, DeclaredMinQuality: 0.7}
	l.Rate(false)
	if got := links([]ctl.Link{l}); got.remedy == "" || got.detail != "weak: gw - pump (0.34, floor 0.70)" {
		t.Errorf("got %+v", got)
	}
}

func TestNodeChecksNameTheNodes(t *testing.T) {
	nodes := []ctl.Node{{Name: "a", Protocol: 1, LifeYears: 0.999}, {Name: "b", Protocol: 2, MemoryUsed: 95, Memory: 100}, {Name: "c", Protocol: 1}}
	if got := protocol(nodes).detail; got != "on protocol 1: a, c" {
		t.Errorf("got %q", got)
	}
	if got := resources(nodes).detail; got != "a cell lasts under a year: a (0.99 years); over 90% of memory in use: b (95 of 100 bytes)" {
		t.Errorf("got %q", got)
	}
}

func TestBusiestWeighsEachLayerByItsCycle(t *testing.T) {
	p := healthy().Policy.Policy
	p.Reserved = make([]synth.Reserved, 2)
	p.Flows = append(p.Flows, synth.PlannedFlow{Name: "slow", Path: []string{"tank", "pump"}})
	p.Layers = []synth.Layer{{Slots: 100, Entries: slices.Repeat([]synth.Entry{{Service: []synth.Service{{Flow: "slow"}}}}, 5)}}
	if node, share := busiest(p); node != "pump" || math.Abs(share-0.35) > 1e-12 {
		t.Errorf("got %s at %v", node, share)
	}
}
