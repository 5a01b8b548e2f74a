package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

func TestDeliveryAgreesWithTheBoundAtTheFloor(t *testing.T) {
	for _, mode := range []synth.FloodMode{synth.Staggered, synth.Concurrent} {
		for seed, planner := range []synth.Planner{synth.Paper, synth.Sched, synth.Default} {
			t.Run(fmt.Sprint(mode, " ", planner), func(t *testing.T) {
				t.Parallel()
				cfg := Config{Network: mixedSite(t, uint64(seed)), Options: synth.Options{Planner: planner}, Seed: 7}
				// With margin or backups there would be too few losses to show that a bound is tight.
				cfg.Network.Flood, cfg.Network.NoMargin, cfg.Network.NoBackup = mode, true, true
				report := until(t, start(t, cfg), 30*time.Minute)
				keptPromises(t, report)
				// A push whose acknowledgement is lost has still delivered, so only
				// flows that are pulled all the way are as bad as their bound.
				sum, pulled := 0.0, 0.0
				for i, f := range report.Flows {
					if planner != synth.Default || cfg.Network.Flows[i].To == cfg.Network.Gateway {
						sum, pulled = sum+surplus(f), pulled+1
					}
				}
				// A fault that moves every flow a little shows in their sum.
				if all := sum / math.Sqrt(pulled); math.Abs(all) > 4 {
					t.Errorf("all flows together are %.1f standard deviations from their bounds", all)
				}
				if violations := eventsOf(report, telemetry.LinkViolation); len(violations) > 0 {
					t.Errorf("a link at its floor was condemned: %+v", violations)
				}
			})
		}
	}
}

func TestDeliveryHoldsWhileQualityVariesAboveTheFloor(t *testing.T) {
	t.Parallel()
	const length = 20 * time.Minute
	cfg := Config{Network: mixedSite(t, 3), Seed: 3}
	r := rand.New(rand.NewPCG(3, 3))
	for at := time.Duration(0); at < length; at += time.Duration(r.IntN(60)) * time.Millisecond {
		l := cfg.Network.Links[r.IntN(len(cfg.Network.Links))]
		quality := []float64{0.7, 0.7, 0.7 + 0.3*r.Float64(), 1}[r.IntN(4)]
		cfg.Events = append(cfg.Events, Event{At: at, Kind: SetLink, Node: l.A, Peer: l.B, Quality: quality})
	}
	keptPromises(t, until(t, start(t, cfg), length))
}

func TestRandomNetworksDeliverTheirBounds(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r, n := rand.New(rand.NewPCG(seed, 1)), mixedSite(t, 100+seed)
			for i := range n.Links {
				n.Links[i].MinQuality = []float64{0, 0, 0.6, 0.85}[r.IntN(4)]
			}
			for i := range n.Flows {
				f := &n.Flows[i]
				f.Period, f.Deadline, f.Reliability = 100<<r.IntN(2), 0, []float64{0.8, 0.95, 0.99}[r.IntN(3)]
				f.Phase = synth.Slots(r.IntN(int(f.Period)))
			}
			n.Nodes[r.IntN(len(n.Nodes))].Battery = true
			keptPromises(t, until(t, start(t, Config{Network: n, Seed: seed}), 10*time.Minute))
		})
	}
}

func TestABatteryNodeSleepsMoreThanItsPolicyPromises(t *testing.T) {
	t.Parallel()
	n := chain()
	n.Nodes = []synth.Node{{Name: "c", Battery: true}}
	if c := until(t, start(t, Config{Network: n, Seed: 1}), 20*time.Minute).Nodes[1]; c.Name != "c" || c.RadioOn == 0 || c.RadioOn > c.DutyCycle {
		t.Errorf("%+v", c)
	}
}

func TestOtherSlotsChannelsAndPayloads(t *testing.T) {
	for name, change := range map[string]func(*synth.Network){
		"one channel":   func(n *synth.Network) { n.Channels = []synth.Channel{26} },
		"two channels":  func(n *synth.Network) { n.Channels = []synth.Channel{25, 15} },
		"long slots":    func(n *synth.Network) { n.Slot = 40 * time.Millisecond },
		"full frames":   func(n *synth.Network) { n.Slot, n.Flows[0].Payload, n.Flows[1].Payload = 16*time.Millisecond, 100, 100 },
		"UWB":           func(n *synth.Network) { n.PHY.Name, n.Flows[0].Payload, n.Flows[1].Payload = synth.UWB, 999, 240 },
		"a slow PHY":    func(n *synth.Network) { n.PHY.BitRate, n.Slot = 100_000, 25*time.Millisecond },
		"a short cycle": func(n *synth.Network) { n.Flows, n.Flows[0].Period = n.Flows[:1], 30 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := chain()
			change(&n)
			report := until(t, start(t, Config{Network: n, Seed: 1}), 10*time.Minute)
			keptPromises(t, report)
			if len(report.Links) < 3 {
				t.Errorf("the gateway heard of only these links: %+v", report.Links)
			}
		})
	}
}

func TestSamplesTellOfEveryInstanceOnceAndInOrder(t *testing.T) {
	t.Parallel()
	n := chain()
	n.NoMargin = true
	r := start(t, Config{Network: n, Seed: 1, LinkQuality: 0.5, NoRepair: true})
	var samples []telemetry.Sample
	r.OnSample = func(s telemetry.Sample) { samples = append(samples, s) }
	report := until(t, r, 5*time.Minute)
	lost := 0
	for i, s := range samples {
		if s.Instance != samples[0].Instance+uint64(i) || s.Lost != (len(s.Payload) == 0) || s.LatencyMS > 1000 {
			t.Fatalf("sample %d is %+v, after a first of instance %d", i, s, samples[0].Instance)
		}
		if s.Lost {
			lost++
		}
	}
	if up := report.Flows[0]; lost == 0 || math.Abs(float64(lost)-float64(up.Released-up.Delivered)) > 1 {
		t.Errorf("%d samples were called lost, of %+v", lost, up)
	}
	// The gateway learns of the downlink flow from receipts, which lag a little.
	told, truth := r.gateway.Flows()[1], report.Flows[1]
	if told.Released+30 < truth.Released || told.Released-told.Delivered > truth.Released-truth.Delivered || told.Released == told.Delivered {
		t.Errorf("the gateway has %d of %d delivered downstream, but the truth is %+v", told.Delivered, told.Released, truth)
	}
}

func TestOneSeedGivesOneRun(t *testing.T) {
	t.Parallel()
	run := func(seed uint64) Report {
		return until(t, start(t, Config{Network: mixedSite(t, 1), Seed: seed}), time.Minute)
	}
	first := run(1)
	if !reflect.DeepEqual(first, run(1)) {
		t.Error("one seed gave two reports")
	}
	if reflect.DeepEqual(first.Links, run(2).Links) {
		t.Error("two seeds gave the same losses")
	}
}

func TestSodaRunsOnItsOwnLinks(t *testing.T) {
	t.Parallel()
	report := until(t, start(t, soda(t)), 3*time.Minute)
	s := report.Status
	if s.FlowsRunning != 42 || s.Released < 42*30 || s.Delivered < s.Released*98/100 || len(report.Links) < 42 {
		t.Errorf("%d links and %+v", len(report.Links), s)
	}
}

func BenchmarkHourOfSoda(b *testing.B) {
	cfg := soda(b)
	for b.Loop() {
		until(b, start(b, cfg), time.Hour)
	}
}
