package sim

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestAMeshRunsWithOneNodeOfProtocol1(t *testing.T) {
	for seed := range uint64(4) {
		n := mixedSite(t, seed+1)
		old := n.Flows[0].From
		r := until(t, start(t, Config{Network: n, Seed: seed + 1, Protocol1: []string{old}}), 4*time.Minute)
		keptPromises(t, r)
		if r.Status.FlowsRunning != len(n.Flows) {
			t.Errorf("seed %d: %d flows run", seed+1, r.Status.FlowsRunning)
		}
		for _, node := range r.Nodes {
			if node.Parent != "" && (node.Protocol == 1) != (node.Name == old) {
				t.Errorf("seed %d: %s is said to speak protocol %d", seed+1, node.Name, node.Protocol)
			}
		}
	}
}

func TestANodeOfProtocol1JoinsAndIsRemovedFromARunningMesh(t *testing.T) {
	n := chain()
	n.Flows[0].From, n.Flows[1].To = "b", "b"
	without := n
	without.Links = n.Links[:2]
	r := start(t, Config{Network: n, Seed: 1, LinkQuality: 0.95, Protocol1: []string{"c"}, Events: []Event{
		{Kind: PowerOff, Node: "c"}, {At: time.Minute, Kind: PowerOn, Node: "c"}, {At: 4 * time.Minute, Kind: Reload, Network: without},
	}})
	for _, stage := range []struct {
		end      time.Duration
		protocol int
	}{{time.Minute, 2}, {4 * time.Minute, 1}, {6 * time.Minute, 2}} {
		got := until(t, r, stage.end)
		if keptPromises(t, got); got.Status.Protocol != stage.protocol || got.Status.FlowsRunning != 2 {
			t.Errorf("after %v: %+v", stage.end, got.Status)
		}
	}
	if got := r.Report(); got.Flows[0].LongestGapS > 3 || len(eventsOf(got, telemetry.NodeLoss)) > 0 {
		t.Errorf("got %+v and the losses %+v", got.Flows[0], eventsOf(got, telemetry.NodeLoss))
	}
}
