package node

import (
	"context"
	"fmt"
	"io/fs"
	"iter"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// turnPort lets several hosts share a queue. Each is a coroutine, which gives
// up its turn while it waits for its co-processor.
type turnPort struct {
	queue   *vtime.Queue
	device  *rcp.Device
	timer   *vtime.Timer
	yield   func(struct{}) bool
	arrived []byte
}

func (p *turnPort) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	if len(p.arrived) == 0 {
		p.timer.Set(max(time.Duration(deadline), p.queue.Now()))
		if !p.yield(struct{}{}) {
			return 0, fs.ErrClosed
		}
	}
	n := copy(buf, p.arrived)
	p.arrived = p.arrived[n:]
	return n, nil
}

func (p *turnPort) Write(buf []byte) error {
	p.device.Input(buf)
	return nil
}

func (p *turnPort) Now() slotclock.HostTime { return slotclock.HostTime(p.queue.Now()) }
func (p *turnPort) Close() error            { return nil }

// site is a gateway and two Linux nodes in a row, each behind a co-processor.
type site struct {
	t           *testing.T
	queue       *vtime.Queue
	air         *air.Air
	gateway     *gateway.Gateway
	relay, leaf *member
	events      []telemetry.Event
	samples     []telemetry.Sample
	// command is what the gateway sends down.
	command string
	// clock copies the queue's time for the nodes, whose handlers may read it from other goroutines.
	clock atomic.Int64
}

type member struct {
	*node
	device  *rcp.Device
	stop    context.CancelFunc
	stopped bool
}

func newSite(t *testing.T, slot time.Duration, seed byte) *site {
	network := must(netfile.Parse(fmt.Appendf(nil, `{gateway: gw, slot: %v, links: [{a: gw, b: relay}, {a: relay, b: leaf}],
flows: [{name: level, from: leaf, to: gw, period: %[2]v}, {name: valve, from: gw, to: leaf, period: %[2]v}]}`, slot, 50*slot), "site"))
	s, links := &site{t: t, queue: new(vtime.Queue)}, air.NewLinks(3)
	links.Set(0, 1, 0.95)
	links.Set(1, 2, 0.95)
	s.air = air.New(s.queue, links, air.Config{Seed: uint64(seed)})
	s.gateway = must(gateway.New(gateway.Config{
		Baud:   rcp.DefaultProfile().Baud,
		Source: func(_ *policy.Flow, _ policy.Instance, buf []byte) int { return copy(buf, s.command) },
		Config: manager.Config{Seed: [32]byte{seed}, Declared: manager.Declared{Network: network, JoinKeys: map[string]frame.Key{"relay": {1}, "leaf": {2}}}},
	}))
	s.host(0, 0, func(port radio.Port) {
		for err := s.gateway.Attach(must(radio.Open(port)), port); err == nil; err = s.gateway.Serve() {
			out := s.gateway.Manage()
			s.events, s.samples = append(s.events, out.Events...), append(s.samples, out.Samples...)
		}
	})
	s.relay, s.leaf = s.member(1, "relay", 40, seed), s.member(2, "leaf", -40, seed)
	return s
}

func (s *site) host(i int, ppm float64, run func(radio.Port)) *rcp.Device {
	r := s.air.NewRadio(i, air.Clock{Offset: time.Duration(i) * 1234567 * time.Microsecond, PPM: ppm})
	p := &turnPort{queue: s.queue, device: rcp.New(s.queue, r, rcp.DefaultProfile())}
	resume, stop := iter.Pull(func(yield func(struct{}) bool) {
		p.yield = yield
		run(p)
	})
	s.t.Cleanup(stop)
	p.timer = s.queue.NewTimer(func() {
		s.clock.Store(int64(s.queue.Now()))
		resume()
	})
	p.timer.Set(0)
	p.device.Output = func(b []byte) {
		p.arrived = append(p.arrived, b...)
		p.timer.Set(s.queue.Now())
	}
	return p.device
}

func (s *site) member(i byte, name string, ppm float64, seed byte) *member {
	cfg := Config{Network: "plant", Name: name, JoinKey: keyfile.Key{i}}
	cfg.Serial.Baud = rcp.DefaultProfile().Baud
	for _, c := range s.gateway.Network().Channels {
		cfg.Channels = append(cfg.Channels, radio.Channel(c))
	}
	ctx, stop := context.WithCancel(s.t.Context())
	m := &member{stop: stop, node: newNode(cfg, [32]byte{i, seed}, func() slotclock.HostTime { return slotclock.HostTime(s.clock.Load()) })}
	m.device = s.host(int(i), ppm, func(port radio.Port) {
		for ctx.Err() == nil {
			driver, err := radio.Open(port)
			m.stopped = err == nil && m.use(ctx, driver, port) == nil
		}
	})
	return m
}

func (m *member) ask(method, path, body string) (int, string) {
	w := httptest.NewRecorder()
	m.routes().ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	return w.Code, w.Body.String()
}

func (s *site) run(d time.Duration) {
	s.queue.RunUntil(s.queue.Now() + d)
	s.clock.Store(int64(s.queue.Now()))
}

func (s *site) await(what string, within time.Duration, done func() bool) {
	s.t.Helper()
	began := s.queue.Now()
	for ; !done(); s.run(50 * time.Millisecond) {
		if s.queue.Now() > began+within {
			s.t.Fatalf("no %s in %v\n%+v\n%+v\n%+v", what, within, s.relay.status(), s.leaf.status(), s.events)
		}
	}
	s.t.Logf("%s after %v", what, s.queue.Now()-began)
}

func (s *site) event(kind telemetry.EventType, node, payload string) func() bool {
	return func() bool {
		for _, e := range s.events {
			if e.Type == kind && e.Node == node && string(e.Payload) == payload {
				return true
			}
		}
		return false
	}
}

func (s *site) form() {
	s.t.Helper()
	s.await("mesh", 10*time.Minute, func() bool { return s.gateway.Mesh().FlowsGuaranteed == 2 && s.leaf.status().State == stateRunning })
}

// values returns the payloads that have reached the gateway since the last call.
func (s *site) values() (values []string) {
	for _, sample := range s.samples {
		if len(sample.Payload) > 0 {
			values = append(values, string(sample.Payload))
		}
	}
	s.samples = nil
	return values
}
