package agent_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/keyfile"
)

func TestRevokedNodeIsRemoved(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	for name, key := range plant.JoinKeys() {
		if err := keyfile.Store(cfg.StateDir, name, key, false); err != nil {
			t.Fatal(err)
		}
	}
	r := start(t, cfg, agent.Options{OpenPort: rig.OpenPort, FastForward: rig.FastForward})
	r.until(func(m message) bool { return m.kind == "flow" })
	if err := keyfile.Revoke(cfg.StateDir, "outfall"); err != nil {
		t.Fatal(err)
	}
	r.until(event("node_removed"))
	if s := r.status(); s.NodesJoined != 10 {
		t.Errorf("status %+v", s)
	}
}

func TestWrongFileChangesNothing(t *testing.T) {
	t.Parallel()
	cfg, hangups := newConfig(t), make(chan os.Signal)
	cfg.NetworkFile = filepath.Join(t.TempDir(), "plant.yaml")
	r := start(t, cfg, agent.Options{Reload: hangups})
	const pair = "gateway: gw\nlinks: [{a: gw, b: pump}]\n"
	for _, c := range []struct{ path, text, want string }{
		{cfg.NetworkFile, pair + "colour: red", "plant.yaml:3"},
		{cfg.NetworkFile, pair + "flows: [{name: fast, from: pump, to: gw, period: 20ms}]", `"fast"`},
		{cfg.NetworkFile, pair + "slot: 20ms", "restart the agent"},
		{keyfile.Path(cfg.StateDir), "{", "join-keys.json"},
	} {
		if err := os.WriteFile(c.path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		hangups <- syscall.SIGHUP
		if m := r.until(event("reload_failed")); !strings.Contains(m.Detail, c.want) || r.status().Nodes != 11 {
			t.Errorf("want %q in %q, and 11 nodes in %+v", c.want, m.Detail, r.status())
		}
	}
}
