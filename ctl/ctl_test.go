package ctl

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var plant = Snapshot{
	Status: Status{Network: "plant", ASN: 1 << 40, Radio: RadioReady, Mesh: Mesh{PolicyVersion: 3}, Slots: Slots{Missed: 2}},
	Links:  []Link{{A: "gw", B: "pump", Attempts: 10, Losses: 1, Bursts: []int{1}}},
	Flows:  []Flow{{Name: "level", Path: []string{"pump", "gw"}, Bound: 0.9919}},
	Nodes:  []Node{{Name: "pump", Parent: "gw", Depth: 1}},
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}

func socketPath(t *testing.T) string { return filepath.Join(t.TempDir(), "s") }

func serve(t *testing.T, l net.Listener, s Snapshot) {
	done := make(chan error)
	go func() {
		done <- Serve(t.Context(), l, Backend{Snapshot: func() Snapshot { return s }, Audit: func(string, string, bool) {}})
	}()
	t.Cleanup(func() { must(t, <-done) })
}

func TestClientReadsEveryRouteBesideAHungOne(t *testing.T) {
	path := filepath.Join(socketPath(t), "s")
	l, err := Listen(path)
	must(t, err)
	serve(t, l, plant)
	hung, err := net.Dial("unix", path)
	must(t, err)
	defer func() { must(t, hung.Close()) }()

	c := NewClient(path)
	var got Snapshot
	got.Status, err = c.Status(t.Context())
	must(t, err)
	got.Links, err = c.Links(t.Context())
	must(t, err)
	got.Flows, err = c.Flows(t.Context())
	must(t, err)
	got.Nodes, err = c.Nodes(t.Context())
	must(t, err)
	if !reflect.DeepEqual(got, plant) {
		t.Errorf("got %+v", got)
	}
	info, err := os.Stat(path)
	must(t, err)
	if info.Mode().Perm() != 0o660 {
		t.Errorf("mode %v", info.Mode())
	}
}

func TestListenReplacesOnlyADeadSocket(t *testing.T) {
	path := socketPath(t)
	old, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	must(t, err)
	old.SetUnlinkOnClose(false)
	_, err = Listen(path)
	wantError(t, err, "another agent answers")

	must(t, old.Close())
	if _, err = NewClient(path).Status(t.Context()); !errors.Is(err, ErrNoAgent) {
		t.Errorf("dead socket: %v", err)
	}
	l, err := Listen(path)
	must(t, err)
	must(t, l.Close())
	if _, err = NewClient(path).Status(t.Context()); !errors.Is(err, ErrNoAgent) || err.Error() != "no agent is running at "+path {
		t.Errorf("no socket: %v", err)
	}

	must(t, os.WriteFile(path, nil, 0o600))
	_, err = Listen(path)
	wantError(t, err, "is not a socket")
	_, err = Listen(path + strings.Repeat("x", maxSocketPath))
	wantError(t, err, "longer than the 107 bytes")
}

func TestClientGivesUpOnASilentAgent(t *testing.T) {
	path := socketPath(t)
	l, err := Listen(path)
	must(t, err)
	defer func() { must(t, l.Close()) }()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err = NewClient(path).Status(ctx)
	wantError(t, err, "did not answer in time")
}

func TestOverTCP(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	serve(t, l, Snapshot{Status: plant.Status})
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	for _, c := range []struct {
		method, route, host string
		code                int
		want                string
	}{
		{http.MethodGet, "/v1/status", "", 200, `"nats_url":"","warnings":null,"phase":"","policy_version":3,`},
		{http.MethodGet, "/v1/links", "localhost:80", 200, "[]\n"},
		{http.MethodGet, "/", "", 200, "<html"},
		{http.MethodPost, "/v1/reload", "", 403, "needs root"},
		{http.MethodPost, "/v1/replan", "", 403, "needs root"},
		{http.MethodPost, "/v1/check", "", 403, "only on the control socket"},
		{http.MethodPost, "/v1/flows", "", 405, "read-only"},
		{http.MethodGet, "/v2/status", "", 404, "/v1/status"},
		{http.MethodGet, "/v1/status", "rebound.invalid", 403, "localhost"},
	} {
		req, err := http.NewRequest(c.method, "http://"+l.Addr().String()+c.route, http.NoBody)
		must(t, err)
		req.Host = c.host
		resp, err := client.Do(req)
		must(t, err)
		data, err := io.ReadAll(resp.Body)
		must(t, errors.Join(err, resp.Body.Close()))
		if resp.StatusCode != c.code || !strings.Contains(string(data), c.want) {
			t.Errorf("%+v: got %d %s", c, resp.StatusCode, data)
		}
	}
}
