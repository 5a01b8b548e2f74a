package agent

import (
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

func TestThePublishedPolicyIsOneCycle(t *testing.T) {
	n := synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "pump"}}, Flows: []synth.Flow{
		{Name: "fast", From: "pump", To: "gw", Period: 100}, {Name: "slow", From: "pump", To: "gw", Period: 6000},
	}, Channels: []synth.Channel{11, 15, 20, 25}}
	layered, err := synth.Plan(n, synth.Options{Cycles: []synth.Slots{100, 6000}})
	if err != nil || len(layered.Layers) != 1 {
		t.Fatalf("got %+v, %v", layered, err)
	}
	var a agent
	blacklisted := n
	blacklisted.Channels = []synth.Channel{11, 12, 15, 20, 25}
	a.active.Store(&plannedPolicy{ctl.Policy{Version: 3, Channels: []int{11, 15, 20, 25}, Policy: *layered}, blacklisted})
	p := a.publishedPolicy()
	if err := synth.Verify(n, &p.Policy); err != nil || p.Version != 3 || p.Format != synth.PolicyFormat || p.Slots != 6000 {
		t.Errorf("got version %d of format %d with %d slots, %v", p.Version, p.Format, p.Slots, err)
	}
}
