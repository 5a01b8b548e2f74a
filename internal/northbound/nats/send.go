package nats

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/telemetry"
)

// maxSends bounds the requests that wait for their answers.
const maxSends = 256

// Sender sets a flow's next value before it returns, and gives the outcome once.
type Sender func(ctx context.Context, flow string, v telemetry.Value) <-chan telemetry.Delivery

// serveSends answers api.send.<flow> until ctx ends or the connection closes.
// With a nil sender it refuses every request, and says how to allow them.
func serveSends(ctx context.Context, conn *nats.Conn, network string, send Sender) error {
	prefix, waiting := subject(network, "api", "send")+".", make(chan struct{}, maxSends)
	_, err := conn.Subscribe(prefix+"*", func(m *nats.Msg) {
		answer := func(d telemetry.Delivery) {
			data, _ := json.Marshal(d) // it holds only strings and numbers
			_ = m.Respond(data)        // the sender need not ask for an answer
		}
		flow := nameOf(strings.TrimPrefix(m.Subject, prefix))
		value, err := parseValue(m.Data)
		switch {
		case send == nil:
			err = errors.New("writes over NATS are off: set nats_writes: true in the agent's config")
		case len(waiting) == maxSends:
			err = errors.New("too many values wait for their answers")
		}
		if err != nil {
			answer(telemetry.Delivery{Flow: flow, Outcome: telemetry.Refused, Error: err.Error()})
			return
		}
		waiting <- struct{}{}
		outcome := send(ctx, flow, value)
		go func() {
			select {
			case d := <-outcome:
				answer(d)
			case <-ctx.Done():
			}
			<-waiting
		}()
	})
	return err
}

func parseValue(data []byte) (v telemetry.Value, err error) {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	if err := dec.Decode(&v); err != nil {
		return v, errors.New(`the body must be JSON such as {"payload": "AQI="}, in base64: ` + err.Error())
	}
	return v, nil
}
