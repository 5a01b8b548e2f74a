package sim

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

func TestRestartsGoUnnoticed(t *testing.T) {
	t.Parallel()
	const restarts, first, every = 25, time.Minute, 12 * time.Second
	cfg, random := Config{Network: mixedSite(t, 1), Seed: 1, LinkQuality: 0.9}, vtime.Stream(1, "restarts")
	for i := range restarts {
		at := first + time.Duration(i)*every + time.Duration(random.Int64N(int64(time.Second)))
		cfg.Events = append(cfg.Events, Event{At: at, Kind: Restart, Away: time.Duration(1 + random.Int64N(int64(3*time.Second)))})
	}
	r := start(t, cfg)
	w, formed := tapAir(t, r), until(t, r, first)
	for _, e := range cfg.Events {
		until(t, r, e.At+e.Away)
		samples := 0
		r.OnSample = func(s telemetry.Sample) {
			if !s.Lost {
				samples++
			}
		}
		if until(t, r, e.At+e.Away+2*time.Second); samples == 0 {
			t.Errorf("no data within 2 s of the start at %v", e.At+e.Away)
		}
	}
	calm := until(t, r, first+restarts*every)
	report := until(t, r, first+restarts*every+time.Minute)
	for _, e := range report.Events[len(formed.Events):] {
		if e.Type != telemetry.Resumed && e.Type != telemetry.GuaranteeWithdrawn && e.Type != telemetry.GuaranteeRestored {
			t.Errorf("the restarts caused %+v", e)
		}
	}
	if resumed := eventsOf(report, telemetry.Resumed); len(resumed) != restarts || len(w.keys) != 1 || len(w.sessions) != len(cfg.Network.WithDefaults().Nodes)-1 {
		t.Errorf("%d restarts resumed, with %d keys and %d requests to join", len(resumed), len(w.keys), len(w.sessions))
	}
	for i, f := range report.Flows {
		view := report.Guarantees[i]
		if was := calm.Flows[i]; f.Released-was.Released != f.Delivered-was.Delivered || !view.Guaranteed || view.Delivered == 0 || view.Delivered > view.Released {
			t.Errorf("%+v, from %+v; the gateway has %+v", f, was, view)
		}
	}
	w.noNonceRepeats(t)
}

// A crash may come at any point of a change of key or of policy.
func TestARestartAmidAChangeLosesNoNode(t *testing.T) {
	t.Parallel()
	less := chain()
	less.Flows[0].Period *= 2
	for delay := 100 * time.Millisecond; delay < 12*time.Second; delay += 700 * time.Millisecond {
		r := start(t, Config{Network: chainWithSpare(), Seed: uint64(delay), LinkQuality: 0.95, Events: []Event{
			{At: 30 * time.Second, Kind: Reload, Network: less}, {At: 30*time.Second + delay, Kind: Restart, Away: time.Second},
		}})
		w, formed := tapAir(t, r), until(t, r, 29*time.Second)
		report := until(t, r, 2*time.Minute)
		if len(eventsOf(report, telemetry.NodeJoin)) != len(eventsOf(formed, telemetry.NodeJoin)) || len(eventsOf(report, telemetry.Resumed)) != 1 ||
			len(w.keys) != 2 || r.fields[r.index["spare"]].node.Running() || report.Status.FlowsGuaranteed != len(less.Flows) || report.Collisions > 0 {
			t.Errorf("after %v: %d keys, %d collisions, and %+v", delay, len(w.keys), report.Collisions, report.Events[len(formed.Events):])
		}
		w.noNonceRepeats(t)
	}
}

func TestVerdictsOutlastARestart(t *testing.T) {
	t.Parallel()
	n := chain()
	n.Links = append(n.Links, synth.Link{A: "gw", B: "b"})
	r := start(t, Config{Network: n, Seed: 1, LinkQuality: 1, Events: []Event{
		{At: 30 * time.Second, Kind: SetLink, Node: "gw", Peer: "b"}, {At: 90 * time.Second, Kind: Jam, Channels: []radio.Channel{11, 12}},
		{At: 3 * time.Minute, Kind: Restart, Away: time.Second},
	}})
	before := until(t, r, 179*time.Second).Status
	after := until(t, r, 5*time.Minute).Status
	if before.LinksViolated != 1 || after.LinksViolated != 1 || len(after.ChannelsBlacklisted) != 2 || after.PolicyVersion != before.PolicyVersion {
		t.Errorf("before: %+v\nafter: %+v", before, after)
	}
}

func TestALongAbsenceOrARebootFormsAgain(t *testing.T) {
	t.Parallel()
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, Events: []Event{
		{At: 30 * time.Second, Kind: Restart, Away: 30 * time.Second},
		{At: 100 * time.Second, Kind: PowerOff, Node: "gw"}, {At: 101 * time.Second, Kind: PowerOn, Node: "gw"},
	}})
	w := tapAir(t, r)
	if report := until(t, r, 3*time.Minute); len(eventsOf(report, telemetry.Resumed)) > 0 || len(w.keys) != 3 || report.Status.FlowsGuaranteed != report.Status.Flows {
		t.Errorf("%d keys, and %+v", len(w.keys), report.Events)
	}
}
