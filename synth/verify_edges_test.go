package synth_test

import (
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// Each rule is tried on both sides of its edge, at every phase, so that the
// edge also falls on the cycle's end.

// twoHops is a flow from b through a to the gateway, with a deadline of 6 slots
// and one entry for each hop, at the given ages.
func twoHops(phase, first, second synth.Slots) (synth.Network, *synth.Policy) {
	const cycle = 10
	n := line("gw", "a", "b")
	n.Channels, n.MinLinkQuality = []synth.Channel{11, 12}, 0.9
	n.Flows = []synth.Flow{{Name: "up", From: "b", To: "gw", Period: cycle, Phase: phase, Deadline: 6, Reliability: 0.8}}
	p := &synth.Policy{
		Format: 1, Slots: cycle,
		Flows: []synth.PlannedFlow{{Name: "up", Path: []string{"b", "a", "gw"}, Period: cycle, Phase: phase, Deadline: 6, Bound: 0.81, Response: second + 1}},
		Entries: []synth.Entry{
			{Slot: (phase + first) % cycle, Coordinator: "a", Service: []synth.Service{{Flow: "up"}}},
			{Slot: (phase + second) % cycle, Offset: 1, Coordinator: "gw", Service: []synth.Service{{Flow: "up", Hop: 1}}},
		},
	}
	if e := p.Entries; e[0].Slot > e[1].Slot {
		e[0], e[1] = e[1], e[0]
	}
	return n, p
}

func TestVerifyAllowsTheLastSlotOfADeadlineAndNoMore(t *testing.T) {
	for phase := range synth.Slots(10) {
		if err := synth.Verify(twoHops(phase, 0, 5)); err != nil {
			t.Errorf("phase %d: %v", phase, err)
		}
		wantViolation(t, synth.Verify(twoHops(phase, 0, 6)), "served 7 slots after its release, past its deadline of 6")
	}
}

func TestVerifyAllowsAHopRightAfterTheLastAndNoSooner(t *testing.T) {
	for phase := range synth.Slots(10) {
		if err := synth.Verify(twoHops(phase, 2, 3)); err != nil {
			t.Errorf("phase %d: %v", phase, err)
		}
		wantViolation(t, synth.Verify(twoHops(phase, 2, 2)), "hop 1 of instance 0 starts before an earlier hop has ended")
	}
}

func TestVerifyRefusesAnEntryInTheSlotBeforeTheRelease(t *testing.T) {
	for phase := range synth.Slots(10) {
		wantViolation(t, synth.Verify(twoHops(phase, 9, 3)), "served 10 slots after its release")
	}
}

func TestVerifyRefusesATargetJustAboveTheBound(t *testing.T) {
	n, p := twoHops(0, 0, 1)
	n.Flows[0].Reliability = 0.81
	if err := synth.Verify(n, p); err != nil {
		t.Error(err)
	}
	n.Flows[0].Reliability += 1e-9
	wantViolation(t, synth.Verify(n, p), "has a bound of 0.81, below the target")
}

func TestVerifyRefusesTheSlotAfterTheCycle(t *testing.T) {
	n, p := twoHops(0, 0, 1)
	p.Entries[1].Slot = p.Slots
	wantViolation(t, synth.Verify(n, p), "its entry is outside the cycle")
}

// Nothing but these checks bounds the timing of a flow that the network does not declare.
func TestVerifyRefusesAControlFlowThatOutlastsItsPeriod(t *testing.T) {
	n, p := twoHops(0, 0, 1)
	f := &p.Flows[0]
	n.Flows, f.Control, f.Deadline = nil, true, 10
	if err := synth.Verify(n, p); err != nil {
		t.Error(err)
	}
	f.Deadline = 11
	wantViolation(t, synth.Verify(n, p), "its deadline of 11 slots is outside its period")
	f.Deadline, f.Phase = 10, 10
	wantViolation(t, synth.Verify(n, p), "its phase of 10 slots is outside its period")
}
