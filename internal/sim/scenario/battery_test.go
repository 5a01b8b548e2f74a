package scenario

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// batterySite has 41 nodes, all but the gateway on batteries, and a sample a minute from each.
func batterySite(seed uint64) *trial {
	t := &trial{Config: sim.Config{Seed: seed, LinkQuality: 0.85}}
	t.Network, t.err = site.Generate(site.Small, seed)
	for i, n := range t.Network.Nodes {
		t.Network.Nodes[i].Battery = n.Name != t.Network.Gateway
	}
	t.Network = withMeters(t.Network)
	return t
}

// radioOn returns, in percent, the most that a leaf's and a relay's radio was on between two reports.
func radioOn(from, to sim.Report) (leaf, relay float64) {
	relays := map[string]bool{}
	for _, n := range to.Nodes {
		relays[n.Parent] = true
	}
	for _, f := range to.Guarantees {
		for _, name := range f.Path[min(1, len(f.Path)):] {
			relays[name] = true
		}
	}
	for i, n := range to.Nodes {
		on := n.RadioOn * to.Seconds
		if from.Seconds > 0 {
			on -= from.Nodes[i].RadioOn * from.Seconds
		}
		if on *= 100 / (to.Seconds - from.Seconds); relays[n.Name] {
			relay = max(relay, on)
		} else {
			leaf = max(leaf, on)
		}
	}
	return leaf, relay
}

// batteryLife runs an hour from power-on and an hour more, then an hour with the gateway off, and then brings it back.
func batteryLife(t *trial) {
	t.start(sim.Event{At: 2 * time.Hour, Kind: sim.PowerOff, Node: t.Network.Gateway}, sim.Event{At: 3 * time.Hour, Kind: sim.PowerOn, Node: t.Network.Gateway})
	allRun := func(r sim.Report) bool { return !r.GatewayOff && r.Status.FlowsRunning == r.Status.Flows }
	t.note("running-s", t.await(0, 29*time.Minute, allRun))
	leaf, relay := radioOn(sim.Report{}, t.until(30*time.Minute))
	t.note("first-30m-leaf-%", leaf)
	t.note("first-30m-relay-%", relay)
	settled := t.until(time.Hour)
	running := t.until(2*time.Hour - time.Second)
	leaf, relay = radioOn(settled, running)
	lost, _ := loss(settled, running)
	t.note("leaf-%", leaf)
	t.note("relay-%", relay)
	t.note("loss-%", lost)
	t.note("wrong-verdicts", t.count(0, telemetry.LinkViolation, telemetry.NodeLoss, telemetry.GuaranteeWithdrawn))
	life := never
	for _, n := range running.Nodes {
		if n.LifeYears > 0 {
			life = min(life, n.LifeYears)
		}
	}
	t.score("least-life-years", life)
	leaf, relay = radioOn(running, t.until(3*time.Hour-time.Second))
	t.note("gateway-off-%", max(leaf, relay))
	t.until(3*time.Hour + time.Second)
	t.note("back-s", t.await(3*time.Hour, 2*time.Hour, allRun))
}

func BenchmarkBatteries(b *testing.B) {
	trials := make([]*trial, *seeds)
	for b.Loop() {
		onEveryCore(len(trials), func(i int) {
			trials[i] = batterySite(*firstSeed + uint64(i))
			batteryLife(trials[i])
			trials[i].run = nil
		})
	}
	summarize(b, trials)
}
