package agent_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
)

// liveAfter runs in virtual time until some samples have been delivered, so
// that they do not depend on the machine keeping up.
func liveAfter(rig *demo.Rig, plant *sim.Plant, delivered uint64) agent.Options {
	return agent.Options{OpenPort: rig.OpenPort, JoinKeys: plant.JoinKeys(), FastForward: func(m ctl.Mesh) bool {
		return m.Delivered < delivered || rig.FastForward(m)
	}}
}

func TestPublishesEverything(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	r := start(t, cfg, liveAfter(rig, plant, 50))
	seen := map[string]bool{}
	wanted := []string{"radio_ready", "node_joined", "policy_active", "link", "status", "turbidity", "pump-vibration"}
	r.until(func(m message) bool {
		switch m.kind {
		case "event":
			seen[m.Type] = true
		case "flow":
			seen[m.Flow] = seen[m.Flow] || m.subject == "recorp.plant.flow."+m.Flow && !m.Lost && len(m.Payload) > 0
		case "link":
			seen["link"] = seen["link"] || m.subject == "recorp.plant.link."+m.A+"."+m.B && m.Attempts > 0 && m.A != "gw"
		case "status":
			// The first comes with the radio, and the second from the timer.
			seen["status"] = seen["status"] || m.Radio == "ready" && m.Seq > 1
		}
		for len(wanted) > 0 && seen[wanted[0]] {
			wanted = wanted[1:]
		}
		return len(wanted) == 0
	})

	s := r.status()
	if s.NodesJoined != 11 || s.FlowsRunning != len(cfg.Network.Flows) || s.NATSURL != r.NATSURL {
		t.Errorf("status %+v", s)
	}
	flows, nodes, links := must(r.ctl.Flows(t.Context())), must(r.ctl.Nodes(t.Context())), must(r.ctl.Links(t.Context()))
	if len(flows) != len(cfg.Network.Flows) || len(nodes) != 12 || len(links) <= 4 {
		t.Errorf("%d flows, %d nodes and %d links", len(flows), len(nodes), len(links))
	}
}

func TestOnlySlotsInRealTimeCount(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	formed, resume := make(chan struct{}), make(chan struct{})
	r := start(t, cfg, agent.Options{OpenPort: rig.OpenPort, JoinKeys: plant.JoinKeys(), FastForward: func(m ctl.Mesh) bool {
		if m.FlowsRunning > 0 {
			close(formed)
			<-resume
		}
		return rig.FastForward(m)
	}})
	<-formed
	before := r.status()
	close(resume)
	if before.ASN < 100 || before.Served+before.Missed != 0 {
		t.Errorf("in virtual time: %+v", before)
	}
	var s ctl.Status
	r.until(func(message) bool {
		s = r.status()
		return s.Served+s.Missed > 0
	})
	// The counters may be a batch ahead of the ASN.
	if passed := uint64(r.status().ASN - before.ASN); s.Served+s.Missed > passed+100 {
		t.Errorf("%d slots have passed in real time: %+v", passed, s)
	}
}

func TestStaysUpUntilTheRadioComes(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	rig, _ := newRig(t, cfg)
	r := start(t, cfg, agent.Options{})
	if m := r.until(event("radio_lost")); !strings.Contains(m.Detail, cfg.Device) {
		t.Errorf("the event does not name the device: %q", m.Detail)
	}
	if s := r.status(); s.Radio != ctl.RadioLost || !strings.Contains(s.RadioError, "plug the radio in") {
		t.Errorf("status %+v", s)
	}

	rig.GoLive()
	if err := os.Symlink(rig.Device(), cfg.Device); err != nil {
		t.Fatal(err)
	}
	if m := r.until(event("radio_ready")); !strings.Contains(m.Detail, "VIRTUAL RCP") {
		t.Errorf("the event does not name the firmware: %q", m.Detail)
	}
}

func TestRecoversFromARadioReset(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	plant.Queue.At(time.Second, func() {
		plant.RCP.PowerOff()
		plant.RCP.PowerOn()
	})
	r := start(t, cfg, liveAfter(rig, plant, 1))
	r.until(event("radio_lost"))
	r.until(func(m message) bool { return m.kind == "flow" && !m.Lost })
}

func TestSerialGarbageIsCountedAndSkipped(t *testing.T) {
	t.Parallel()
	const bursts = 20
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	for i := range bursts {
		plant.Queue.At(time.Second+time.Duration(i)*37*time.Millisecond, func() { plant.RCP.Output([]byte("\x7eline noise\x7e")) })
	}
	r := start(t, cfg, liveAfter(rig, plant, 1))
	r.until(func(m message) bool { return m.kind == "flow" && !m.Lost })
	if s := r.status(); s.SerialGarbage != bursts || r.seq["recorp.plant.event.radio_lost"] != 0 {
		t.Errorf("want %d frames of garbage and no lost radio: %+v", bursts, s)
	}
}

func TestStopLeavesNothing(t *testing.T) {
	for name, delivered := range map[string]uint64{"live": 1, "in virtual time": 1 << 62} {
		t.Run(name, func(t *testing.T) {
			cfg := newConfig(t)
			cfg.HTTPListen = "127.0.0.1:0"
			rig, plant := newRig(t, cfg)
			others := goleak.IgnoreCurrent()
			r := start(t, cfg, liveAfter(rig, plant, delivered))
			r.until(func(m message) bool { return m.kind == "flow" })
			r.stop()
			goleak.VerifyNone(t, others)
			if _, err := os.Lstat(r.Socket); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("the socket is still there: %v", err)
			}
			// The port is exclusive, so it opens only if the agent closed it.
			if err := must(rig.OpenPort()).Close(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestStateDirTakesOneAgent(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	first := start(t, cfg, agent.Options{})

	second := cfg
	second.Socket = cfg.StateDir + "/other.sock"
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := agent.Run(ctx, second, agent.Options{Logger: zap.NewNop(), Ready: func(agent.Endpoints) { cancel() }})
	if err == nil || !strings.Contains(err.Error(), "another agent is using "+cfg.StateDir) {
		t.Errorf("the second agent: %v", err)
	}
	if s := first.status(); s.Network != "plant" {
		t.Errorf("the first agent: %+v", s)
	}

	first.stop()
	start(t, second, agent.Options{})
}
