package demo

import (
	"context"
	"net"
	"net/url"
	"os"
	"time"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/sim"
)

// supervisor runs a demo's agent, and starts it again after each restart.
type supervisor struct {
	rehearsal *rehearsal
	// restarts holds a token while the running agent is to stop.
	restarts chan struct{}
	reloads  chan os.Signal
}

func newSupervisor(r *rehearsal) *supervisor {
	return &supervisor{rehearsal: r, restarts: make(chan struct{}, 1), reloads: make(chan os.Signal, 1)}
}

// restart stops the agent until the plant says that it is back.
func (s *supervisor) restart() {
	select {
	case s.restarts <- struct{}{}:
	default:
	}
}

// reload passes a signal on to the agent, or to the next if it is away.
func (s *supervisor) reload(signal os.Signal) {
	select {
	case s.reloads <- signal:
	default:
	}
}

// run returns when ctx ends or an agent fails. It calls ready for the first agent only.
func (s *supervisor) run(ctx context.Context, ready func(agent.Endpoints)) error {
	r, cfg := s.rehearsal, s.rehearsal.Agent
	cfg.Network = &r.Site.Network
	opts := agent.Options{OpenPort: r.rig.OpenPort, FastForward: r.rig.FastForward, JoinKeys: r.keys, Reload: s.reloads, ConfigFile: r.AgentFile, Realtime: true, Resume: true}
	opts.Ready = func(at agent.Endpoints) {
		cfg.NATSListen, cfg.HTTPListen = samePort(cfg.NATSListen, at.NATSURL), samePort(cfg.HTTPListen, at.HTTPURL)
		ready(at)
	}
	for {
		if err := s.runOnce(ctx, cfg, opts); err != nil || !s.awaitReturn(ctx) {
			return err
		}
		opts.FastForward, opts.Ready = nil, func(agent.Endpoints) { r.Say("the agent is back") }
		if cfg.NetworkFile = r.declared.path(); cfg.NetworkFile != "" {
			cfg.Network = nil
		}
	}
}

func (s *supervisor) runOnce(ctx context.Context, cfg agent.Config, opts agent.Options) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	done := make(chan error)
	go func() { done <- agent.Run(ctx, cfg, opts) }()
	select {
	case err := <-done:
		return err
	case <-s.restarts:
		stop()
		return <-done
	}
}

// awaitReturn waits out every restart so far, and reports false if ctx ends first.
func (s *supervisor) awaitReturn(ctx context.Context) bool {
	for ctx.Err() == nil {
		select {
		case <-s.restarts:
		default:
		}
		var left time.Duration
		if s.rehearsal.rig.do(ctx, func(p *sim.Plant) error {
			left = p.AgentAwayUntil() - p.Queue.Now()
			return nil
		}) == nil && left <= 0 {
			return true
		}
		pause(ctx, left)
	}
	return false
}

// samePort replaces a listener's port 0 with the port in its URL.
func samePort(listen, at string) string {
	host, port, _ := net.SplitHostPort(listen)
	if u, err := url.Parse(at); err == nil && port == "0" {
		return net.JoinHostPort(host, u.Port())
	}
	return listen
}
