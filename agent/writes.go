package agent

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// maxLogged bounds each text that a request can put in the log.
const maxLogged = 1024

func valueOf(v ctl.Value) telemetry.Value {
	return telemetry.Value{Payload: v.Payload, Values: telemetry.Numbers(v.Values), Expires: v.Expires, Whole: v.Whole}
}

// send sets a flow's next value, and gives what becomes of it. That is logged even if nobody waits for it.
func (a *agent) send(ctx context.Context, who, flow string, v telemetry.Value) <-chan telemetry.Delivery {
	flow = textfile.Name(flow)
	outcome := make(chan telemetry.Delivery, 1)
	done := func(d telemetry.Delivery) {
		a.logWrite(who, v, d)
		outcome <- d
	}
	var refusal error
	err := a.onManager(ctx, func() { refusal = a.gateway.Send(flow, v, done) })
	if err = errors.Join(err, refusal); err != nil {
		done(telemetry.Delivery{Flow: flow, Outcome: telemetry.Refused, Error: err.Error()})
	}
	return outcome
}

// refuseWrite logs a value that was turned away before it came to send.
func (a *agent) refuseWrite(who, flow string, v telemetry.Value, why string) {
	a.logWrite(who, v, telemetry.Delivery{Flow: flow, Outcome: telemetry.Refused, Error: why})
}

// logWrite keeps users' text in fields, which the encoder escapes.
func (a *agent) logWrite(who string, v telemetry.Value, d telemetry.Delivery) {
	level, values, expires := zap.InfoLevel, "", ""
	if d.Outcome == telemetry.Refused {
		level = zap.WarnLevel
	}
	if len(v.Values) > 0 {
		values = fmt.Sprint(v.Values)[len("map"):]
	}
	if !v.Expires.IsZero() {
		expires = v.Expires.UTC().Format(time.RFC3339Nano)
	}
	if d.Sent != nil {
		v.Payload = d.Sent.Payload
	}
	a.log.Log(level, service.WriteMessage, zap.String("by", who), zap.String("flow", clipped(d.Flow)),
		ifSet(zap.String, "values", clipped(values)), ifSet(zap.String, "payload_hex", clipped(hex.EncodeToString(v.Payload))),
		ifSet(zap.String, "expires", expires), zap.String("outcome", string(d.Outcome)),
		ifSet(zap.Uint64, "instance", d.Instance), ifSet(zap.String, "error", clipped(d.Error)))
}

func clipped(text string) string { return fmt.Sprintf("%.*s", maxLogged, text) }
