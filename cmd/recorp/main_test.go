package main

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this binary on the PATH as recorp.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"recorp": main}) }

// TestScripts runs testdata/*.txtar. Each finds testdata/plant.yaml in its
// directory, and the testbeds' traces, if there are any, in $DATA.
func TestScripts(t *testing.T) {
	data, err := filepath.Abs("../../../shared/data")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("DATA", data)
			plant, err := os.ReadFile("testdata/plant.yaml")
			return errors.Join(err, os.WriteFile(filepath.Join(env.WorkDir, "plant.yaml"), plant, 0o600))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": scriptExits, "eventually": scriptEventually, "sigterm": scriptSignal(syscall.SIGTERM), "sighup": scriptSignal(syscall.SIGHUP),
			"image": scriptImage,
		},
		Condition: func(cond string) (bool, error) {
			if path, ok := strings.CutPrefix(cond, "exists:"); ok {
				_, err := os.Stat(path)
				return err == nil, nil
			}
			name, ok := strings.CutPrefix(cond, "data:")
			if !ok {
				return false, errors.New("unknown condition " + cond)
			}
			_, err := os.Stat(filepath.Join(data, name))
			return err == nil, nil
		},
	})
}

// scriptExits is "exits CODE PROGRAM ARGS...".
func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	code, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// scriptEventually is "eventually TEXT PROGRAM ARGS...", which repeats the
// program until it succeeds and prints the text.
func scriptEventually(ts *testscript.TestScript, _ bool, args []string) {
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if ts.Exec(args[1], args[2:]...) == nil && strings.Contains(ts.ReadFile("stdout"), args[0]) {
			return
		}
	}
	ts.Fatalf("never printed %q", args[0])
}

// scriptSignal makes a command that signals the script's background programs.
func scriptSignal(signal syscall.Signal) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, _ bool, _ []string) {
		for _, cmd := range ts.BackgroundCmds() {
			ts.Check(cmd.Process.Signal(signal))
		}
	}
}

func TestSimStopsOnInterrupt(t *testing.T) {
	// The warning about this event says that the signal handler is in place.
	events := filepath.Join(t.TempDir(), "events.yaml")
	if err := os.WriteFile(events, []byte("- {at: 999h, jam: []}"), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "recorp", "sim", "testdata/plant.yaml", "--duration", "720h", "--events", events)
	pipe, err := cmd.StderrPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	stderr := bufio.NewReader(pipe)
	_, err = stderr.ReadString('\n')
	if err = errors.Join(err, cmd.Process.Signal(os.Interrupt)); err != nil {
		t.Fatal(err)
	}
	rest, _ := io.ReadAll(stderr)
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitFailed || !strings.Contains(string(rest), "stopped after") {
		t.Errorf("got %v and %q", err, rest)
	}
}
