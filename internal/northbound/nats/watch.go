package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/bus"
)

// The kinds of warning.
const (
	warnUplink   = "uplink_down"
	warnForward  = "forwarding_failed"
	warnStore    = "store_failed"
	warnDamage   = "store_damaged"
	warnNoStore  = "no_store"
	warnOverflow = "store_overflow"
	warnSkipped  = "forwarding_skipped"
	warnClock    = "clock_implausible"
	warnTwin     = "duplicate_gateway"
	warnSlow     = "slow_subscriber"
)

const (
	watchEvery = 250 * time.Millisecond
	// grace is how long the plant may fail, as in a failover, before anyone is told.
	grace = time.Second
	// rewordEvery is the least time between two texts of one warning.
	rewordEvery = 10 * time.Second
	// countsLinger is how long a warning of losses outlasts the last of them.
	countsLinger = time.Minute
)

// fault is the latest error of something, or nil, for any goroutine.
type fault struct{ err atomic.Pointer[error] }

func (f *fault) set(err error) { f.err.Store(&err) }

func (f *fault) get() error {
	if err := f.err.Load(); err != nil {
		return *err
	}
	return nil
}

// warning is one kind's state.
type warning struct {
	kind  string
	grace time.Duration
	// text returns "" while all is well.
	text        func() string
	told        string
	well, since time.Time
}

// Watch tells of troubles, and of their ends, until ctx ends.
func (b *Outlet) Watch(ctx context.Context, warn func(kind, text string), over func(kind string)) {
	warnings := b.warnings()
	tick := time.NewTicker(watchEvery)
	defer tick.Stop()
	for now := time.Now(); ; {
		for _, w := range warnings {
			text := w.text()
			if text == "" || w.well.IsZero() {
				w.well = now
			}
			switch {
			case text == w.told:
			case text == "":
				w.told = ""
				over(w.kind)
			case now.Sub(w.well) >= w.grace && (w.told == "" || now.Sub(w.since) >= rewordEvery):
				w.told, w.since = text, now
				warn(w.kind, text)
			}
		}
		select {
		case <-ctx.Done():
			return
		case now = <-tick.C:
		}
	}
}

func (b *Outlet) warnings() []*warning {
	all := []*warning{{kind: warnDamage, text: b.damageText}, {kind: warnClock, text: b.clockText}}
	add := func(kind string, grace time.Duration, text func() string) {
		all = append(all, &warning{kind: kind, grace: grace, text: text})
	}
	add(warnSlow, 0, counted("%d subscribers were dropped, or live values skipped, for being too slow", func() uint64 {
		if b.server == nil {
			return b.skipped.Load()
		}
		return b.skipped.Load() + b.server.NumSlowConsumersClients() + b.server.NumSlowConsumersLeafs()
	}))
	if b.cfg.Mode != bus.Embedded {
		add(warnUplink, grace, func() string {
			if b.linked() {
				return ""
			}
			return fmt.Sprintf("the plant's NATS is out of reach: %v", cmp.Or(b.linkFault.get(), errors.New("no answer")))
		})
		add(warnTwin, 0, func() string {
			if other := b.twin.recent(); other != nil {
				return fmt.Sprintf("another gateway at the plant, of boot %.64q, also has the name %q, so their samples mix and both take each write; rename one", other.boot, b.network)
			}
			return ""
		})
	}
	if b.store == nil {
		if b.cfg.Mode != bus.Embedded {
			add(warnNoStore, 0, func() string { return "there is no state directory, so the plant gets only live values" })
		}
		return all
	}
	add(warnStore, 0, func() string {
		if err := b.store.fault.get(); err != nil {
			return fmt.Sprintf("the store in %s takes no messages; is the disk full or read-only? %v", b.cfg.Dir, err)
		}
		return ""
	})
	add(warnOverflow, 0, counted("%d messages since the start are lost to the store's limits or its disk", b.lost))
	if b.forwarder != nil {
		add(warnForward, grace, func() string {
			if err := b.forwarder.fault.get(); err != nil && !errors.Is(err, errUnlinked) && !errors.Is(err, errNoStore) && b.linked() {
				return fmt.Sprintf("nothing reaches the plant's stream %s: %v", b.cfg.Stream, err)
			}
			return ""
		})
		skipped := counted("%d stored messages since the start were skipped, as the plant cannot take them", b.forwarder.skipped.Load)
		add(warnSkipped, 0, func() string {
			if text := skipped(); text != "" {
				return fmt.Sprintf("%s; the last because %v", text, b.forwarder.whySkipped.get())
			}
			return ""
		})
	}
	return all
}

// damageText stands until the agent stops.
func (b *Outlet) damageText() string {
	if b.store == nil {
		return ""
	}
	n := b.store.damaged.Load()
	if b.forwarder != nil {
		// The forwarder meets the same holes, and those that the server has not noticed.
		n = max(n, b.forwarder.unreadable.Load())
	}
	if n == 0 {
		return b.damage
	}
	return strings.TrimSuffix(fmt.Sprintf("%d messages are lost to damage in the store in %s, by a power cut or a failing card; %s", n, b.cfg.Dir, b.damage), "; ")
}

func (b *Outlet) clockText() string {
	var newest time.Time
	if b.store != nil && b.store.found.Load() != nil {
		newest = b.store.found.Load().newest
	}
	return implausible(b.cfg.now(), newest)
}

// lost counts the messages that never reached the store, or left it before the plant had them.
func (b *Outlet) lost() uint64 {
	if b.forwarder == nil {
		return b.store.unstored.Load()
	}
	return b.store.unstored.Load() + b.forwarder.dropped.Load()
}

// counted words a count for as long as it grows.
func counted(format string, count func() uint64) func() string {
	var last uint64
	var grew time.Time
	return func() string {
		if n := count(); n != last {
			last, grew = n, time.Now()
		}
		if last == 0 || time.Since(grew) > countsLinger {
			return ""
		}
		return fmt.Sprintf(format, last)
	}
}
