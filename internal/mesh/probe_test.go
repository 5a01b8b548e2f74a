package mesh

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/radio"
)

func probesIn(results []Result) []Result {
	return slices.DeleteFunc(slices.Clone(results), func(r Result) bool { return r.Kind != Probed })
}

func TestProbesTakeTurnsOnUnusedChannelsInIdleSlots(t *testing.T) {
	b := newBench()
	if probes := probesIn(b.run(5)); len(probes) > 0 {
		t.Errorf("it probed unasked: %+v", probes)
	}
	b.gateway.Obey(Order{Kind: Probe, Channels: 1<<11 | 1<<15 | 1<<20})
	results := b.run(10)
	probes := probesIn(results)
	if delivered, _, losses := tally(results); delivered != 10 || losses != 0 || len(probes) < 10 {
		t.Fatalf("%d delivered and %d lost, beside %d probes", delivered, losses, len(probes))
	}
	for i, p := range probes[1:] {
		ch, last := p.Outcome.Channel(), probes[i]
		if ch != 15 && ch != 20 || ch == last.Outcome.Channel() || p.Outcome.Lost() || p.ASN < last.ASN+probeEvery {
			t.Errorf("%+v came after %+v", p, last)
		}
	}
	b.gateway.Obey(Order{Kind: Probe})
	b.run(1)
	if probes := probesIn(b.run(5)); len(probes) > 0 {
		t.Errorf("it went on probing: %+v", probes)
	}
}

func TestAProbeThatIsNotSentFoundItsChannelBusy(t *testing.T) {
	const jammed radio.Channel = 15
	b := newBench()
	g := b.gateway
	g.Obey(Order{Kind: Probe, Channels: 1<<jammed | 1<<20})
	b.results = nil
	for s := b.step; s < b.step+20*benchCycle; s = g.Next(s) {
		if a := g.Act(s); a.Op == Call && a.Channel == jammed {
			g.Unsent(s.ASN())
		}
	}
	probes := probesIn(b.results)
	if len(probes) < 10 {
		t.Errorf("only %d probes", len(probes))
	}
	for _, p := range probes {
		if p.Outcome.Lost() != (p.Outcome.Channel() == jammed) {
			t.Errorf("channel %d was busy: %v", p.Outcome.Channel(), p.Outcome.Lost())
		}
	}
}
