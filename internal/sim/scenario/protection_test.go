package scenario

import (
	"flag"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

var linkQuality = flag.Float64("link-quality", 0.7, "the quality of the links in BenchmarkProtection")

// lightLoad is 35% of the gateway's limit without bundles.
const lightLoad = 0.35

// BenchmarkProtection kills a link or a relay that is in use, and counts what each other flow loses.
func BenchmarkProtection(b *testing.B) {
	for _, line := range []struct {
		name string
		run  func(*trial)
	}{
		{"light/link", func(t *trial) { t.dieAtLightLoad(links) }}, {"light/relay", func(t *trial) { t.dieAtLightLoad(relays) }},
		{"full/link", (*trial).dieAtFullLoad},
	} {
		for _, w := range workloads {
			b.Run(line.name+"/"+w.name, func(b *testing.B) {
				trials := make([]*trial, *seeds)
				for b.Loop() {
					onEveryCore(len(trials), func(i int) {
						t := newTrial(w, *firstSeed+uint64(i))
						if trials[i], t.LinkQuality = t, *linkQuality; t.err == nil {
							line.run(t)
						}
						t.run = nil
					})
				}
				summarize(b, trials)
			})
		}
	}
}

// kill runs the plant until it has settled, and then ends a part that it uses and can do without.
func (t *trial) kill(candidates func(synth.Network) []part) (dead part, before sim.Report) {
	t.fault -= 4 * time.Minute
	t.start()
	before = t.until(t.fault)
	for _, p := range shuffled(vtime.Stream(t.Seed, "victim"), candidates(t.Network)) {
		if p.load(before.Guarantees) == 0 || !p.spare(t.Network) {
			continue
		}
		e := sim.Event{Kind: sim.SetLink, Node: p.a, Peer: p.b}
		if p.b == "" {
			e = sim.Event{Kind: sim.PowerOff, Node: p.a}
		}
		t.schedule(t.fault, []sim.Event{e})
		return p, before
	}
	return part{}, before
}

// noteLosses notes the most that any chosen flow has lost since a report.
func (t *trial) noteLosses(before sim.Report, allowed float64, chosen func(telemetry.Flow) bool) {
	var most, over float64
	for _, f := range before.Guarantees {
		if _, lost := between(before, t.report, f.Name); chosen(f) {
			if most = max(most, lost); lost > allowed {
				over++
			}
		}
	}
	t.note("most-lost", most)
	t.note("flows-over", over)
}

func (t *trial) dieAtLightLoad(candidates func(synth.Network) []part) {
	t.Network = atPeriod(t.Network, synth.Slots(100*capacity.Share(t.Network)/lightLoad))
	dead, before := t.kill(candidates)
	t.until(t.fault + time.Minute)
	t.noteLosses(before, 1, func(f telemetry.Flow) bool { return !dead.ends(f) })
	t.note("repair-s", t.repairTime())
}

func (t *trial) repairTime() float64 {
	if active := t.since(t.fault, telemetry.PolicyActive); len(active) > 0 {
		return active[0].At - t.fault.Seconds()
	}
	return never
}

func (t *trial) dieAtFullLoad() {
	t.Network = atPeriod(t.Network, fullPeriod(t.Network))
	dead, before := t.kill(links)
	t.await(t.fault, time.Minute, func(sim.Report) bool { return t.repairTime() != never })
	t.until(t.now + 5*time.Second)
	t.noteLosses(before, 4, func(f telemetry.Flow) bool { return !dead.on(f.Path) })
	t.note("repair-s", t.repairTime())
}
