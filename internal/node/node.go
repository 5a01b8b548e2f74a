// Package node is a field device on Linux. It runs mesh.FieldNode on a co-processor,
// and owns the socket through which an application uses it. It knows nothing of
// the gateway's side, or of what the packets mean.
//
// The slot goroutine drives the radio. It shares only atomic values and bounded
// queues with the rest, so it waits for neither the application nor the log.
package node

import (
	"context"
	"math/rand/v2"
	"net"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const watchEvery = 100 * time.Millisecond

type node struct {
	cfg Config
	eui frame.EUI64
	// now is the clock of the radio's port.
	now              func() slotclock.HostTime
	flows            flowTable
	alarms, messages noticeQueue
	condition        latestCondition
	realtime         *service.Realtime
	notifier         *service.Notifier
	// log is nil until the node runs.
	log  *zap.Logger
	loop slotLoop
}

// run serves the socket and the slots until ctx ends and the node has left.
func (n *node) run(ctx context.Context, socket net.Listener, log *zap.Logger) error {
	log.Info("node started", zap.String("network", n.cfg.Network), zap.String("name", n.cfg.Name), zap.String("socket", n.cfg.Socket))
	if n.cfg.JoinKey == (keyfile.Key{}) {
		log.Warn("security is off: anyone in radio range can pose as the gateway, and read or forge traffic")
	}
	n.realtime, n.log = service.NewRealtime(log), log
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return service.Serve(ctx, socket, n.routes(), nil) })
	group.Go(func() error {
		n.watch(ctx, log)
		return nil
	})
	n.keep(ctx, radio.SerialOpener(n.cfg.Serial, radio.ByID))
	err := group.Wait()
	log.Info("node stopped", zap.Error(err))
	return err
}

func newNode(cfg Config, seed [32]byte, now func() slotclock.HostTime) *node {
	n := &node{
		cfg: cfg, eui: mesh.Identity(cfg.Name, cfg.EUI64), now: now, realtime: new(service.Realtime), notifier: new(service.Notifier),
		alarms: newNoticeQueue(), messages: newNoticeQueue(),
	}
	n.flows.byTag.Store(&flowMap{})
	pan, line := mesh.PANOf(cfg.Network), timing.Line{Baud: cfg.Serial.Baud, Bus: cfg.Bus}
	n.loop.line, n.loop.origin.At = line, now()
	n.loop.field = follower{pan: pan, slot: shortestSlot(line), shortest: shortestSlot(line), FieldNode: mesh.NewFieldNode(mesh.FieldConfig{
		PAN: pan, EUI: n.eui, JoinKey: frame.Key(cfg.JoinKey), Band: 2<<lastChannel - 1<<firstChannel,
		Scan: cfg.Channels, App: n, Rand: rand.New(rand.NewChaCha8(seed)),
	})}
	n.condition.Store(condition{State: stateStarting})
	return n
}

// watch logs each change of state until ctx ends.
func (n *node) watch(ctx context.Context, log *zap.Logger) {
	tick := time.NewTicker(watchEvery)
	defer tick.Stop()
	for last, done := stateStarting, false; !done; {
		select {
		case <-ctx.Done():
			done = true
		case <-tick.C:
		}
		switch c := n.condition.Load(); {
		case c.State == last:
		case c.Detail != "":
			last = c.State
			log.Warn(string(c.State), zap.String("detail", c.Detail))
		default:
			last = c.State
			log.Info(string(c.State))
		}
	}
}
