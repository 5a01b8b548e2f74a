package agent

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/ctl"
)

// statusLine is what systemctl status shows.
func (a *agent) statusLine() string {
	s := a.snapshot()
	line := fmt.Sprintf("%s: radio %s", a.network, s.Status.Radio)
	if s.Status.Radio == ctl.RadioLost {
		line += ": " + s.Status.RadioError
	} else {
		line += fmt.Sprintf(", %d of %d flows guaranteed", s.Status.FlowsGuaranteed, s.Status.Flows)
	}
	for _, w := range s.Status.Warnings {
		line += "; warning: " + w.Kind
	}
	return line
}

// notify has the group keep systemd informed. It puts itself between the signals
// and the manager goroutine, which must not have started, to see each reload end.
func (a *agent) notify(ctx context.Context, group *errgroup.Group) {
	signals, relay := a.reload, make(chan os.Signal)
	a.reload = relay
	group.Go(func() error {
		a.notifier.Run(ctx, a.statusLine)
		return nil
	})
	group.Go(func() error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case signal := <-signals:
				a.notifier.Reload(ctx, func() {
					send(ctx, relay, signal)
					send(ctx, a.calls, func() {}) // taken once the reload is done
				})
			}
		}
	})
}

func send[T any](ctx context.Context, to chan<- T, value T) {
	select {
	case to <- value:
	case <-ctx.Done():
	}
}
