package synth_test

import (
	"errors"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func mustNotFit(t *testing.T, n synth.Network, o synth.Options) *synth.Unschedulable {
	t.Helper()
	var late *synth.Unschedulable
	if _, err := synth.Plan(n, o); !errors.As(err, &late) {
		t.Fatalf("got %v, want unschedulable", err)
	}
	return late
}

func TestRemedies(t *testing.T) {
	tight, brief, hopeless, hopelessAll := star(1, 0.7), star(1, 0.7), star(2, 0.7), star(5, 1e-6)
	tight.Flows[0].Deadline = 3
	brief.Flows[0].Period = 2
	hopeless.Links[1].MinQuality = 1e-6
	halfHopeless := star(4, 0.7)
	halfHopeless.Links[2].MinQuality, halfHopeless.Links[3].MinQuality = 1e-6, 1e-6
	reserved := synth.Options{Reserved: []synth.Reserved{{Slot: 1}}}
	for _, c := range []struct {
		network      synth.Network
		options      synth.Options
		flow, remedy string
	}{
		{tight, synth.Options{Planner: synth.Paper}, "f0", `give flow "f0" a deadline of 50ms`},
		{brief, synth.Options{Planner: synth.Paper}, "f0", `give flow "f0" a period and deadline of 40ms`},
		{brief, reserved, "f0", `give flow "f0" a period and deadline of 80ms`},
		{star(70, 0.7), synth.Options{Planner: synth.Paper}, "f58", "multiply every period and deadline by 1.25"},
		{hopeless, synth.Options{Planner: synth.Paper}, "f1", `remove flow "f1"`},
		{halfHopeless, synth.Options{Planner: synth.Paper}, "f2", `remove the flows after "f1", keeping 2 of 4`},
		{hopelessAll, synth.Options{Planner: synth.Paper}, "f0", "no longer deadline, longer period or shorter list of flows that was tried would fit"},
	} {
		late := mustNotFit(t, c.network, c.options)
		if remedy := late.Remedy(); late.Flow != c.flow || late.Node != "gw" || remedy != c.remedy {
			t.Errorf("got %v and %q, want %s at gw and %q", late, remedy, c.flow, c.remedy)
		}
	}
}

func TestRemedyForAsksTheCaller(t *testing.T) {
	n := star(70, 0.7)
	got := mustNotFit(t, n, synth.Options{Planner: synth.Paper}).RemedyFor(n, func(n synth.Network) bool {
		_, err := synth.Plan(n, synth.Options{Planner: synth.Sched})
		return err == nil
	})
	if want := "multiply every period and deadline by 3"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBottleneckMayBeARelay(t *testing.T) {
	n := line("gw", "relay", "leaf")
	for _, name := range []string{"f0", "f1", "f2", "f3"} {
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: "leaf", To: "gw", Period: 35})
	}
	if late := mustNotFit(t, n, synth.Options{Planner: synth.Sched}); late.Flow != "f3" || late.Node != "relay" {
		t.Errorf("got %v, want f3 at relay", late)
	}
}

func TestRemediesForManyFlowsAreFew(t *testing.T) {
	n := star(900, 0.7)
	for i := range n.Flows {
		n.Flows[i].Period = 5
	}
	n.Flows[0].Period = day
	tries := 0
	got := mustNotFit(t, n, synth.Options{}).RemedyFor(n, func(n synth.Network) bool {
		tries++
		_, err := synth.Plan(n, synth.Options{})
		return err == nil
	})
	if want := "multiply every period and deadline by 500, up to 24h0m0s"; got != want || tries != 1 {
		t.Errorf("got %q after %d tries, want %q", got, tries, want)
	}
}
