package agent

import (
	"cmp"
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	radioRetry   = 250 * time.Millisecond
	radioBacklog = 16
)

// radioState is the radio's condition from a slot onward.
type radioState struct {
	asn      slotclock.ASN
	state    ctl.RadioState
	firmware string
	reason   string
}

// radioKeeper is the slot goroutine. It tells the others how the radio is
// without ever waiting for them.
type radioKeeper struct {
	gateway *gateway.Gateway
	open    func() (radio.Port, error)
	// afterBatch is called whenever the gateway has served a batch of slots.
	afterBatch func()
	retry      time.Duration
	realtime   *service.Realtime
	notifier   *service.Notifier

	current atomic.Pointer[radioState]
	changes chan radioState
	// dropped counts the changes that found the queue full.
	dropped atomic.Uint64
}

func newRadioKeeper(g *gateway.Gateway, open func() (radio.Port, error), afterBatch func()) *radioKeeper {
	k := &radioKeeper{gateway: g, open: open, afterBatch: afterBatch, changes: make(chan radioState, radioBacklog)}
	k.current.Store(&radioState{state: ctl.RadioStarting})
	return k
}

// keep serves slots until ctx ends, and opens the radio again whenever it fails.
func (k *radioKeeper) keep(ctx context.Context) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for ctx.Err() == nil {
		k.notifier.Progress()
		if err := k.use(ctx); err != nil && ctx.Err() == nil {
			k.set(radioState{state: ctl.RadioLost, reason: err.Error()})
		}
		select {
		case <-ctx.Done():
		case <-time.After(k.retry):
			k.gateway.Idle()
		}
	}
}

// use opens the radio and serves slots on it until it fails or ctx ends.
func (k *radioKeeper) use(ctx context.Context) (err error) {
	port, err := k.open()
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, port.Close()) }()
	rcp, err := radio.Open(port)
	if err != nil {
		return err
	}
	if err := k.gateway.Attach(rcp, port); err != nil {
		return err
	}
	k.set(radioState{state: ctl.RadioReady, firmware: rcp.Info().Firmware})
	defer k.realtime.Release()
	for err == nil && ctx.Err() == nil {
		err = k.gateway.Serve()
		k.afterBatch()
		k.notifier.Progress()
	}
	return err
}

// set announces a change of state. A lost radio that only fails anew gets its
// reason updated, so retries do not fill the log.
func (k *radioKeeper) set(s radioState) {
	s.asn = k.gateway.ASN()
	if old := k.current.Swap(&s); old.state == s.state {
		return
	}
	select {
	case k.changes <- s:
	default:
		k.dropped.Add(1)
	}
}
