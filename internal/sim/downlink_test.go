package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// startSending returns a running chain whose gateway takes its values from Send.
func startSending(t *testing.T) (*Run, func(data ...byte) *telemetry.Delivery) {
	t.Helper()
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, NoRepair: true, RealAgent: true})
	var err error
	r.gateway, err = gateway.New(gateway.Config{Baud: 1_000_000, Config: manager.Config{
		Declared: manager.Declared{Network: r.declared, JoinKeys: r.joinKeys}, NoRepair: true,
	}})
	if err != nil {
		t.Fatal(err)
	}
	if r.gateway.Send("down", telemetry.Value{Payload: []byte{1}}, nil) == nil {
		t.Error("a value was taken for a flow that does not run")
	}
	until(t, r, time.Minute)
	return r, func(data ...byte) *telemetry.Delivery {
		fate := new(telemetry.Delivery)
		if err := r.gateway.Send("down", telemetry.Value{Payload: data}, func(d telemetry.Delivery) { *fate = d }); err != nil {
			fate.Outcome = telemetry.Refused
		}
		return fate
	}
}

func TestEveryValueGetsItsAnswer(t *testing.T) {
	t.Parallel()
	r, send := startSending(t)
	fates := []*telemetry.Delivery{send(1), send(2), send(), send(make([]byte, 17)...)}
	until(t, r, 70*time.Second)
	r.links.Set(r.index["b"], r.index["c"], 0)
	fates = append(fates, send(3))
	until(t, r, 80*time.Second)
	want := []telemetry.Outcome{telemetry.Superseded, telemetry.Arrived, telemetry.Refused, telemetry.Refused, telemetry.Unconfirmed}
	if !slices.EqualFunc(fates, want, func(d *telemetry.Delivery, o telemetry.Outcome) bool { return d.Outcome == o }) {
		t.Errorf("got %+v %+v %+v %+v %+v", fates[0], fates[1], fates[2], fates[3], fates[4])
	}
	if err := r.gateway.Send("up", telemetry.Value{Payload: []byte{1}}, nil); err == nil {
		t.Error("a value was taken for a flow that starts in the field")
	}
}

func TestAValueThatMissedItsTurnIsNeverSent(t *testing.T) {
	t.Parallel()
	r, send := startSending(t)
	fate := send(1)
	// The radio is away for longer than the period.
	r.attached = false
	r.Queue.RunUntil(r.Queue.Now() + 2500*time.Millisecond)
	if until(t, r, 70*time.Second); fate.Outcome != telemetry.Expired {
		t.Errorf("got %+v", fate)
	}
}
