package agent

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/internal/gateway/state"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The slots run on the plant's virtual clock, and the saves on the test's.
func TestTheStoredCeilingStaysAheadOfTheASN(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, network := t.TempDir(), synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "pump"}}}
		store, err := state.Open(dir)
		check(t, err)
		a, err := newAgent(Config{Network: &network, Device: "unused", StateDir: dir}.withDefaults(), Options{Logger: zap.NewNop()}, store)
		check(t, err)
		plant, err := sim.NewPlant(sim.Config{Network: network})
		check(t, err)
		port := rcp.NewPort(plant.Queue, plant.RCP)
		driver, err := radio.Open(port)
		check(t, err)
		check(t, a.gateway.Attach(driver, port))

		a.startState()
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go a.keepState(ctx)
		const step = 20 * time.Minute
		for at := step; at <= 3*time.Hour; at += step {
			plant.Queue.RunUntil(at)
			// Read before Idle, whose atomic store orders this read before the next save.
			ceiling := store.Ceiling
			a.gateway.Idle()
			if asn := a.gateway.ASN(); asn >= ceiling || asn < slotclock.ASN((at-time.Second)/a.slot) {
				t.Fatalf("after %v the ASN is %d, and the ceiling %d", at, asn, ceiling)
			}
			time.Sleep(saveEvery)
			synctest.Wait()
		}

		// A crash leaves what was last written.
		check(t, store.Close())
		store, err = state.Open(dir)
		check(t, err)
		if store.Ceiling <= a.gateway.ASN() {
			t.Errorf("the next run would start at %d, after %d", store.Ceiling, a.gateway.ASN())
		}
		check(t, store.Close())
	})
}
