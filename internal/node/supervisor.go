package node

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"reflect"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/slotclock"
)

// supervisor runs one node after another, a new one for each change of the config.
type supervisor struct {
	path     string
	notifier service.Notifier
	current  atomic.Pointer[node]
	log      *zap.Logger
	// stop makes the current node leave, and done gives its result.
	stop context.CancelFunc
	done chan error
}

// Run runs the node of a config file until ctx ends. It then tells the gateway
// that it is leaving, and returns nil. A radio that is missing or fails is no
// error: the node says so and keeps trying. Each signal has the file read again.
func Run(ctx context.Context, path string, reload <-chan os.Signal) error {
	cfg, err := LoadConfig(path)
	if err != nil {
		return err
	}
	var notifying sync.WaitGroup
	defer notifying.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &supervisor{path: path, done: make(chan error, 1)}
	if err := s.start(ctx, cfg); err != nil {
		return err
	}
	notifying.Go(func() { s.notifier.Run(ctx, s.statusLine) })
	for err == nil {
		select {
		case err := <-s.done:
			return err
		case <-reload:
			s.notifier.Reload(ctx, func() {
				if err = s.reload(ctx); err != nil {
					cancel()
				}
			})
		}
	}
	return err
}

func (s *supervisor) start(ctx context.Context, cfg Config) error {
	socket, err := ctl.Listen(cfg.Socket)
	if err != nil {
		return fmt.Errorf("socket: %w", err)
	}
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // never fails
	n, log := newNode(cfg, seed, slotclock.Now), service.NewLogger(cfg.LogLevel)
	n.notifier, s.log = &s.notifier, log
	s.current.Store(n)
	ctx, s.stop = context.WithCancel(ctx)
	go func() { s.done <- n.run(ctx, socket, log) }()
	return nil
}

// reload leaves the node alone if the file is wrong or unchanged. After an error no node runs.
func (s *supervisor) reload(ctx context.Context) error {
	cfg, err := LoadConfig(s.path)
	switch {
	case err != nil:
		s.log.Warn("refused the config, and changed nothing", zap.Error(err))
		return nil
	case reflect.DeepEqual(cfg, s.current.Load().cfg):
		s.log.Info("the config is unchanged")
		return nil
	}
	s.stop()
	if err := <-s.done; err != nil {
		return err
	}
	return s.start(ctx, cfg)
}

// statusLine is what systemctl status shows.
func (s *supervisor) statusLine() string {
	n := s.current.Load()
	c := n.condition.Load()
	line := fmt.Sprintf("%s in %s: %s", n.cfg.Name, n.cfg.Network, c.State)
	if c.Detail != "" {
		line += ": " + c.Detail
	}
	return line
}
