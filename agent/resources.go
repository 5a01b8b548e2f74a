package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/loopback"
)

// resources are what only one agent on a host can hold. The lock and http may be nil.
type resources struct {
	lock   *os.File
	socket net.Listener
	http   net.Listener
	nats   *bus.Server
}

// acquire takes all the resources or none.
func acquire(cfg Config) (*resources, error) {
	r := new(resources)
	if err := r.take(cfg); err != nil {
		return nil, errors.Join(err, r.release())
	}
	return r, nil
}

func (r *resources) take(cfg Config) (err error) {
	if cfg.StateDir != "" {
		if r.lock, err = lockStateDir(cfg.StateDir); err != nil {
			return fmt.Errorf("state directory: %w", err)
		}
	}
	if r.socket, err = ctl.Listen(cfg.Socket); errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("control socket: %w; choose a socket or state directory that this user may write", err)
	} else if err != nil {
		return fmt.Errorf("control socket: %w", err)
	}
	if cfg.HTTPListen != "" {
		l, err := loopback.Listen(cfg.HTTPListen)
		if err != nil {
			return fmt.Errorf("HTTP listener: %w", err)
		}
		r.http = l
	}
	if r.nats, err = bus.Start(cfg.NATSListen); err != nil {
		return fmt.Errorf("NATS listener: %w", err)
	}
	return nil
}

// release gives up the lock last, so that the next agent finds the rest free.
func (r *resources) release() error {
	if r.nats != nil {
		r.nats.Close()
	}
	for _, l := range []net.Listener{r.socket, r.http} {
		if l != nil {
			_ = l.Close() // ctl.Serve has closed it if it ran
		}
	}
	if r.lock != nil {
		return r.lock.Close()
	}
	return nil
}

// lockStateDir holds the directory until the file is closed or the process
// ends, so a crash leaves nothing to clean up.
func lockStateDir(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	switch err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); {
	case errors.Is(err, unix.EWOULDBLOCK):
		return nil, errors.Join(fmt.Errorf("another agent is using %s; stop it or choose another directory", dir), f.Close())
	case err != nil:
		return nil, errors.Join(fmt.Errorf("locking %s: %w", f.Name(), err), f.Close())
	}
	return f, nil
}
