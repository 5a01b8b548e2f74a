package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"net"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway/state"
	"github.com/recorp-net/recorp/internal/service/loopback"
	"github.com/recorp-net/recorp/internal/service/sockpath"
)

// resources are what only one agent on a host can hold. http may be nil.
type resources struct {
	socket net.Listener
	http   net.Listener
	// moved says why the socket is not where the config has it, if it is not.
	moved string
}

// acquire takes all the resources or none.
func acquire(cfg Config) (*resources, error) {
	r := new(resources)
	if err := r.take(cfg); err != nil {
		r.release()
		return nil, err
	}
	return r, nil
}

func (r *resources) take(cfg Config) (err error) {
	r.socket, err = ctl.Listen(cfg.Socket)
	// These are where ctl looks by itself.
	for _, other := range []string{sockpath.System, sockpath.Demo()} {
		if !state.Unwritable(err) {
			break
		}
		if l, otherErr := ctl.Listen(other); otherErr == nil {
			r.socket, r.moved, err = l, fmt.Sprintf("the control socket is %s, since it cannot be made in its place: %v", other, err), nil
		}
	}
	if errors.Is(err, fs.ErrPermission) {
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
	return nil
}

func (r *resources) release() {
	for _, l := range []net.Listener{r.socket, r.http} {
		if l != nil {
			_ = l.Close() // ctl.Serve has closed it if it ran
		}
	}
}
