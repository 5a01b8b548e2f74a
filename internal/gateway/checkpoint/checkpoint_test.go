package checkpoint

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/synth"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// config is that of a gateway whose node has joined, a second after its checkpoint.
func config(c *gateway.Checkpoint) gateway.Config {
	n := synth.Network{Gateway: "gw", Unsecured: true, Links: []synth.Link{{A: "gw", B: "a"}}, Flows: []synth.Flow{{Name: "up", From: "a", To: "gw", Period: 100}}}
	return gateway.Config{
		Config: manager.Config{Declared: manager.Declared{Network: n}}, Resume: c,
		Uptime: func() time.Duration { return c.Zero + time.Duration(c.ASN+100)*10*time.Millisecond },
	}
}

// recorded returns the files of format 1, as an agent left them.
func recorded(tb testing.TB) (state, plans []byte) {
	tb.Helper()
	state, err := os.ReadFile("testdata/" + stateFile)
	check(tb, err)
	plans, err = os.ReadFile("testdata/" + plansFile)
	check(tb, err)
	return state, plans
}

// inMemory gives the test a runtime directory of its own.
func inMemory(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("/dev/shm", "recorp-test")
	if err != nil {
		t.Skip("there is no directory in memory:", err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	t.Setenv("RUNTIME_DIRECTORY", dir)
	return dir
}

func TestACheckpointOfFormat1Resumes(t *testing.T) {
	state, plans := recorded(t)
	c, err := decode(state, plans, "boot")
	check(t, err)
	g, err := gateway.New(config(c))
	check(t, err)
	if m := g.Mesh(); g.NotResumed != nil || m.NodesJoined != 1 || m.FlowsRunning != 1 || g.ASN() != c.ASN+100 {
		t.Errorf("%v, at %d with %+v", g.NotResumed, g.ASN(), m)
	}
}

func TestWhatCannotBeTrustedIsRefused(t *testing.T) {
	state, plans := recorded(t)
	for want, files := range map[string][2][]byte{
		"another boot": {bytes.Replace(state, []byte(`"boot":"boot"`), []byte(`"boot":"other"`), 1), plans},
		"not whole":    {state, bytes.Replace(plans, []byte(`"pair":"`), []byte(`"pair":"x`), 1)},
		"damaged":      {state[:len(state)/2], plans},
		"newer":        {bytes.Replace(state, []byte(`"format":1`), []byte(`"format":2`), 1), plans},
	} {
		if _, err := decode(files[0], files[1], "boot"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}

func TestAClockThatWentBackOrFarOnGivesANewKey(t *testing.T) {
	state, plans := recorded(t)
	for _, away := range []time.Duration{-time.Second, 0, time.Minute} {
		c, err := decode(state, plans, "boot")
		check(t, err)
		cfg := config(c)
		cfg.Uptime = func() time.Duration { return c.Zero + time.Duration(c.ASN)*10*time.Millisecond + away }
		g, err := gateway.New(cfg)
		check(t, err)
		if key, _ := g.NetworkKey(); g.NotResumed == nil || key == c.Roster.Key.Key {
			t.Errorf("after %v it went on: %v", away, g.NotResumed)
		}
	}
}

func TestAKeeperHoldsOneAgentsCheckpointForItsUserAlone(t *testing.T) {
	runtime := inMemory(t)
	state, plans := recorded(t)
	c, err := decode(state, plans, "boot")
	check(t, err)
	k, err := Open("state")
	check(t, err)
	defer func() { check(t, k.Close()) }()
	load := func(held string) *gateway.Checkpoint {
		dir, err := place(held)
		check(t, err)
		loaded, err := (&Keeper{dir: dir, boot: k.boot}).Load()
		check(t, err)
		return loaded
	}
	if _, err := Open("state"); err == nil {
		t.Error("two agents hold one checkpoint")
	}
	check(t, k.Save(c))
	if got := load("state"); got == nil || got.Roster.Key != c.Roster.Key || got.Plans.Network.Gateway != "gw" || load("other") != nil {
		t.Errorf("got %+v", got)
	}
	check(t, filepath.Walk(runtime, func(path string, info os.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))
	// A crash came between the two renames.
	check(t, os.Rename(filepath.Join(k.dir, plansFile), filepath.Join(k.dir, plansFile+unfinished)))
	check(t, os.WriteFile(filepath.Join(k.dir, plansFile), plans, 0o600))
	if load("state") == nil {
		t.Error("a save that was cut off left nothing")
	}
	// A save that fails must not leave the one before.
	check(t, os.Mkdir(filepath.Join(k.dir, stateFile+".new"), 0o700))
	if err := k.Save(c); err == nil || load("state") != nil {
		t.Errorf("a failed save gave %v, and left %v", err, load("state"))
	}
	check(t, k.Save(c))
	if check(t, k.Save(nil)); load("state") != nil {
		t.Error("it was not removed")
	}
}

func TestKeysGoOnlyWhereNoDiskOrOtherUserGetsThem(t *testing.T) {
	runtime := inMemory(t)
	dir, err := privateDir(runtime)
	check(t, err)
	check(t, os.Chmod(dir, 0o750))
	for parent, want := range map[string]string{runtime: "this user's alone", "/proc": "not in memory"} {
		if _, err := privateDir(parent); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", parent, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	state, plans := recorded(f)
	f.Add(state, plans)
	f.Fuzz(func(t *testing.T, state, plans []byte) {
		c, err := decode(state, plans, "boot")
		if err != nil {
			return
		}
		g, err := gateway.New(config(c))
		check(t, err)
		if g.Manage(); len(g.Flows()) != 1 {
			t.Errorf("it has the flows %+v", g.Flows())
		}
	})
}
