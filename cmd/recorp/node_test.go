package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
	"github.com/recorp-net/recorp/synth"
)

// livePlant returns a pty behind which a plant's co-processor runs until the test ends.
func livePlant(tb testing.TB, plant *sim.Plant) string {
	rig, err := demo.NewRig(plant)
	if err != nil {
		tb.Fatal(err)
	}
	rig.GoLive()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- rig.Run(ctx) }()
	tb.Cleanup(func() {
		cancel()
		if err := errors.Join(<-done, rig.Close()); err != nil {
			tb.Error(err)
		}
	})
	return rig.Device()
}

// awaitAnswer repeats a request on a socket until the answer has the wanted text.
func awaitAnswer(t *testing.T, socket, method, path, body, want string) {
	t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("unix", socket)
	}}}
	var got []byte
	for deadline := time.Now().Add(30 * time.Second); !strings.Contains(string(got), want); time.Sleep(20 * time.Millisecond) {
		request, err := http.NewRequest(method, "http://localhost"+path, strings.NewReader(body))
		if err != nil || time.Now().After(deadline) {
			t.Fatalf("%s: want %q in %q: %v", path, want, got, err)
		}
		if response, err := client.Do(request); err == nil {
			got, _ = io.ReadAll(response.Body)
			_ = response.Body.Close()
		}
	}
}

func TestNodeBinaryWaitsForItsRadioAndStops(t *testing.T) {
	dir := demoDir(t)
	config, socket := filepath.Join(dir, "node.yaml"), filepath.Join(dir, "sock")
	issued, err := exec.Command("recorp", "key", "issue", "pump", "--state-dir", dir).Output()
	text := strings.Replace(string(issued), "/dev/ttyACM0", "tty\nsocket: sock", 1)
	plant, plantErr := sim.NewPlant(sim.Config{Network: synth.Network{Gateway: "gw"}})
	if err := errors.Join(err, plantErr, os.WriteFile(config, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "recorp", "node", "--config", config)
	cmd.Stderr = new(bytes.Buffer)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	awaitAnswer(t, socket, "GET", "/v1/status", "", "plug the radio in")
	awaitAnswer(t, socket, "POST", "/v1/alarms", `{"payload": "AQ=="}`, `{"state":"radio_lost"}`)
	if err := os.Symlink(livePlant(t, plant), filepath.Join(dir, "tty")); err != nil {
		t.Fatal(err)
	}
	awaitAnswer(t, socket, "PUT", "/v1/samples/tank%2F1", `{"payload": "AQ=="}`, `{"state":"scanning"}`)
	awaitAnswer(t, socket, "GET", "/v1/status", "", `"flow":"tank/1"`)
	stopBinary(t, cmd, syscall.SIGTERM)
	if _, err := os.Lstat(socket); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the socket is still there: %v", err)
	}
}
