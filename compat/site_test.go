package compat

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
)

const (
	// patience is how long anything may take, on however busy a machine.
	patience = 3 * time.Minute
	// agentSocket is within a site.
	agentSocket = "state/recorp.sock"
	// noRadio is a device that is never plugged in.
	noRadio = "unplugged"
)

// site is the directory in which a test's programs run.
type site struct {
	t   *testing.T
	dir string
}

// newSite makes a directory that holds the network as plant.yaml.
func newSite(t *testing.T, network string) site {
	dir, err := os.MkdirTemp(scratch, "") // t.TempDir can be too long for a socket
	check(t, err)
	s := site{t, dir}
	s.write("plant.yaml", network)
	return s
}

func (s site) path(name string) string { return filepath.Join(s.dir, name) }

func (s site) write(name, text string) { check(s.t, os.WriteFile(s.path(name), []byte(text), 0o600)) }

func (s site) read(name string) string {
	s.t.Helper()
	text, err := os.ReadFile(s.path(name))
	check(s.t, err)
	return string(text)
}

// run returns what a command prints. It must succeed.
func (s site) run(v version, args ...string) string {
	s.t.Helper()
	out, err := output(s.dir, v.binary, args...)
	check(s.t, err)
	return out
}

// ctl runs a version's ctl against the site's agent.
func (s site) ctl(v version, args ...string) (string, error) {
	return output(s.dir, v.binary, append([]string{"ctl", "--socket", agentSocket}, args...)...)
}

// start runs a daemon, with its output in a file, until the test ends or stop is called.
func (s site) start(v version, logFile string, args ...string) (stop func()) {
	log, err := os.Create(s.path(logFile))
	check(s.t, err)
	cmd := exec.Command(v.binary, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = s.dir, log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(s.t, cmd.Start(), log.Close())
	s.t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have stopped
		_ = cmd.Wait()
		if s.t.Failed() {
			s.t.Logf("%s %q:\n%s", v.name, args, s.read(logFile))
		}
	})
	return func() {
		s.t.Helper()
		hung := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
		defer hung.Stop()
		check(s.t, cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())
	}
}

// startAgent returns once the agent answers.
func (s site) startAgent(v version, device string) (stop func()) {
	s.write("agent.yaml", fmt.Sprintf("{network: plant.yaml, device: %s, field_nodes: linux, state_dir: state, nats_listen: '127.0.0.1:0'}", device))
	stop = s.start(v, "agent-"+v.name+".log", "agent", "--config", "agent.yaml")
	eventually(s.t, "the agent", func() error {
		_, err := s.ask(agentSocket, http.MethodGet, "/v1/status", "")
		return err
	})
	return stop
}

// startNode issues a join key and runs a node with it, whose socket is NAME.sock.
func (s site) startNode(v version, name, device string) {
	config := s.run(v, "key", "issue", name, "--state-dir", "state", "--network", "plant.yaml")
	s.write(name+".yaml", strings.Replace(config, "/dev/ttyACM0", device+"\nsocket: "+name+".sock", 1))
	s.start(v, name+".log", "node", "--config", name+".yaml")
}

// status is the agent's, as this tree's client reads it.
func (s site) status() ctl.Status {
	s.t.Helper()
	status, err := ctl.NewClient(s.path(agentSocket)).Status(s.t.Context())
	check(s.t, err)
	return status
}

// awaitFlows returns once every flow runs, and a sample has arrived.
func (s site) awaitFlows() {
	s.t.Helper()
	eventually(s.t, "the flows", func() error {
		if m := s.status().Mesh; m.FlowsRunning < m.Flows || m.Delivered == 0 {
			return fmt.Errorf("%+v", m)
		}
		return nil
	})
}

// ask makes a request on one of the site's sockets. A refusal is an error.
func (s site) ask(socket, method, path, body string) (string, error) {
	dial := func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", s.path(socket)) }
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true, DialContext: dial}}
	request, err := http.NewRequest(method, "http://localhost"+path, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusBadRequest {
		err = fmt.Errorf("%s: %s: %s", path, response.Status, bytes.TrimSpace(answer))
	}
	return string(answer), errors.Join(err, response.Body.Close())
}

// eventually repeats try until it succeeds.
func eventually(t *testing.T, what string, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(200 * time.Millisecond) {
		err := try()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waiting for %s: %v", what, err)
		}
	}
}

func decode[T any](t *testing.T, text string) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return v
}
