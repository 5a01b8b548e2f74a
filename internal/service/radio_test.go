package service

import (
	"context"
	"errors"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
)

// radioBench is a loop on a virtual RCP, beside a radio that never stops sending.
type radioBench struct {
	RadioLoop
	queue  vtime.Queue
	device *rcp.Device
	own    *air.Radio
	logs   *observer.ObservedLogs
}

func newRadioBench(t *testing.T, profile string) *radioBench {
	p, err := rcp.ProfileNamed(profile)
	if err != nil {
		t.Fatal(err)
	}
	b, links := new(radioBench), air.NewLinks(2)
	links.Set(0, 1, 1)
	medium := air.New(&b.queue, links, air.Config{})
	b.own = medium.NewRadio(0, air.Clock{})
	b.device = rcp.New(&b.queue, b.own, p)
	peer := medium.NewRadio(1, air.Clock{})
	peer.OnSent = func(bool) { peer.Send(make([]byte, 60), 11, peer.Now().Add(20*time.Millisecond), false) }
	peer.OnSent(true)
	core, logs := observer.New(zap.InfoLevel)
	b.logs, b.RadioLoop = logs, RadioLoop{
		Open:  func() (radio.Port, error) { return rcp.NewPort(&b.queue, b.device), nil },
		Lost:  func(err error) { t.Fatal(err) },
		Retry: time.Nanosecond, Log: zap.New(core), Notifier: new(Notifier), Realtime: new(Realtime),
	}
	return b
}

func TestEveryRadioSurvivesAStopWithAFrameHeld(t *testing.T) {
	for _, name := range rcp.ProfileNames() {
		b := newRadioBench(t, name)
		ctx, stop := context.WithCancel(t.Context())
		b.Use = func(_ context.Context, r *radio.RCP, _ radio.Port) error {
			stop()
			return r.Transmit(radio.Transmission{Frame: make([]byte, 30), Channel: 11, At: b.own.Now().Add(9 * time.Millisecond).Stamp()})
		}
		b.Run(ctx)
		if b.queue.RunUntil(b.queue.Now() + time.Second); b.device.Streaming() || b.device.Crashes() > 0 {
			t.Errorf("%s: streaming %v, %d crashes", name, b.device.Streaming(), b.device.Crashes())
		}
	}
}

func TestPowerIsSetAtEachOpeningAndLoggedOnce(t *testing.T) {
	for _, c := range []struct {
		asked    *int
		want     int8
		warnings int
	}{{nil, 0, 0}, {new(4), 4, 0}, {new(20), 8, 1}} {
		b, uses := newRadioBench(t, "nrf52840"), 0
		ctx, stop := context.WithCancel(t.Context())
		b.TxPower, b.Lost = c.asked, func(error) {}
		b.Use = func(_ context.Context, r *radio.RCP, _ radio.Port) error {
			if got, _, err := r.TxPower(); got != c.want || err != nil {
				t.Errorf("got %d dBm, %v; want %d", got, err, c.want)
			}
			if uses++; uses == 2 {
				stop()
			}
			return radio.ErrReset
		}
		b.Run(ctx)
		if b.logs.FilterField(zap.Int8("dbm", c.want)).Len() != 1 || b.logs.FilterLevelExact(zap.WarnLevel).Len() != c.warnings {
			t.Errorf("for %d dBm it logged %v", c.want, b.logs.All())
		}
	}
}

func TestARadioWithUselessStampsIsNotUsedAgainUntilReplaced(t *testing.T) {
	b, uses, losses := newRadioBench(t, "zero-stamps"), 0, 0
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	b.Use = func(_ context.Context, r *radio.RCP, port radio.Port) (err error) {
		if uses++; uses == 2 {
			stop()
		}
		for until := port.Now().Add(time.Second); err == nil && port.Now() < until; {
			_, err = r.Next(until)
		}
		return err
	}
	b.Lost = func(err error) {
		if losses++; !errors.Is(err, radio.ErrStamps) || losses > 3 {
			t.Fatal(err)
		} else if losses == 3 {
			b.device.EUI64[0]++
		}
	}
	b.Run(ctx)
	if warnings := b.logs.FilterLevelExact(zap.WarnLevel).Len(); losses != 3 || warnings != 2 {
		t.Errorf("%d losses before the second use, and %d warnings for two radios", losses, warnings)
	}
}
