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
