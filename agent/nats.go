package agent

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/recorp-net/recorp/internal/bus"
)

// openBus starts NATS, with its store in the state directory.
func (a *agent) openBus(cfg Config) (err error) {
	c := bus.Config{Network: a.network, Listen: cfg.NATSListen, Wall: a.gateway.Wall}
	if cfg.NATS != nil {
		c.Settings = *cfg.NATS
	}
	if cfg.StateDir != "" {
		c.Dir = filepath.Join(cfg.StateDir, "nats")
	}
	if a.publisher, err = bus.Open(c); err != nil {
		return fmt.Errorf("NATS: %w", err)
	}
	a.natsURL = a.publisher.URL()
	return nil
}

func (a *agent) serveBus(ctx context.Context, writes bool) error {
	var send bus.Sender
	if writes {
		send = a.send
	}
	if err := a.publisher.Serve(ctx, a.snapshot, send); err != nil {
		return fmt.Errorf("NATS: %w", err)
	}
	return nil
}

func (a *agent) watchBus(ctx context.Context) { a.publisher.Watch(ctx, a.warn, a.clear) }
