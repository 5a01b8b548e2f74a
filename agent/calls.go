package agent

import (
	"context"
	"errors"
	"io"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/telemetry"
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
		return a.send(ctx, flow, telemetry.Value{Payload: v.Payload, Values: telemetry.Numbers(v.Values)})
	}
	return ctl.Backend{
		Snapshot: a.snapshot, Events: &a.events, Doctor: a.examine, Check: a.check, Reload: a.reloadNow, Replan: a.replan,
		Send: send, Capture: a.capture, Key: a.networkKey, Backup: a.backup, Audit: a.audit, Hung: a.noteHung,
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

// send sets a flow's next value, and gives what becomes of it.
func (a *agent) send(ctx context.Context, flow string, v telemetry.Value) <-chan telemetry.Delivery {
	flow = textfile.Name(flow)
	outcome := make(chan telemetry.Delivery, 1)
	var refusal error
	done := func(d telemetry.Delivery) { outcome <- d }
	err := a.onManager(ctx, func() {
		switch {
		case len(v.Values) == 0:
			refusal = a.gateway.Send(flow, v.Payload, done)
		case len(v.Payload) == 0:
			refusal = a.gateway.SendValues(flow, v.Values, done)
		default:
			refusal = errors.New("give a payload or values, not both")
		}
	})
	if err = errors.Join(err, refusal); err != nil {
		outcome <- telemetry.Delivery{Flow: flow, Outcome: telemetry.Refused, Error: err.Error()}
	}
	return outcome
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
