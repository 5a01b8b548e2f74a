package main

import (
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway/state"
	"github.com/recorp-net/recorp/slotclock"
)

// A kill may come before, during or after the writes with which an agent starts.
func TestKillsLeaveAStateThatOpensAndAnASNThatRises(t *testing.T) {
	t.Parallel()
	dir, random := demoDir(t), rand.New(rand.NewPCG(1, 1))
	client := ctl.NewClient(filepath.Join(dir, "recorp.sock"))
	var seen, ceiling slotclock.ASN
	startUp, answered := time.Duration(0), 0
	for kill := range 200 {
		cmd := exec.CommandContext(t.Context(), "recorp", "agent", "--network", "testdata/plant.yaml",
			"--device", filepath.Join(dir, "tty"), "--state-dir", dir, "--nats-listen", "127.0.0.1:0")
		began := time.Now()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		if kill%4 == 0 {
			asn := awaitStatus(t, client).ASN
			if startUp = time.Since(began); asn < ceiling || answered > 0 && asn <= seen {
				t.Fatalf("start %d is at ASN %d, after %d and a ceiling of %d", kill, asn, seen, ceiling)
			}
			seen = asn
			answered++
		} else {
			time.Sleep(time.Duration(random.Float64() * 1.5 * float64(startUp)))
		}
		if err := cmd.Process.Signal(syscall.SIGKILL); err != nil || cmd.Wait() == nil {
			t.Fatalf("start %d ended by itself: %v", kill, err)
		}
		s, err := state.Open(dir)
		if err != nil || len(s.Damage) > 0 || s.Ceiling < ceiling || s.Ceiling <= seen {
			t.Fatalf("kill %d left %+v, %v, after ASN %d and a ceiling of %d", kill, s, err, seen, ceiling)
		}
		ceiling = s.Ceiling
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
	}
}

func awaitStatus(t *testing.T, client *ctl.Client) ctl.Status {
	t.Helper()
	for deadline := time.Now().Add(demoPatience); ; time.Sleep(2 * time.Millisecond) {
		s, err := client.Status(t.Context())
		if err == nil {
			return s
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func TestAStateThatCannotBeWrittenIsReported(t *testing.T) {
	t.Parallel()
	dir := demoDir(t)
	// A limit of no bytes on any file fails each write as a full disk does.
	script := `trap '' XFSZ; ulimit -f 0; exec recorp agent "$@"`
	cmd := exec.CommandContext(t.Context(), "sh", "-c", script, "sh", "--network", "testdata/plant.yaml",
		"--device", filepath.Join(dir, "tty"), "--state-dir", dir, "--nats-listen", "127.0.0.1:0")
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	s := awaitStatus(t, ctl.NewClient(filepath.Join(dir, "recorp.sock")))
	err := errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())
	told := false
	for _, w := range s.Warnings {
		told = told || w.Kind == "state_unsaved" && strings.Contains(w.Text, "free some space")
	}
	if _, statErr := os.Stat(filepath.Join(dir, "mesh.json")); err != nil || !told || statErr == nil {
		t.Errorf("warnings %+v; on stopping: %v; the state: %v", s.Warnings, err, statErr)
	}
}
