package agent

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const radioBacklog = 16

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
	loop    service.RadioLoop
	// afterBatch is called whenever the gateway has served a batch of slots.
	afterBatch func()

	// cancel is set once the goroutine has been started.
	cancel  context.CancelFunc
	running sync.WaitGroup

	current atomic.Pointer[radioState]
	changes chan radioState
	// dropped counts the changes that found the queue full.
	dropped atomic.Uint64
}

// newRadioKeeper fills in the loop's Use, Lost and Idle. The caller sets the rest.
func newRadioKeeper(g *gateway.Gateway, loop service.RadioLoop, afterBatch func()) *radioKeeper {
	k := &radioKeeper{gateway: g, loop: loop, afterBatch: afterBatch, changes: make(chan radioState, radioBacklog)}
	k.loop.Use, k.loop.Idle = k.use, g.Idle
	k.loop.Lost = func(err error) { k.set(radioState{state: ctl.RadioLost, reason: err.Error()}) }
	k.current.Store(&radioState{state: ctl.RadioStarting})
	return k
}

// start starts the slot goroutine, unless it runs already.
func (k *radioKeeper) start(ctx context.Context) {
	if k.cancel == nil {
		ctx, k.cancel = context.WithCancel(ctx)
		k.running.Go(func() { k.loop.Run(ctx) })
	}
}

// stop waits for the slot goroutine to end.
func (k *radioKeeper) stop() {
	if k.cancel != nil {
		k.cancel()
	}
	k.running.Wait()
}

// use serves slots on a radio until it fails or ctx ends.
func (k *radioKeeper) use(ctx context.Context, rcp *radio.RCP, port radio.Port) (err error) {
	if err := k.gateway.Attach(rcp, port); err != nil {
		return err
	}
	k.set(radioState{state: ctl.RadioReady, firmware: rcp.Info().Firmware})
	for err == nil && ctx.Err() == nil {
		err = k.gateway.Serve()
		k.afterBatch()
		k.loop.Notifier.Progress()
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
