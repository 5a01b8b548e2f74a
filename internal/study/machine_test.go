package study

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

func TestMachineRunsLayersAndTripsThatOutlastTheirCycle(t *testing.T) {
	entry := func(slot synth.Slots, flow string, hop int) synth.Entry {
		return synth.Entry{Slot: slot, Service: []synth.Service{{Flow: flow, Hop: hop}}}
	}
	p := &synth.Policy{
		Slots: 10, Entries: []synth.Entry{entry(0, "fast", 0), entry(1, "fast", 0)},
		Layers: []synth.Layer{{Slots: 20, Entries: []synth.Entry{entry(2, "slow", 1), entry(19, "slow", 0)}}},
		Flows: []synth.PlannedFlow{
			{Name: "fast", Path: []string{"a", "gw"}, Period: 10},
			{Name: "slow", Path: []string{"b", "a", "gw"}, Period: 40, Trip: synth.Trip{Layer: 1, Period: 20, Phase: 19}},
		},
	}
	m, r := newMachine(capacity.Plan{Flows: p.Flows, Policy: p}), rand.New(rand.NewPCG(1, 1))
	if got := m.execute(r, 1, 3); got != (Delivered{1, 1}) {
		t.Errorf("perfect links gave %+v", got)
	}
	// Four fast packets arrive with a chance of 3/4 for each slow one at 1/4.
	if got := m.execute(r, 0.5, 20_000); math.Abs(got.All-0.65) > 0.01 || math.Abs(got.Worst-0.25) > 0.01 {
		t.Errorf("even links gave %+v", got)
	}
}
