package sim

import (
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry/capture"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

func rowOfThree() synth.Network {
	return synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "a", Quality: 1}, {A: "a", B: "b", Quality: 1}}}
}

func plantWith(t *testing.T, cfg Config) *Plant {
	cfg.Network = rowOfThree()
	p, err := NewPlant(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *Plant) chance(a, b string) float64 { return p.links.PDR(p.index[a], p.index[b], 11) }

func TestMendingUndoesEventsAndCommands(t *testing.T) {
	p := plantWith(t, Config{Events: []Event{{At: time.Second, Kind: SetLink, Node: "gw", Peer: "a", Quality: 0.25}}})
	// This is how a trace sets a link.
	p.links.SetOneWay(p.index["gw"], p.index["a"], 11, 0.75, 0)
	p.Queue.RunUntil(time.Second)
	if err := p.BreakLink("a", "gw", 0); err != nil || p.chance("gw", "a") != 0 {
		t.Fatalf("broken: %v, with chance %v", err, p.chance("gw", "a"))
	}
	err := p.MendLink("gw", "a")
	if err != nil || p.chance("gw", "a") != 0.75 || p.chance("a", "gw") != 1 || p.links.Fixed(p.index["gw"], p.index["a"]) {
		t.Errorf("mended: %v, with chances %v and %v", err, p.chance("gw", "a"), p.chance("a", "gw"))
	}
}

func TestFaultsThatDoNotSuitThePlant(t *testing.T) {
	p := plantWith(t, Config{})
	for _, c := range []struct {
		err  error
		want string
	}{
		{p.BreakLink("gw", "b", 0), `no link between "gw" and "b"; "gw" hears a`},
		{p.BreakLink("gw", "c", 0), `no node "c"; the plant has a, b, gw`},
		{p.MendLink("gw", "a"), "is not broken"},
		{p.Switch("gw", true), "is not broken"},
		{p.Switch("a", false), ""},
		{p.Switch("a", false), "is off already"},
	} {
		if (c.err == nil) != (c.want == "") || c.err != nil && !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want %q", c.err, c.want)
		}
	}
}

func TestHeldEventsCountFromTheirStart(t *testing.T) {
	p := plantWith(t, Config{EventsWait: true, Events: []Event{
		{Kind: SetLink, Node: "gw", Peer: "b", Quality: 1},
		{At: time.Second, Kind: Restart, Away: 3 * time.Second},
		{At: 2 * time.Second, Kind: Restart, Away: time.Second},
	}})
	if p.Queue.RunUntil(10 * time.Second); p.chance("gw", "b") != 1 || p.Restarts() != 0 {
		t.Errorf("before the start: chance %v and %d restarts", p.chance("gw", "b"), p.Restarts())
	}
	p.StartEvents()
	if p.Queue.RunUntil(12 * time.Second); p.Restarts() != 2 || p.AgentAwayUntil() != 14*time.Second {
		t.Errorf("%d restarts, until %v", p.Restarts(), p.AgentAwayUntil())
	}
}

func TestARenamedNodeLeavesTheAirUnderItsOldName(t *testing.T) {
	p := plantWith(t, Config{})
	for _, name := range []string{"old", "new"} {
		n := rowOfThree()
		n.Nodes, n.Links = []synth.Node{{Name: name, EUI64: 7}}, append(n.Links, synth.Link{A: "gw", B: name, Quality: 1})
		p.Follow(n, nil)
	}
	if p.fields[p.index["old"]].program != nil || p.fields[p.index["new"]].program == nil || p.chance("gw", "new") != 1 {
		t.Error("want only the new name on the air, and in reach")
	}
}

func TestATapKnowsEachFramesSlot(t *testing.T) {
	run, err := NewRun(Config{Network: rowOfThree()})
	if err != nil {
		t.Fatal(err)
	}
	var last slotclock.ASN
	run.Tap(time.Time{}, func(f capture.Frame) {
		h, _, _ := frame.Peek(f.PSDU)
		if last = f.ASN; uint8(f.ASN) != h.Seq || f.ASN+50 < run.gateway.ASN() || f.ASN > run.gateway.ASN()+50 {
			t.Fatalf("frame %d is put in slot %d, near %d", h.Seq, f.ASN, run.gateway.ASN())
		}
	})
	if err := run.Until(20 * time.Second); err != nil || last < 1000 {
		t.Errorf("the last frame was in slot %d: %v", last, err)
	}
}
