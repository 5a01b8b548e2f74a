package scenario

import (
	"flag"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

var scaleNodes = flag.String("nodes", "100,250,500,1000", "the sizes of BenchmarkScale's sites")

// metered returns a site of mean degree 12 on which every field node sends a sample a minute.
func metered(nodes int, seed uint64) (synth.Network, error) {
	n, err := site.Generate(site.Shape{Nodes: nodes, MeanDegree: 12}, seed)
	return withMeters(n), err
}

func withMeters(n synth.Network) synth.Network {
	for _, name := range fieldNodes(n) {
		n.Flows = append(n.Flows, synth.Flow{Name: "from-" + name, From: name, To: n.Gateway, Period: 6000})
	}
	return n.WithDefaults()
}

// BenchmarkScale plans large sites, in wall time, and forms them, in simulated time.
func BenchmarkScale(b *testing.B) {
	for size := range strings.SplitSeq(*scaleNodes, ",") {
		nodes, err := strconv.Atoi(size)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(size, func(b *testing.B) {
			trials := make([]*trial, *seeds)
			for b.Loop() {
				for i := range trials {
					t := &trial{Config: sim.Config{Seed: *firstSeed + uint64(i), LinkQuality: 0.85}}
					t.Network, t.err = metered(nodes, t.Seed)
					t.timePlan()
					trials[i] = t
				}
				onEveryCore(len(trials), func(i int) {
					trials[i].formLarge()
					trials[i].run = nil
				})
			}
			summarize(b, trials)
		})
	}
}

func (t *trial) timePlan() {
	if t.err != nil {
		return
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	began := time.Now()
	_, t.err = compile.Preview(t.Network, synth.Options{})
	t.note("plan-wall-s", time.Since(began).Seconds())
	runtime.ReadMemStats(&after)
	t.note("plan-allocated-MB", float64(after.TotalAlloc-before.TotalAlloc)/1e6)
}

// formLarge looks at the traffic alone each second, as a whole report of a large mesh is slow to make.
func (t *trial) formLarge() {
	const limit = 30 * time.Minute
	delivered := map[string]bool{}
	t.start()
	if t.err == nil {
		t.run.OnSample = func(s telemetry.Sample) {
			if !s.Lost {
				delivered[s.Flow] = true
			}
		}
	}
	first, running, all := never, never, never
	for t.err == nil && all == never && t.now < limit {
		t.now += time.Second
		t.err = t.run.Until(t.now)
		flows := t.run.Traffic()
		if len(delivered) > 0 {
			first = min(first, t.now.Seconds())
		}
		if !slices.ContainsFunc(flows, func(f sim.FlowResult) bool { return f.Bound == 0 }) {
			running = min(running, t.now.Seconds())
		}
		if len(delivered) == len(flows) {
			all = t.now.Seconds()
		}
	}
	formed := t.until(t.now)
	lost, _ := loss(formed, t.until(t.now+3*time.Minute))
	t.note("first-data-s", first)
	t.note("all-running-s", running)
	t.note("all-delivering-s", all)
	t.note("loss-%", lost)
	t.note("collisions", float64(t.report.Collisions))
	t.noteMemory()
}

func (t *trial) noteMemory() {
	most := 0
	for _, n := range t.report.Nodes {
		most = max(most, n.MemoryUsed)
	}
	t.note("node-memory-B", float64(most))
}
