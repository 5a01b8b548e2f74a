package main

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/synth"
)

func layeredPolicy() *synth.Policy {
	return &synth.Policy{Slots: 100, Reserved: make([]synth.Reserved, 4), Layers: []synth.Layer{{Slots: 1000}, {Slots: 6000}}}
}

func TestSynthShowsTheCostsThatItHas(t *testing.T) {
	n := synth.Network{Gateway: "gw", Nodes: []synth.Node{{Name: "tank", Battery: true, CapacityMAh: 220}}, Power: synth.Power{RadioMA: 16}}.WithDefaults()
	for want, costs := range map[string]map[string]compile.Cost{
		`ALARMS IN
tank  battery  0.0%        -
`: nil,
		`ALARMS IN  MEMORY
tank  battery  0.0%        -                 312 B
`: {"tank": {Memory: 312}},
		`ALARM  MEMORY  RADIO ON  MEAN CURRENT  LIFE
tank  battery  0.0%        -      312 B   0.25%     43.0 µA       0.58 y
gw    mains    0.0%        -      -       -         -             -
Assumes 16 mA on air, 3 µA asleep, 1 µC a wake-up, 2400 mAh or the node's own.

`: {"tank": {Memory: 312, RadioOn: 0.0025, MeanUA: 43, LifeYears: 0.584}},
	} {
		var out strings.Builder
		if err := printPolicy(&out, &compile.Draft{Plan: layeredPolicy(), Costs: costs}, n); err != nil || !strings.Contains(out.String(), want) {
			t.Errorf("want\n%s\ngot %v and\n%s", want, err, &out)
		}
	}
}

func TestEveryCommandNamesEachCycle(t *testing.T) {
	p := layeredPolicy()
	var planned strings.Builder
	if err := printPolicy(&planned, &compile.Draft{Plan: p}, synth.Network{Gateway: "gw"}.WithDefaults()); err != nil {
		t.Fatal(err)
	}
	for want, got := range map[string]string{
		"in cycles of 1s, 10s and 1m0s.\nThe mesh keeps 4 slots in every 1s and": planned.String(),
		"cycles of 100, 1000 and 6000 slots":                                     cyclesInSlots(p),
		"1s, 10s and 1m0s, in slots of 10ms; 4 of every 100 kept":                policyText(ctl.Policy{SlotMS: 10, Policy: *p}),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
}
