package demo

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newTestPort(t *testing.T) (*Rig, *port) {
	rig := must(NewRig(must(sim.NewPlant(sim.Config{Network: must(Network())}))))
	p := must(rig.OpenPort()).(*port)
	t.Cleanup(func() {
		for _, err := range []error{p.Close(), rig.Close()} {
			if err != nil {
				t.Error(err)
			}
		}
	})
	return rig, p
}

func TestBuiltInPlantFormsThreeHopsDeep(t *testing.T) {
	for seed := range uint64(5) {
		run := must(sim.NewRun(sim.Config{Network: must(Network()), Seed: seed}))
		if err := run.Until(time.Minute); err != nil {
			t.Fatal(err)
		}
		report, depth := run.Report(), 0
		for _, n := range report.Nodes {
			depth = max(depth, n.Depth)
		}
		if s := report.Status; depth != 3 || s.NodesJoined != s.Nodes || s.FlowsRunning != s.Flows {
			t.Errorf("seed %d: %d hops, %+v", seed, depth, s)
		}
	}
}

func TestMeshThatNeverFormsGoesLiveWithNoJump(t *testing.T) {
	rig, p := newTestPort(t)
	for buf := make([]byte, 256); rig.FastForward(ctl.Mesh{Phase: telemetry.Forming}); {
		must(p.Read(buf, p.Now().Add(time.Second)))
	}
	stopped := rig.plant.Queue.Now()
	if stopped < formationLimit || stopped > formationLimit+time.Second {
		t.Errorf("went live at %v", stopped)
	}
	if now := time.Duration(p.Now()); now < stopped || now > stopped+time.Minute {
		t.Errorf("the clock went from %v to %v", stopped, now)
	}
}

func TestLatePlantTakesBytesAtTheirOwnTime(t *testing.T) {
	rig, p := newTestPort(t)
	rig.GoLive()
	before := p.Now()
	if err := p.Write([]byte{0x7e}); err != nil {
		t.Fatal(err)
	}
	after := p.Now()
	if err := rig.watch.wait(slotclock.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	n := must(rig.feed(time.Duration(after) + time.Minute))
	if at := slotclock.HostTime(rig.plant.Queue.Now()); n != 1 || at < before || at > after {
		t.Errorf("took %d bytes at %v, want 1 between %v and %v", n, at, before, after)
	}
}
