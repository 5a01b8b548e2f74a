package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

// oneLink has flows that are all like f, and cross the same link.
func oneLink(sensors int, f synth.Flow) synth.Network {
	n := synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "a"}}}
	for i := range sensors {
		f.Name, f.From, f.To = fmt.Sprint("f", i), "a", n.Gateway
		n.Flows = append(n.Flows, f)
	}
	return n
}

func measureCapacity(t *testing.T, f capacityFlags, n synth.Network) capacityReport {
	t.Helper()
	cmd := newCapacityCommand()
	cmd.SetContext(t.Context())
	cmd.SetErr(io.Discard)
	report, err := f.measure(cmd, n.WithDefaults())
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestTheCapacityVerdictIsTheAgents(t *testing.T) {
	for _, c := range []struct {
		bundling synth.Bundling
		period   synth.Slots
		payload  int
		planner  capacity.Planner
		want     string
	}{
		{synth.BundlingAuto, 10, 8, capacity.Bundled, "They fit only with bundles: without, they must slow to 0."},
		{synth.BundlingOn, 10, 8, capacity.Bundled, "They fit only with bundles: without, they must slow to 0."},
		{synth.BundlingOff, 10, 8, capacity.Default, "Bundling is off: with it they would fit at "},
		{synth.BundlingAuto, 40, 8, capacity.Bundled, "That speed rests on bundles"},
		{synth.BundlingAuto, 3, 8, capacity.Bundled, "That speed rests on bundles"},
		{synth.BundlingAuto, 10, 40, capacity.Default, ""},
	} {
		n := oneLink(8, synth.Flow{Period: c.period, Payload: c.payload})
		n.Bundling = c.bundling
		report := measureCapacity(t, capacityFlags{}, n)
		verdict := report.verdict()
		if report.Verdict != c.planner || !strings.Contains(verdict, c.want) || c.want == "" && strings.Contains(verdict, "undl") {
			t.Errorf("%+v: got %s, %q", c, report.Verdict, verdict)
		}
		if _, err := compile.Shortest(n, synth.Options{}); strings.HasPrefix(verdict, "The flows fit,") != (err == nil) {
			t.Errorf("%+v: the verdict is %q, and the agent says %v", c, verdict, err)
		}
		if report.Planners[0].Bundles || report.Planners[5].Bundles != (c.want != "") {
			t.Errorf("%+v: got %+v", c, report.Planners)
		}
	}
}

func TestCapacityListsThePhasesThatThePlannerChose(t *testing.T) {
	// With one phase, both would need the same four slots.
	n := oneLink(2, synth.Flow{Period: 100, Deadline: 4, Payload: 40, AutoPhase: true})
	row := measureCapacity(t, capacityFlags{noControl: true}, n).row(capacity.Default)
	if row.Factor < 1 || !slices.ContainsFunc(row.Flows, func(f flowTiming) bool { return f.Phase > 0 }) {
		t.Errorf("got %+v", row)
	}
}
