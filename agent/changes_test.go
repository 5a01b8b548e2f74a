package agent

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

func TestChangesNamePowerCapacityAndMemory(t *testing.T) {
	old := synth.Network{Gateway: "gw", Nodes: []synth.Node{{Name: "tank", Battery: true, Memory: 4096}}}
	next := synth.Network{Gateway: "gw", Nodes: []synth.Node{{Name: "tank", Battery: true, CapacityMAh: 220}}, Power: synth.Power{RadioMA: 16, SleepUA: 3}}
	want := []ctl.Change{
		{Kind: "setting", Name: "power.radio_ma", Detail: "6.5 becomes 16"},
		{Kind: "node", Name: "tank", Detail: "capacity_mah none becomes 220; memory 4096 becomes none"},
	}
	if got := changes(old, next); !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestChangesNameBundlingBackupAndAutoPhase(t *testing.T) {
	old := synth.Network{Gateway: "gw", Flows: []synth.Flow{{Name: "level", From: "tank", To: "gw", Period: 100}}}
	next := old
	next.Bundling, next.NoBackup, next.Flows = synth.BundlingOn, true, slices.Clone(old.Flows)
	next.Flows[0].AutoPhase = true
	want := []ctl.Change{
		{Kind: "setting", Name: "bundling", Detail: "auto becomes on"},
		{Kind: "setting", Name: "backup", Detail: "auto becomes off"},
		{Kind: "flow", Name: "level", Detail: "phase 0s becomes auto"},
	}
	if got := changes(old, next); !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}
