package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

func TestLinkStatisticsReachTheGatewayFromEveryCoordinator(t *testing.T) {
	t.Parallel()
	n := chain()
	n.Flows, n.Channels = nil, []synth.Channel{11, 12, 13, 15, 16, 18, 20, 21, 24, 25, 26}
	truth := map[string]float64{"a": 0.95, "b": 0.75, "c": 0.85}
	for i, l := range n.Links {
		n.Links[i].Quality = truth[l.B]
	}
	report := until(t, start(t, Config{Network: n, Seed: 1}), 50*time.Minute)
	if len(report.Links) != 3 {
		t.Fatalf("links: %+v", report.Links)
	}
	for _, l := range report.Links {
		inRuns := 0
		for i, runs := range l.Bursts {
			inRuns += (i + 1) * runs
		}
		if l.Attempts != 1000 || math.Abs(l.PDR-truth[l.B]) > 0.05 || inRuns != l.Losses || l.LongestBurst != len(l.Bursts) ||
			l.FittedQuality > l.PDR+0.02 || l.State != telemetry.LinkOK || l.RSSI >= 0 {
			t.Errorf("a link of quality %v was told as %+v", truth[l.B], l)
		}
		if len(l.Channels) != len(n.Channels) {
			t.Errorf("%s-%s hopped over only %+v", l.A, l.B, l.Channels)
		}
	}
}

func TestAllNodesSwitchInOneSlot(t *testing.T) {
	t.Parallel()
	n := chain()
	n.Links = append(n.Links, synth.Link{A: "a", B: "late"})
	n.Flows = append(n.Flows, synth.Flow{Name: "urgent", From: "late", To: "gw", Period: 50})
	report := until(t, start(t, Config{Network: n, Seed: 1, LinkQuality: 1, Events: []Event{
		{Kind: PowerOff, Node: "late"}, {At: time.Minute, Kind: PowerOn, Node: "late"},
	}}), 3*time.Minute)
	keptPromises(t, report)
	// On perfect links only a node in the wrong policy can fail an exchange.
	for _, f := range report.Flows {
		if f.Delivered != f.Released {
			t.Errorf("%+v lost packets", f)
		}
	}
	if up, urgent := report.Flows[0], report.Flows[2]; up.Released < 150 || urgent.Released > 240 {
		t.Errorf("the switch did not come while flows ran: %+v", report.Flows)
	}
}

func TestFlowsResumeAfterAnyNodeRestarts(t *testing.T) {
	for _, node := range []string{"gw", "a", "c"} {
		t.Run(node, func(t *testing.T) {
			t.Parallel()
			r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 0.9, Events: []Event{
				{At: time.Minute, Kind: PowerOff, Node: node}, {At: 90 * time.Second, Kind: PowerOn, Node: node},
			}})
			before, after := until(t, r, 150*time.Second), until(t, r, 210*time.Second)
			for i, f := range after.Flows {
				if got := f.Delivered - before.Flows[i].Delivered; got < 58 || f.Released-f.Delivered < 29 {
					t.Errorf("%+v delivered %d in the last minute", f, got)
				}
			}
		})
	}
}

func TestEveryFrameIsValidAndOnAnAllowedChannel(t *testing.T) {
	t.Parallel()
	n := chain()
	n.Channels = []synth.Channel{11, 20, 26}
	r := start(t, Config{Network: n, Seed: 1})
	kinds := map[frame.Kind]bool{}
	r.air.OnTransmit = func(node int, ch radio.Channel, psdu []byte) {
		h, _, err := frame.Peek(psdu)
		if kinds[h.Kind] = true; err != nil || ch != 11 && ch != 20 && ch != 26 {
			t.Errorf("node %d sent %x on channel %d: %v", node, psdu, ch, err)
		}
	}
	until(t, r, time.Minute)
	if !kinds[frame.KindBeacon] || !kinds[0] || !kinds[frame.KindJoin] {
		t.Errorf("only these kinds were sent: %v", kinds)
	}
}

func TestGarbageOnTheAirIsCountedAndSkipped(t *testing.T) {
	t.Parallel()
	n := chain()
	n.Links = append(n.Links, synth.Link{A: "gw", B: "noise"}, synth.Link{A: "b", B: "noise"})
	r := start(t, Config{Network: n, Seed: 1, LinkQuality: 1, Events: []Event{{Kind: PowerOff, Node: "noise"}}})
	noise, random := r.fields[r.index["noise"]].radio, rand.NewChaCha8([32]byte{})
	for at := time.Second; at < 2*time.Minute; at += 13 * time.Millisecond {
		r.Queue.At(at, func() {
			psdu := make([]byte, 1+random.Uint64()%40)
			_, _ = random.Read(psdu) // never fails
			noise.Send(psdu, radio.Channel(11+random.Uint64()%16), noise.Now(), false)
		})
	}
	report := until(t, r, 2*time.Minute)
	if up := report.Flows[0]; report.Status.AirGarbage < 100 || up.Released < 60 || up.Delivered < up.Released-1 {
		t.Errorf("%d frames were counted as garbage, and %+v", report.Status.AirGarbage, up)
	}
	if report.Collisions == 0 {
		t.Error("the noise never collided with an entry, so collisions are not being counted")
	}
}

func TestDeepAndWideMeshesFormAndKeepTheirPromises(t *testing.T) {
	for name, c := range map[string]struct {
		nodes, children int
		floor           float64
	}{
		"30 hops":       {31, 1, 0.7},
		"12 poor hops":  {13, 1, 0.5},
		"8 awful hops":  {9, 1, 0.3},
		"120 in a tree": {120, 5, 0.7},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := synth.Network{Gateway: "0", MinLinkQuality: c.floor}
			for i := 1; i < c.nodes; i++ {
				n.Links = append(n.Links, synth.Link{A: fmt.Sprint((i - 1) / c.children), B: fmt.Sprint(i)})
				if i >= c.nodes-c.children*c.children {
					n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: fmt.Sprint(i), To: "0", Period: 400, Reliability: 0.9})
				}
			}
			r := start(t, Config{Network: n, Seed: 3})
			formed, report := until(t, r, 10*time.Minute), until(t, r, 20*time.Minute)
			// The bounds are the last policy's. One from before all nodes were in may have had less margin.
			for i, f := range formed.Flows {
				report.Flows[i].Released -= f.Released
				report.Flows[i].Delivered -= f.Delivered
			}
			keptPromises(t, report)
			if policies := eventsOf(report, telemetry.PolicyActive); policies[len(policies)-1].At > 600 {
				t.Errorf("it was still forming at %+v", policies[len(policies)-1])
			}
			if violations := eventsOf(report, telemetry.LinkViolation); len(violations) > 0 {
				t.Errorf("links at their floor were condemned: %+v", violations)
			}
		})
	}
}
