package main

import (
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
)

func warnsOf(kinds ...string) func(ctl.Status) bool {
	return func(s ctl.Status) bool {
		return s.Delivered > 0 && !slices.ContainsFunc(kinds, func(kind string) bool {
			return !slices.ContainsFunc(s.Warnings, func(w ctl.Warning) bool { return w.Kind == kind })
		})
	}
}

func TestTheMeshRunsOnAReadOnlyCard(t *testing.T) {
	if out, err := exec.Command("unshare", "-rm", "mount", "-t", "tmpfs", "none", "/run").CombinedOutput(); err != nil && os.Getenv("CI") == "" {
		t.Skipf("needs unshare, and leave to make a mount namespace: %v: %s", err, out)
	}
	s := newStage(t, "device: tty\n")
	s.startPlant()
	// The agent has a /run of its own, which is this directory's run.
	s.need(os.Mkdir(s.path("run"), 0o700))
	s.agent, s.binary = ctl.NewClient(s.path("run/recorp/recorp.sock")), "unshare"
	s.start("-rm", "sh", "-c", "mount --bind run /run && mount --bind state state && mount -o remount,bind,ro state && exec recorp agent --config agent.yaml")
	s.awaitStatus("samples with warnings", warnsOf("state_unsaved", "store_failed", "socket_moved"))
}

func TestAStartTellsWhatTheNetworkHasLost(t *testing.T) {
	s := newStage(t, "device: tty\n")
	agent := s.start("agent", "--config", "agent.yaml")
	agent.awaitText("agent started")
	agent.stop()
	s.write("net.yaml", strings.Replace(rehearsalNetwork, "flows:", "# flows:", 1))
	agent = s.start("agent", "--config", "agent.yaml")
	agent.awaitText("changed since the last run")
	agent.awaitText(`see that its file is whole, and reload: \"level\"`)
}

func TestARenamedNodeKeepsItsKey(t *testing.T) {
	s := newStage(t, "device: tty\n")
	network := rehearsalNetwork + "nodes: [{name: pump, eui64: '00:12:4b:00:00:00:00:01'}]\n"
	s.write("net.yaml", network)
	s.startPlant()
	s.start("agent", "--config", "agent.yaml")
	s.awaitStatus("sample", warnsOf())
	issued, ask := s.keys()["pump"].Key, []string{"ctl", "--socket", "state/recorp.sock"}
	s.run(exitDone, "the fresh plan is", append(ask, "replan")...)

	s.write("other.yaml", strings.ReplaceAll(rehearsalNetwork, "pump", "feed"))
	s.run(exitDone, "00:12:4b:00:00:00:00:01", append(ask, "check", "other.yaml")...)
	s.run(exitDone, "have no join key", append(ask, "check", "other.yaml")...)

	s.write("net.yaml", strings.ReplaceAll(network, "pump", "feed"))
	s.run(exitDone, "keeps its key", append(ask, "reload")...)
	s.awaitJoin("feed")
	if keys := s.keys(); len(keys) != 1 || keys["feed"].Key != issued {
		t.Errorf("the keys are for %v", slices.Collect(maps.Keys(keys)))
	}
}
