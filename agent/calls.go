package agent

import (
	"context"
	"io"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry/capture"
)

// onManager runs work on the manager goroutine, and waits for it unless ctx ends before it starts.
func (a *agent) onManager(ctx context.Context, work func()) error {
	done := make(chan struct{})
	select {
	case a.calls <- func() { work(); close(done) }:
		<-done
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (a *agent) backend() ctl.Backend {
	send := func(ctx context.Context, flow string, v ctl.Value) <-chan ctl.Delivery {
		return a.send(ctx, ctl.Requester(ctx), flow, valueOf(v))
	}
	refused := func(who, flow string, v ctl.Value, why string) { a.refuseWrite(who, flow, valueOf(v), why) }
	return ctl.Backend{
		Snapshot: a.snapshot, Policy: a.publishedPolicy, Events: &a.events, Doctor: a.examine, Check: a.check, Reload: a.reloadNow, Replan: a.replan,
		Send: send, SendRefused: refused, Capture: a.capture, Key: a.networkKey, Backup: a.backup, Audit: a.audit, Hung: a.noteHung,
	}
}

// noteHung raises the event of a warning that is over as soon as it is known.
func (a *agent) noteHung() {
	const kind = "hung_client"
	a.warn(kind, "a client of the control socket or the HTTP listener stalled, and was dropped")
	a.clear(kind)
}

func (a *agent) audit(what, who string, allowed bool) {
	a.log.Info("privileged request", zap.String("route", what), zap.String("by", who), zap.Bool("allowed", allowed))
}

func (a *agent) networkKey(ctx context.Context) (k ctl.Key, err error) {
	err = a.onManager(ctx, func() { k.Option = capture.KeyOption(a.gateway.NetworkKey()) })
	return k, err
}

// capture writes the gateway's frames to w until ctx ends.
func (a *agent) capture(ctx context.Context, w io.Writer) error {
	file, err := capture.NewWriter(w)
	if err != nil {
		return err
	}
	dropped, err := a.gateway.Capture(ctx, func(f capture.Frame, more bool) error {
		if err := file.Write(f); err != nil || more {
			return err
		}
		return file.Flush()
	})
	if dropped > 0 {
		a.log.Warn("a capture was too slow for some frames", zap.Uint64("dropped", dropped))
	}
	if err != nil {
		return err
	}
	return file.Flush()
}
