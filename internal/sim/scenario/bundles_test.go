package scenario

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// sensorLoad is a flow to the gateway from each node of a site. With no period they run as fast as the gateway accepts.
type sensorLoad struct {
	name      string
	plant     func(*testing.B) plantOf
	period    synth.Slots
	payload   int
	autoPhase bool
}

func dense(sensors int, slot time.Duration) func(*testing.B) plantOf {
	return generated(site.Shape{Nodes: sensors + 1, MeanDegree: 14}, slot)
}

// BenchmarkBundles runs meshes that need bundles, with every link at its floor, and counts what arrives.
func BenchmarkBundles(b *testing.B) {
	linuxSlot := timing.Line{Bus: timing.NativeUSB, Nodes: timing.LinuxHost}.ShortestSlot(16)
	for _, load := range []sensorLoad{
		{"120-at-1s", dense(120, 0), 100, 8, false}, {"250-at-2s", dense(250, 0), 200, 8, false}, {"200-at-1s", dense(200, 0), 100, 8, false},
		{"120-full", dense(120, 0), 0, 8, false}, {"250-full", dense(250, 0), 0, 8, false}, {"250-full-auto-phase", dense(250, 0), 0, 8, true},
		{"120-full-16-bytes", dense(120, 0), 0, 16, false}, {"250-full-16-bytes", dense(250, 0), 0, 16, false},
		{"120-full-linux-slot", dense(120, linuxSlot), 0, 8, false}, {"soda-full", soda(false), 0, 8, false},
	} {
		b.Run(load.name, func(b *testing.B) {
			plant, trials := load.plant(b), make([]*trial, *seeds)
			for b.Loop() {
				onEveryCore(len(trials), func(i int) {
					t := plant(*firstSeed + uint64(i))
					if trials[i] = t; t.err == nil {
						t.carrySensors(b, load)
					}
					t.run = nil
				})
			}
			summarize(b, trials)
		})
	}
}

func withSensors(n synth.Network, load sensorLoad) synth.Network {
	n.Flows = nil
	for _, name := range fieldNodes(n) {
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: name, To: n.Gateway, Period: cmp.Or(load.period, 100), Payload: load.payload, AutoPhase: load.autoPhase})
	}
	return n.WithDefaults()
}

func (t *trial) carrySensors(tb testing.TB, load sensorLoad) {
	if t.Network = withSensors(t.Network, load); load.period == 0 {
		var full capacity.Result
		full, t.err = capacity.Search{Planner: capacity.Bundled, Control: true}.Run(tb.Context(), t.Network)
		t.Network.Flows = full.Network.Flows
	}
	t.carry()
	t.note("policies", t.count(0, telemetry.PolicyActive))
	t.note("unguaranteed", float64(t.report.Status.Flows-t.report.Status.FlowsGuaranteed))
}

func TestRecordsGetThroughFullBundles(t *testing.T) {
	t.Parallel()
	tr := dense(120, 0)(nil)(1)
	tr.Network = withSensors(tr.Network, sensorLoad{period: 70, payload: 8})
	deepest := tr.Network.Flows[slices.IndexFunc(tr.Network.Flows, func(f synth.Flow) bool {
		depth, _ := tr.Network.Tree().Depth(f.From)
		return depth >= 3
	})].From
	tr.start(sim.Event{At: 150 * time.Second, Kind: sim.Alarm, Node: deepest, Payload: []byte("hot")})
	before := tr.until(90 * time.Second)
	after := tr.until(3 * time.Minute)
	if tr.err != nil {
		t.Fatal(tr.err)
	}
	if all, _ := loss(before, after); all > 1 || after.Status.FlowsGuaranteed != 120 || tr.count(0, telemetry.NodeLoss) > 0 || tr.count(0, telemetry.Alarm) != 1 {
		t.Errorf("%.2f%% was lost, with the status %+v and %v alarms", all, after.Status, tr.count(0, telemetry.Alarm))
	}
	// Each link that carries a flow has had over a hundred exchanges, which only its coordinator's records can tell of.
	attempts := map[string]int{}
	for _, l := range after.Links {
		attempts[linkName(l.A, l.B)] += l.Attempts
	}
	for _, f := range before.Guarantees {
		for h, to := range f.Path[1:] {
			if link := linkName(f.Path[h], to); attempts[link] < 100 {
				t.Errorf("the gateway knows of %d exchanges over %s", attempts[link], link)
			}
		}
	}
}
