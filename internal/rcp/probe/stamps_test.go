package probe

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
)

// bench is a virtual RCP beside a radio that sends frames of 48 bytes on channel 20.
type bench struct {
	queue   vtime.Queue
	profile rcp.Profile
	device  *rcp.Device
	port    radio.Port
}

func newBench(t *testing.T, profile string, traffic bool) *bench {
	p, err := rcp.ProfileNamed(profile)
	if err != nil {
		t.Fatal(err)
	}
	b, links := &bench{profile: p}, air.NewLinks(2)
	links.Set(0, 1, 1)
	medium := air.New(&b.queue, links, air.Config{})
	b.device = rcp.New(&b.queue, medium.NewRadio(0, air.Clock{Offset: time.Hour}), p)
	b.queue.RunUntil(time.Second) // past its notice of power-on
	b.port = rcp.NewPort(&b.queue, b.device)
	if peer := medium.NewRadio(1, air.Clock{}); traffic {
		peer.OnSent = func(bool) { peer.Send(make([]byte, 46), 20, peer.Now().Add(23*time.Millisecond), false) }
		peer.OnSent(true)
	}
	return b
}

func TestProbeJudgesStampsAndLeavesTheRadioQuiet(t *testing.T) {
	const useless = "useless_stamps"
	cases := map[string]string{"late-stamps": useless, "zero-stamps": useless}
	for _, name := range rcp.ProfileNames() {
		cases[name] = StampsGood
	}
	for name, want := range cases {
		b, r := newBench(t, name, true), Report{}
		var got string
		if err := r.examine(b.port, b.profile.Line(), Options{Listen: 2 * time.Second}); err != nil {
			got = asProblem(err.Error(), err).Code
		} else {
			got = r.Radio.Stamps
		}
		if got != want || b.device.Streaming() {
			t.Errorf("%s: got %q, want %q; streaming %v", name, got, want, b.device.Streaming())
		}
	}
}

func TestProbeWithNoTrafficKeepsItsDoubt(t *testing.T) {
	b, r := newBench(t, "late-stamps", false), Report{}
	err := r.examine(b.port, b.profile.Line(), Options{Listen: time.Second, TxPower: new(-4)})
	if err != nil || r.Radio.Stamps != StampsUnknown || r.Caveat == "" || *r.Radio.TxPowerDBm != -4 {
		t.Errorf("got %+v, %+v, %v", r, r.Radio, err)
	}
}

func TestAnInterruptedProbeLeavesTheRadioQuiet(t *testing.T) {
	for at := time.Duration(0); at < 60*time.Millisecond; at += time.Millisecond {
		b := newBench(t, "efr32", true)
		ctx, cancel := context.WithCancel(t.Context())
		b.queue.At(b.queue.Now()+at, cancel)
		err := new(Report).examine(&interruptible{Port: b.port, ctx: ctx}, b.profile.Line(), Options{Listen: time.Second})
		if b.queue.RunUntil(b.queue.Now() + time.Second); !errors.Is(err, context.Canceled) || b.device.Streaming() {
			t.Errorf("interrupted at %v: %v; streaming %v", at, err, b.device.Streaming())
		}
		cancel()
	}
}
