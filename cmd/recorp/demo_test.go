package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/service/loopback"
)

// demoPatience only keeps a broken test from hanging.
const demoPatience = 3 * time.Minute

// demoDir returns a directory whose name is short enough for a socket.
func demoDir(tb testing.TB) string {
	dir, err := os.MkdirTemp("", "recorp")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func buildBinary(tb testing.TB) string {
	binary := filepath.Join(tb.TempDir(), "recorp")
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		tb.Fatalf("%v\n%s", err, out)
	}
	return binary
}

// startBinary runs a command that has an agent, on listeners of its own.
func startBinary(tb testing.TB, binary string, args ...string) (cmd *exec.Cmd, out *bufio.Reader, socket string) {
	ctx, cancel := context.WithTimeout(tb.Context(), demoPatience)
	tb.Cleanup(cancel)
	socket = filepath.Join(demoDir(tb), "sock")
	cmd = exec.CommandContext(ctx, binary, append(args, "--nats-listen", "127.0.0.1:0", "--socket", socket)...)
	cmd.Stderr = new(bytes.Buffer)
	pipe, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	return cmd, bufio.NewReader(pipe), socket
}

func stopBinary(tb testing.TB, cmd *exec.Cmd, signal syscall.Signal) {
	if err := errors.Join(cmd.Process.Signal(signal), cmd.Wait()); err != nil {
		tb.Fatalf("on %v: %v\n%s", signal, err, cmd.Stderr)
	}
}

// awaitSample subscribes where a demo's first JSON line says, up to a sample
// for which wanted is true.
func awaitSample(tb testing.TB, out *bufio.Reader, wanted func(lost bool) bool) {
	var first demoSummary
	if err := json.NewDecoder(out).Decode(&first); err != nil {
		tb.Fatal(err)
	}
	conn, err := nats.Connect(first.NATSURL, nats.Timeout(demoPatience), nats.NoReconnect())
	if err != nil {
		tb.Fatal(err)
	}
	defer conn.Close()
	sub, err := conn.SubscribeSync("recorp." + first.Network + ".flow.*")
	for err == nil {
		var m *nats.Msg
		var sample struct{ Lost bool }
		if m, err = sub.NextMsg(demoPatience); err == nil {
			if err = json.Unmarshal(m.Data, &sample); err == nil && wanted(sample.Lost) {
				return
			}
		}
	}
	tb.Fatal(err)
}

func TestDemoBinaryStopsOnSignal(t *testing.T) {
	binary := buildBinary(t)
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		cmd, out, socket := startBinary(t, binary, "demo", "--json")
		// A machine that misses its slots publishes losses.
		awaitSample(t, out, func(bool) bool { return true })
		stopBinary(t, cmd, signal)
		if _, err := os.Lstat(socket); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("after %v the socket is still there: %v", signal, err)
		}
	}
}

func runDemo(t *testing.T, args ...string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	root := newRootCommand()
	root.SetOut(&out)
	root.SetErr(&errs)
	root.SetArgs(append([]string{"demo", "--nats-listen", "127.0.0.1:0", "--state-dir", demoDir(t), "--duration", "1ms"}, args...))
	return execute(t.Context(), root), out.String(), errs.String()
}

func TestDemoSaysWhereToSubscribe(t *testing.T) {
	code, out, errs := runDemo(t)
	for _, want := range []string{"nats sub -s nats://127.0.0.1:", " 'recorp.plant.>'\n", "/recorp.sock' status", "Web page   http://127.0.0.1:", "/11  flows "} {
		if code != exitDone || !strings.Contains(out, want) {
			t.Errorf("exit %d, want %q in:\n%s%s", code, want, out, errs)
		}
	}
}

func TestDemoJSONIsOneObjectALine(t *testing.T) {
	code, out, errs := runDemo(t, "--json")
	if code != exitDone || strings.Count(out, "\n") < 2 {
		t.Fatalf("exit %d:\n%s%s", code, out, errs)
	}
	for line := range strings.Lines(out) {
		var s demoSummary
		if err := json.Unmarshal([]byte(line), &s); err != nil || s.Nodes != 11 || s.Subjects != "recorp.plant.>" || s.Socket == "" {
			t.Errorf("%v: %s", err, line)
		}
	}
}

func TestDemoInput(t *testing.T) {
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "input")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	trace := file(`{"location": "lab", "start_date": "2020-01-01 00:00:00", "stop_date": "2020-01-02 00:00:00", "node_count": 2, "channels": [11]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2020-01-01 00:00:00,1,2,11,-60,1,100
2020-01-01 00:00:00,2,1,11,-60,1,100
`)
	const links = "gateway: '1'\nlinks: [{a: '1', b: '2'}, {a: '1', b: spare}]\n"
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{file(links), "--trace", trace}, exitDone, "lacks 1 node, whose links are not replayed: spare"},
		{[]string{"--trace", trace}, exitBadInput, "none of the network's nodes"},
		{[]string{"--trace", trace + ".gone"}, exitBadInput, "input.gone"},
		{[]string{file(links + "colour: red\n")}, exitBadInput, "input:3:"},
		{[]string{file(links + "flows: [{name: fast, from: spare, to: '1', period: 20ms}]")}, exitUnschedulable, "fast"},
		{[]string{file(links + "slot: 5ms\n")}, exitBadInput, "input:3:"},
		{[]string{"--link-quality", "NaN"}, exitBadInput, "--link-quality"},
		{[]string{"--duration", "-1s"}, exitBadInput, "--duration"},
	} {
		if code, _, errs := runDemo(t, c.args...); code != c.code || !strings.Contains(errs, c.want) {
			t.Errorf("%v: exit %d and %q, want %d and %q", c.args, code, errs, c.code, c.want)
		}
	}
}

func TestDemoAvoidsATakenPort(t *testing.T) {
	l, err := loopback.Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := l.Addr().String()
	if got := orFreePort(address); got != "127.0.0.1:0" {
		t.Errorf("taken: got %s", got)
	}
	if err := l.Close(); err != nil || orFreePort(address) != address {
		t.Errorf("a free port was given up: %v", err)
	}
}
