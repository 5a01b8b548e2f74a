package scenario

import (
	"context"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// countedSlots is how long deliveries are counted: 5 minutes of 10 ms slots.
const countedSlots = 30_000

// BenchmarkRunningCapacity finds the highest load that the gateway accepts, runs
// the whole mesh at it, and counts what arrives in simulated time. Every link
// is at its floor, but for those that follow a trace.
func BenchmarkRunningCapacity(b *testing.B) {
	if *seeds < 1 {
		b.Fatal("-seeds must be 1 or more")
	}
	linuxSlot := timing.Line{Bus: timing.NativeUSB, Nodes: timing.LinuxHost}.ShortestSlot(16)
	for _, s := range []struct {
		name  string
		plant func(b *testing.B) plantOf
	}{
		{"41-nodes", generated(site.Small, 0)}, {"85-nodes", generated(site.Large, 0)},
		{"linux-slot", generated(site.Small, linuxSlot)}, {"soda-floor", soda(false)}, {"soda-trace", soda(true)},
	} {
		b.Run(s.name, func(b *testing.B) {
			plant := s.plant(b)
			for _, w := range workloads {
				for _, planner := range []capacity.Planner{capacity.Default, capacity.Sched} {
					b.Run(w.name+"/"+string(planner), func(b *testing.B) {
						trials := make([]*trial, *seeds)
						for b.Loop() {
							onEveryCore(len(trials), func(i int) {
								trials[i] = plant(*firstSeed + uint64(i))
								trials[i].fullLoad(b.Context(), w, planner)
								trials[i].run = nil
							})
						}
						summarize(b, trials)
					})
				}
			}
		})
	}
}

// plantOf gives a seed's site, without flows.
type plantOf func(seed uint64) *trial

// generated takes 0 for the default slot.
func generated(shape site.Shape, slot time.Duration) func(*testing.B) plantOf {
	return func(*testing.B) plantOf {
		return func(seed uint64) *trial {
			t := &trial{Config: sim.Config{Seed: seed}}
			t.Network, t.err = site.Generate(shape, seed)
			t.Network.Slot = slot
			return t
		}
	}
}

func soda(traced bool) func(*testing.B) plantOf {
	const floor = 0.6
	return func(b *testing.B) plantOf {
		bed := testbed(b, "soda", k7.Options{Gateway: "40", MinLinkQuality: floor})
		if !traced {
			bed.Trace, bed.LinkQuality = nil, floor
		}
		return func(seed uint64) *trial {
			t := *bed
			t.Seed = seed
			return &t
		}
	}
}

// fullLoad speeds the workload up as far as the planner allows, and carries it.
func (t *trial) fullLoad(ctx context.Context, w workload, planner capacity.Planner) {
	if t.err != nil {
		return
	}
	full, err := capacity.Search{Planner: planner, Control: true}.Run(ctx, w.on(t.Network, t.Seed))
	if t.err = err; err != nil {
		return
	}
	t.Network, t.Options.Planner = full.Network, synth.Planner(planner)
	t.carry()
}

// carry counts from when every flow has delivered, or 5 minutes have passed. The
// packets of a flow that is not carried count as lost.
func (t *trial) carry() {
	t.start()
	t.note("start-s", t.await(0, 5*time.Minute, delivering(sim.Report{}, everyFlow)))
	from := t.report
	to := t.until(t.now + countedSlots*t.Network.Slot)
	var offered, delivered float64
	_, worst := loss(from, to)
	for _, f := range t.Network.Flows {
		released, lost := between(from, to, f.Name)
		rate := 1 / (time.Duration(f.Period) * t.Network.Slot).Seconds()
		offered, delivered = offered+rate, delivered+rate*(released-lost)/max(released, 1)
	}
	t.score("accepted-pkt/s", offered)
	t.score("delivered-pkt/s", delivered)
	t.score("delivered-%", 100*delivered/offered)
	t.score("worst-flow-%", 100-worst)
	t.note("nodes-lost", t.count(0, telemetry.NodeLoss))
}
