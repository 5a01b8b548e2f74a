package agent_test

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
)

// patience only keeps a broken test from hanging.
const patience = 2 * time.Minute

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// newConfig is for the built-in plant, with a radio that does not exist.
func newConfig(t *testing.T) agent.Config {
	// The name of t.TempDir may be too long for a socket.
	dir := must(os.MkdirTemp("", "recorp"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	network := must(demo.Network())
	return agent.Config{
		Network: &network, Device: filepath.Join(dir, "tty"), NATSListen: "127.0.0.1:0", StateDir: filepath.Join(dir, "state"),
	}
}

// newRig puts a plant behind a pty until the test ends.
func newRig(t *testing.T, cfg agent.Config) (*demo.Rig, *sim.Plant) {
	plant := must(sim.NewPlant(sim.Config{Network: *cfg.Network, Seed: 1}))
	rig := must(demo.NewRig(plant))
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- rig.Run(ctx) }()
	t.Cleanup(func() {
		cancel()
		for _, err := range []error{<-done, rig.Close()} {
			if err != nil {
				t.Error(err)
			}
		}
	})
	return rig, plant
}

// running is an agent with a subscriber that has missed nothing.
type running struct {
	agent.Endpoints
	t    *testing.T
	ctl  *ctl.Client
	sub  *nats.Subscription
	stop func()
	boot string
	seq  map[string]uint64
}

func start(t *testing.T, cfg agent.Config, opts agent.Options) *running {
	r := &running{t: t, seq: map[string]uint64{}}
	ready, done := make(chan struct{}), make(chan error, 1)
	opts.Logger = zap.NewNop()
	opts.Ready = func(at agent.Endpoints) {
		conn := must(nats.Connect(at.NATSURL, nats.NoReconnect(), nats.Timeout(patience)))
		t.Cleanup(conn.Close)
		r.Endpoints, r.ctl, r.sub = at, ctl.NewClient(at.Socket), must(conn.SubscribeSync(at.Subjects))
		if err := conn.Flush(); err != nil {
			t.Error(err)
		}
		close(ready)
	}
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	go func() { done <- agent.Run(ctx, cfg, opts) }()
	select {
	case <-ready:
	case err := <-done:
		t.Fatalf("the agent did not start: %v", err)
	}
	r.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("stopping: %v", err)
		}
	})
	t.Cleanup(r.stop)
	return r
}

// message is a body as an outside program would declare it.
type message struct {
	subject, kind string

	Schema, Network, Boot string
	Time                  time.Time
	ASN                   *uint64
	Seq                   uint64

	Type, Detail, Flow, A, B, Radio string
	RadioError                      string `json:"radio_error"`
	Lost                            bool
	Payload                         []byte
	Attempts                        int
}

// until reads messages, checking the common fields of each, up to one that is wanted.
func (r *running) until(wanted func(message) bool) message {
	r.t.Helper()
	for deadline := time.Now().Add(patience); ; {
		raw, err := r.sub.NextMsg(time.Until(deadline))
		if err != nil {
			r.t.Fatalf("after %v: %v", r.seq, err)
		}
		m := message{subject: raw.Subject, kind: strings.Split(raw.Subject, ".")[2]}
		if err := json.Unmarshal(raw.Data, &m); err != nil {
			r.t.Fatalf("%s: %v", raw.Data, err)
		}
		if r.boot == "" {
			r.boot = m.Boot
		}
		r.seq[m.subject]++
		if m.Schema != "recorp."+m.kind+".v1" || m.Network != "plant" || m.ASN == nil ||
			m.Boot == "" || m.Boot != r.boot || m.Seq != r.seq[m.subject] {
			r.t.Fatalf("message %d on %s: %s", r.seq[m.subject], m.subject, raw.Data)
		}
		// The gateway decides on a slot just before it begins.
		if ahead := time.Until(m.Time); m.Time.IsZero() || ahead > 10*time.Millisecond {
			r.t.Fatalf("the time is %v ahead: %s", ahead, raw.Data)
		}
		if wanted(m) {
			return m
		}
	}
}

func event(name string) func(message) bool {
	return func(m message) bool { return m.subject == "recorp.plant.event."+name && m.Type == name }
}

func (r *running) status() ctl.Status { return must(r.ctl.Status(r.t.Context())) }
