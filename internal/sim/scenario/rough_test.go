package scenario

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/telemetry"
)

var roughSeeds = flag.Int("rough-seeds", 500, "how many seeds BenchmarkRandomFaults runs")

const (
	// A flow that stops may stay guaranteed for stopPackets or stopTime, whichever
	// is longer, and one that loses a tenth for lowPackets.
	stopPackets, stopTime, lowPackets = 6, 15 * time.Second, 300
	// comeBack is what a passing fault may cost beside its length and a cold start.
	comeBack = 20 * time.Second
	// carriedShare is how many of the flows that still fit must run after a lasting fault.
	carriedShare = 0.95
	// calm is how long a mesh has all its flows guaranteed before a run ends, and settle the longest that a run goes on after its faults.
	calm, settle = 30 * time.Second, 5 * time.Minute
)

// rough is one seed's run of random faults.
type rough struct {
	trial
	about   string
	lasting bool
	watches []watch
	// broken lists the promises that it did not keep, each beginning with its kind.
	broken []string
	// cold is the time to start, and spare how much less than the most allowed a passing fault cost.
	cold, spare time.Duration
	carried     float64
}

// watch follows one flow's guaranteed packets.
type watch struct {
	last sim.FlowResult
	// stopped counts those lost since any packet arrived.
	stopped uint64
	// since has the looks since the guarantee last lapsed, over no more than lowPackets are needed.
	since []sim.FlowResult
}

// look returns how the gateway's word has been false, if it has.
func (w *watch) look(f sim.FlowResult, period time.Duration) string {
	if w.stopped += f.LostWhileGuaranteed - min(w.last.LostWhileGuaranteed, f.LostWhileGuaranteed); f.Delivered > w.last.Delivered {
		w.stopped = 0
	}
	if f.Released-f.ReleasedWhileGuaranteed != w.last.Released-w.last.ReleasedWhileGuaranteed {
		w.since = nil
	}
	w.last, w.since = f, append(w.since, f)
	for len(w.since) > 1 && f.Released-w.since[1].Released >= lowPackets {
		w.since = w.since[1:]
	}
	released, lost := f.Released-w.since[0].Released, f.LostWhileGuaranteed-min(w.since[0].LostWhileGuaranteed, f.LostWhileGuaranteed)
	switch {
	case w.stopped > max(stopPackets, uint64(stopTime/period)):
		return fmt.Sprintf("stop: %s lost %d packets in a row while guaranteed", f.Name, w.stopped)
	case released >= lowPackets && 10*lost >= released:
		return fmt.Sprintf("low: %s lost %d of %d packets while guaranteed", f.Name, lost, released)
	}
	return ""
}

// watchUntil looks each second, and stops early once all flows have been
// guaranteed and have lost nothing much for a while after a time.
func (t *rough) watchUntil(end, calmAfter time.Duration) {
	for troubled := calmAfter; t.err == nil && t.now < end && t.now < troubled+calm; {
		t.now += time.Second
		t.err = t.run.Until(t.now)
		for i, f := range t.run.Traffic() {
			before := t.watches[i].last
			lie := t.watches[i].look(f, time.Duration(t.Network.Flows[i].Period)*t.Network.Slot)
			if kind, _, _ := strings.Cut(lie, ":"); lie != "" && !t.broke(kind) {
				t.broken = append(t.broken, fmt.Sprintf("%s, at %v", lie, t.now))
			}
			if f.Released-f.ReleasedWhileGuaranteed > before.Released-before.ReleasedWhileGuaranteed || t.watches[i].stopped > 1 {
				troubled = max(troubled, t.now)
			}
		}
	}
	t.until(t.now)
}

func (t *rough) broke(kind string) bool {
	return slices.ContainsFunc(t.broken, func(b string) bool { return strings.HasPrefix(b, kind+":") })
}

func runRough(seed uint64) *rough {
	r := vtime.Stream(seed, "rough")
	t := &rough{trial: trial{Config: sim.Config{Seed: seed, LinkQuality: []float64{0.75, 0.85, 0.95}[r.IntN(3)]}}, lasting: r.IntN(3) == 0}
	t.Network, t.about, t.err = randomSite(r, seed)
	t.watches = make([]watch, len(t.Network.Flows))
	t.start()
	for t.err == nil && t.now < patience && slices.ContainsFunc(t.run.Traffic(), func(f sim.FlowResult) bool { return f.Bound == 0 }) {
		t.now += time.Second
		t.err = t.run.Until(t.now)
	}
	t.cold = t.now
	t.fault = t.cold + calm + time.Duration(r.Int64N(int64(10*time.Second)))
	t.watchUntil(t.fault-time.Second, patience)
	if t.err != nil {
		return t
	}
	before := t.report
	faults, over := t.strike(r, t.lasting)
	t.about += fmt.Sprintf(", links at %g, cold start %v", t.LinkQuality, t.cold)
	for _, f := range faults {
		t.about += "; " + f.about
	}
	if t.lasting {
		t.judgeLasting(faults, over)
	} else {
		t.judgePassing(before, over)
	}
	return t
}

// judgePassing counts the traffic lost in seconds of all the flows' packets.
func (t *rough) judgePassing(before sim.Report, over time.Duration) {
	// A flow that a reload has put back releases nothing until it runs, so the mesh may seem calm before that.
	for t.watchUntil(over+settle, over); t.err == nil && t.now < over+settle && t.report.Status.FlowsRunning < t.report.Status.Flows; {
		t.watchUntil(over+settle, t.now)
	}
	var lost, rate float64
	for _, f := range t.Network.Flows {
		_, missing := between(before, t.report, f.Name)
		lost, rate = lost+missing, rate+1/(time.Duration(f.Period)*t.Network.Slot).Seconds()
	}
	cost, most := time.Duration(lost/rate*float64(time.Second)), over-t.fault+t.cold+comeBack
	if t.spare = most - cost; t.spare < 0 {
		t.broken = append(t.broken, fmt.Sprintf("slow: it lost %.0f s of traffic, and may lose %.0f", cost.Seconds(), most.Seconds()))
	}
	if s := t.report.Status; s.FlowsRunning < s.Flows {
		t.broken = append(t.broken, fmt.Sprintf("stuck: %d of %d flows run %v after the faults", s.FlowsRunning, s.Flows, settle))
	}
}

// judgeLasting counts the flows that deliver most of their packets in the last minute.
func (t *rough) judgeLasting(faults []fault, over time.Duration) {
	t.watchUntil(over+settle-time.Minute, over+time.Minute)
	before, carried := t.report, 0
	t.watchUntil(t.now+time.Minute, t.now+time.Minute)
	for _, f := range t.report.Guarantees {
		if released, lost := between(before, t.report, f.Name); f.State == telemetry.FlowRunning && lost <= max(released/10, 1) {
			carried++
		}
	}
	if t.carried = 1; carried == len(t.Network.Flows) {
		return
	}
	if fit := fitsOnWhatIsLeft(t.Network, faults); float64(carried) < float64(fit) {
		if t.carried = float64(carried) / float64(fit); t.carried < carriedShare {
			t.broken = append(t.broken, fmt.Sprintf("few: it carries %d flows, and %d fit", carried, fit))
		}
	}
}

func TestRandomFaults(t *testing.T) {
	const seeds = 8
	for seed := *firstSeed; seed < *firstSeed+seeds; seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			run := runRough(seed)
			if t.Log(run.about); run.err != nil || len(run.broken) > 0 {
				t.Error(run.err, run.broken)
			}
			if *each {
				logEvents(t, run.report)
			}
		})
	}
}

// BenchmarkRandomFaults reports how many runs broke each promise, and prints them.
func BenchmarkRandomFaults(b *testing.B) {
	runs := make([]*rough, *roughSeeds)
	for b.Loop() {
		onEveryCore(len(runs), func(i int) {
			t := runRough(*firstSeed + uint64(i))
			if t.run, t.report, t.watches, runs[i] = nil, (sim.Report{}), nil, t; *each || t.err != nil || len(t.broken) > 0 {
				fmt.Fprintf(os.Stdout, "seed %d: %s: spare %.0f s %q\n", t.Seed, t.about, t.spare.Seconds(), t.broken)
			}
		})
	}
	b.ReportMetric(0, "ns/op")
	var spares, carried []float64
	for _, t := range runs {
		switch {
		case t.err != nil:
			b.Errorf("seed %d: %v", t.Seed, t.err)
		case t.lasting:
			carried = append(carried, 100*t.carried)
		default:
			spares = append(spares, t.spare.Seconds())
		}
	}
	for _, kind := range []string{"stop", "low", "slow", "stuck", "few"} {
		b.ReportMetric(float64(len(slices.DeleteFunc(slices.Clone(runs), func(t *rough) bool { return !t.broke(kind) }))), kind)
	}
	if slices.Sort(spares); len(spares) > 0 && len(carried) > 0 {
		b.ReportMetric(float64(len(spares)), "passing")
		b.ReportMetric(spares[len(spares)/2], "spare-s/median")
		b.ReportMetric(spares[0], "spare-s/worst")
		b.ReportMetric(slices.Min(carried), "carried-%/worst")
	}
}
