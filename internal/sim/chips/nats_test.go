//go:build firmware

package chips

import (
	"context"
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// This runs the real agent on the real clock, through a pty, so it does not run beside the others.
func TestAVoltageReachesNATSAndASetpointMovesAPin(t *testing.T) {
	n := parse(`
name: plant
gateway: gw
links: [{a: gw, b: chip1}, {a: chip1, b: chip2}]
flows:
  - {name: level, from: chip2, to: gw, period: 500ms, fields: [{name: metres, type: float32, input: AIN0, volts: [0.48, 2.4], range: [0, 5]}]}
  - {name: valve, from: gw, to: chip2, period: 500ms, fields: [{name: open, type: bool, output: P0.15, safe: false, timeout: 2s}]}
`)
	f := &fleet{TB: t}
	f.device("chip1")
	pins := &f.device("chip2").Pins
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	ready, ended := make(chan agent.Endpoints, 1), make(chan error, 1)
	go func() {
		cfg := agent.Config{Network: &n, NATSListen: "127.0.0.1:0", NATSWrites: true, StateDir: t.TempDir(), LogLevel: zapcore.ErrorLevel}
		ended <- demo.Run(ctx, sim.Config{Network: n, Seed: *seed, LinkQuality: 1, Firmware: f.start}, cfg, func(at agent.Endpoints) { ready <- at })
		close(ready)
	}()
	defer func() {
		if stop(); <-ended == nil {
			f.finish()
		} else {
			t.Error("the demo failed")
		}
	}()
	conn := must(nats.Connect((<-ready).NATSURL))
	defer conn.Close()
	samples := must(conn.SubscribeSync("recorp.plant.flow.level"))
	// Each try waits for a sample.
	await := func(what string, holds func(telemetry.Sample) bool) {
		t.Helper()
		for {
			var sample telemetry.Sample
			message, err := samples.NextMsgWithContext(ctx)
			if err != nil || json.Unmarshal(message.Data, &sample) != nil {
				t.Fatalf("no %s: %v", what, err)
			}
			if holds(sample) {
				return
			}
		}
	}
	for volts, metres := range map[float64]float64{1.44: 2.5, 2.016: 4} {
		pins.Apply(ain0, volts)
		await("level", func(s telemetry.Sample) bool { return math.Abs(s.Values["metres"]-metres) < 0.005 })
	}
	valveIs := func(want float64) bool {
		level, driven := pins.Level(valve)
		return driven && level == want
	}
	if !valveIs(0) {
		t.Error("the valve is not shut at first")
	}
	await("open valve", func(telemetry.Sample) bool {
		_, err := conn.RequestWithContext(ctx, "recorp.plant.api.send.valve", []byte(`{"values": {"open": 1}}`))
		return err == nil && valveIs(1)
	})
	await("safe valve", func(telemetry.Sample) bool { return valveIs(0) })
}
