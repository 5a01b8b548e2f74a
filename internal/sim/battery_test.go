package sim

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/synth"
)

func loneBattery() synth.Network {
	n := oneLink(0.7, minute)
	n.Nodes = []synth.Node{{Name: "n1", Battery: true}}
	return n
}

func radioOn(r Report, name string) float64 {
	for _, n := range r.Nodes {
		if n.Name == name {
			return n.RadioOn
		}
	}
	return 1
}

func TestABatteryNodeSleepsBetweenItsSamples(t *testing.T) {
	for seed := range uint64(8) {
		r := until(t, start(t, Config{Network: loneBattery(), Seed: seed + 1}), time.Hour)
		keptPromises(t, r)
		if on := radioOn(r, "n1"); on > 0.003 || r.Flows[0].Released < 55 {
			t.Errorf("seed %d: on for %.2f%% of the time, for %+v", seed+1, 100*on, r.Flows[0])
		}
	}
}

func TestABatteryNodeBacksOffWithoutAGateway(t *testing.T) {
	for seed := range uint64(8) {
		r := start(t, Config{Network: loneBattery(), Seed: seed + 1, Events: []Event{
			{At: time.Minute, Kind: PowerOff, Node: "gw"}, {At: time.Hour, Kind: PowerOn, Node: "gw"},
		}})
		if on := radioOn(until(t, r, time.Hour-time.Second), "n1"); on > 0.01 {
			t.Errorf("seed %d: on for %.2f%% of the time", seed+1, 100*on)
		}
		if back := until(t, r, 2*time.Hour); back.Status.FlowsRunning != 1 {
			t.Errorf("seed %d: an hour after the gateway's return: %+v", seed+1, back.Guarantees)
		}
	}
}

func TestTheEstimatedCurrentIsNearTheSimulatedOne(t *testing.T) {
	n := tree(13, 3, 13, minute, synth.Node{Battery: true})
	r := start(t, Config{Network: n, Seed: 1})
	settled, end := until(t, r, 20*time.Minute), until(t, r, time.Hour)
	power := n.Power.WithDefaults()
	for i, node := range end.Nodes {
		if node.Name == n.Gateway {
			continue
		}
		on := (node.RadioOn*end.Seconds - settled.Nodes[i].RadioOn*settled.Seconds) / (end.Seconds - settled.Seconds)
		if drawn := power.SleepUA + 1000*power.RadioMA*on; on > 0.01 || drawn > 1.1*node.MeanCurrentUA || drawn < 0.5*node.MeanCurrentUA {
			t.Errorf("%s is on for %.2f%%, which draws %.1f µA, and the estimate is %.1f", node.Name, 100*on, drawn, node.MeanCurrentUA)
		}
	}
}
