package agent_test

import (
	"context"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
)

// BenchmarkSlotEndToSubscriber runs the demo's plant in real time, with the store on. An iteration is a sample.
func BenchmarkSlotEndToSubscriber(b *testing.B) {
	network := must(demo.Network())
	samples, done := make(chan *nats.Msg, 1<<12), make(chan error)
	ctx, cancel := context.WithCancel(b.Context())
	go func() {
		cfg := agent.Config{Network: &network, NATSListen: "127.0.0.1:0", StateDir: b.TempDir(), LogLevel: zapcore.ErrorLevel}
		done <- demo.Run(ctx, sim.Config{Network: network, Seed: 1}, cfg, func(at agent.Endpoints) {
			conn := must(nats.Connect(at.NATSURL, nats.NoReconnect()))
			must(conn.ChanSubscribe("recorp.plant.flow.*", samples))
		})
	}()
	// The mesh forms faster than the clock, so the first samples' times mean nothing.
	<-samples
	for end := time.Now().Add(3 * time.Second); time.Now().Before(end); {
		<-samples
	}
	var waits []time.Duration
	for b.Loop() {
		var m message
		if err := json.Unmarshal((<-samples).Data, &m); err != nil {
			b.Fatal(err)
		}
		wait := time.Since(m.Time.Add(network.WithDefaults().Slot))
		if waits = append(waits, wait); wait > 10*time.Millisecond {
			b.Logf("sample %d, of %s, lost %v: %v", len(waits), m.Flow, m.Lost, wait)
		}
	}
	cancel()
	if err := <-done; err != nil {
		b.Fatal(err)
	}
	slices.Sort(waits)
	b.ReportMetric(waits[len(waits)/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(waits[len(waits)*99/100].Seconds()*1000, "p99-ms")
}
