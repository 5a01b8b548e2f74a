package service

import (
	"context"
	"strings"
	"sync/atomic"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// statusEvery bounds how far the status line lags.
const statusEvery = time.Second

// Notifier tells systemd how the service is. Without NOTIFY_SOCKET it does
// nothing. The zero value is valid.
type Notifier struct{ progressed atomic.Bool }

// Progress says that the slot goroutine has served slots or tried the radio. It never waits.
func (n *Notifier) Progress() { n.progressed.Store(true) }

// Run says that the service is ready, and when ctx ends that it is stopping.
// Meanwhile it keeps the status line current, and feeds the watchdog for as
// long as Progress is called.
func (n *Notifier) Run(ctx context.Context, status func() string) {
	line := statusLine(status())
	if !notify(systemd.SdNotifyReady + "\n" + line) {
		return
	}
	defer notify(systemd.SdNotifyStopping + "\n" + statusLine("stopping"))
	every := statusEvery
	limit, _ := systemd.SdWatchdogEnabled(false) // 0 if there is no watchdog
	if limit > 0 {
		every = min(every, limit/4)
	}
	tick := time.NewTicker(every)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		if n.progressed.Swap(false) && limit > 0 {
			notify(systemd.SdNotifyWatchdog)
		}
		if next := statusLine(status()); next != line && notify(next) {
			line = next
		}
	}
}

// Reload says that the service is reloading, and that it is ready once reload
// has returned, unless ctx has ended by then.
func (*Notifier) Reload(ctx context.Context, reload func()) {
	notify(systemd.SdNotifyReloading)
	reload()
	if ctx.Err() == nil {
		notify(systemd.SdNotifyReady)
	}
}

// statusLine keeps text on one line, since the next would be read as a command.
func statusLine(text string) string {
	return "STATUS=" + strings.Join(strings.Fields(strings.ToValidUTF8(text, "?")), " ")
}

// notify reports whether systemd is there. Its timeouts deal with a message that fails.
func notify(message string) bool {
	sent, err := systemd.SdNotify(false, message)
	return sent || err != nil
}
