package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/recorp-net/recorp/internal/files/eventfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/sim"
)

// scenarioSeeds is how many seeds each scenario must hold for.
const scenarioSeeds = 4

// TestScenarios runs the scripts in testdata. docs/dev/testing.md lists their verbs.
func TestScenarios(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txtar")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no scenarios: %v", err)
	}
	for _, path := range paths {
		for seed := *firstSeed; seed < *firstSeed+scenarioSeeds; seed++ {
			t.Run(fmt.Sprintf("%s/seed%d", strings.TrimSuffix(filepath.Base(path), ".txtar"), seed), func(t *testing.T) {
				t.Parallel()
				play(t, path, seed)
			})
		}
	}
}

func play(t *testing.T, path string, seed uint64) {
	archive, err := txtar.ParseFile(path)
	if err != nil {
		t.Fatal(err)
	}
	s := &script{trial: trial{Config: load(t, archive)}}
	s.Seed = seed
	if s.start(s.Events...); s.err != nil {
		t.Fatal(s.err)
	}
	for i, line := range strings.Split(string(archive.Comment), "\n") {
		if words := strings.Fields(line); len(words) > 0 && !strings.HasPrefix(line, "#") {
			if err := s.do(words[0], words[1:]); err != nil {
				t.Errorf("%s:%d: %s: %v", path, i+1, line, err)
			}
		}
	}
	logEvents(t, s.report)
}

func logEvents(t *testing.T, r sim.Report) {
	for _, e := range r.Events {
		t.Logf("%7.2f %s %s %s", e.At, e.Type, subject(e.Event), e.Detail)
	}
}

func load(t *testing.T, archive *txtar.Archive) sim.Config {
	dir := t.TempDir()
	for _, f := range archive.Files {
		if err := os.WriteFile(filepath.Join(dir, f.Name), f.Data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	n, err := netfile.Load(filepath.Join(dir, "network.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	cfg := sim.Config{Network: n, LinkQuality: 1}
	if cfg.Events, err = eventfile.Load(filepath.Join(dir, "events.yaml"), n, cfg.Options); err != nil {
		t.Fatal(err)
	}
	return cfg
}
