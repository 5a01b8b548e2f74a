package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
)

// The slot is long, so that a mesh forms on a busy machine too.
const (
	rehearsalNetwork = `name: rehearsal
gateway: gw
slot: 25ms
channels: [11, 12]
flows: [{name: level, from: pump, to: gw, period: 500ms}]
links:
  - {a: gw, b: pump, quality: 1}
`
	rehearsalConfig = "network: net.yaml\nstate_dir: state\nnats_listen: 127.0.0.1:0\nhttp_listen: 127.0.0.1:0\n"
)

// stage is a directory with net.yaml and agent.yaml, in which programs run.
type stage struct {
	testing.TB
	binary, dir string
	agent       *ctl.Client
}

func newStage(t *testing.T, moreConfig string) stage {
	t.Parallel()
	return stageFor(t, "recorp", rehearsalNetwork, moreConfig)
}

func stageFor(tb testing.TB, binary, network, moreConfig string) stage {
	s := stage{TB: tb, binary: binary, dir: demoDir(tb)}
	s.agent = ctl.NewClient(s.path("state/recorp.sock"))
	s.write("net.yaml", network)
	s.write("agent.yaml", rehearsalConfig+moreConfig)
	return s
}

func (s stage) path(name string) string { return filepath.Join(s.dir, name) }

func (s stage) need(errs ...error) {
	s.Helper()
	if err := errors.Join(errs...); err != nil {
		s.Fatal(err)
	}
}

func (s stage) write(name, text string) { s.need(os.WriteFile(s.path(name), []byte(text), 0o600)) }

func (s stage) has(name string) bool {
	_, err := os.Lstat(s.path(name))
	return err == nil
}

func (s stage) await(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("no %s", what)
		}
	}
}

func (s stage) awaitStatus(what string, done func(ctl.Status) bool) (status ctl.Status) {
	s.Helper()
	s.await(what, func() bool {
		var err error
		status, err = s.agent.Status(s.Context())
		return err == nil && done(status)
	})
	return status
}

func (s stage) awaitJoin(node string) {
	s.Helper()
	s.await("join of "+node, func() bool {
		events, _ := s.agent.Events(s.Context())
		return slices.ContainsFunc(events, func(e ctl.Event) bool { return e.Type == ctl.EventNodeJoined && e.Node == node })
	})
}

// run runs recorp to its end, and checks its exit code and that it printed want.
func (s stage) run(code int, want string, args ...string) {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.Context(), demoPatience)
	defer cancel()
	cmd := exec.CommandContext(ctx, s.binary, args...)
	cmd.Dir = s.dir
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != code || !strings.Contains(string(out), want) {
		s.Errorf("%v: exit %d and %q, want %d and %q", args, cmd.ProcessState.ExitCode(), out, code, want)
	}
}

// program is a recorp in the background, with both its outputs in one.
type program struct {
	stage stage
	cmd   *exec.Cmd
	stdin io.Writer

	mu  sync.Mutex
	out bytes.Buffer
}

func (s stage) start(args ...string) *program {
	p := &program{stage: s, cmd: exec.CommandContext(s.Context(), s.binary, args...)}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr, p.cmd.SysProcAttr = s.dir, p, p, &syscall.SysProcAttr{Setsid: true}
	var err error
	p.stdin, err = p.cmd.StdinPipe()
	s.need(err, p.cmd.Start())
	s.Cleanup(func() {
		if _ = p.cmd.Wait(); s.Failed() {
			s.Logf("%v printed:\n%s", args, p)
		}
	})
	return p
}

func (p *program) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(b)
}

func (p *program) String() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

func (p *program) awaitText(want string) {
	p.stage.Helper()
	p.stage.await("output "+want, func() bool { return strings.Contains(p.String(), want) })
}

// enter types a line, and waits for the answer.
func (p *program) enter(line, want string) {
	p.stage.Helper()
	_, err := io.WriteString(p.stdin, line+"\n")
	p.stage.need(err)
	p.awaitText(want)
}

func (p *program) stop() {
	p.stage.Helper()
	p.stage.need(p.cmd.Process.Signal(syscall.SIGTERM), p.cmd.Wait())
}

func (p *program) kill() {
	p.stage.need(p.cmd.Process.Kill())
	_ = p.cmd.Wait() // it reports the signal
}
