package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/radio"
)

const defaultRetry = 250 * time.Millisecond

// RadioLoop keeps a radio open for the slot goroutine. Its functions are all called on that goroutine.
type RadioLoop struct {
	Open func() (radio.Port, error)
	// Use serves slots until the radio fails or the service stops. The loop then
	// leaves the radio quiet, and closes the port.
	Use func(context.Context, *radio.RCP, radio.Port) error
	// Lost is told why the radio failed or could not be opened.
	Lost func(error)
	// Idle, if set, is called before each new try.
	Idle func()
	// Retry is the pause before a new try, by default 250 ms.
	Retry time.Duration
	// TxPower, if set, is given to each radio, in dBm.
	TxPower *int
	// Log, if set, is told a radio's transmit power and any doubt about its firmware.
	Log      *zap.Logger
	Notifier *Notifier
	Realtime *Realtime
}

// radioMemory is what a RadioLoop keeps from one opening to the next.
type radioMemory struct {
	// unfit is why the radio unfitFor is not used again. Each try would only
	// run until the same fault showed.
	unfit    error
	unfitFor radio.Info
	logged   radioFindings
	logging  sync.WaitGroup
}

type radioFindings struct {
	info       radio.Info
	power      int8
	powerKnown bool
}

// Run opens the radio, and opens it again whenever it fails, until ctx ends.
// It keeps to one thread, since real-time priority belongs to a thread.
func (l RadioLoop) Run(ctx context.Context) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var memory radioMemory
	defer memory.logging.Wait()
	for ctx.Err() == nil {
		l.Notifier.Progress()
		if err := l.once(ctx, &memory); err != nil && ctx.Err() == nil {
			l.Lost(err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(cmp.Or(l.Retry, defaultRetry)):
			if l.Idle != nil {
				l.Idle()
			}
		}
	}
}

func (l RadioLoop) once(ctx context.Context, m *radioMemory) (err error) {
	port, err := l.Open()
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, port.Close()) }()
	rcp, err := radio.Open(port)
	if err != nil {
		return err
	}
	// A radio that cannot be made quiet is gone or hung, and nothing more can be done for it.
	defer func() { _ = rcp.Quiet() }()
	if m.unfit != nil && rcp.Info() == m.unfitFor {
		return m.unfit
	}
	if err := l.prepare(rcp, m); err != nil {
		return err
	}
	defer l.Realtime.Release()
	if err = l.Use(ctx, rcp, port); errors.Is(err, radio.ErrStamps) {
		m.unfit, m.unfitFor = err, rcp.Info()
	}
	return err
}

// prepare sets the power, and has another goroutine log what is new about the radio.
func (l RadioLoop) prepare(rcp *radio.RCP, m *radioMemory) (err error) {
	if l.TxPower != nil {
		if err := rcp.SetTxPower(*l.TxPower); err != nil {
			return fmt.Errorf("tx_power: %w", err)
		}
	}
	found := radioFindings{info: rcp.Info()}
	if found.power, found.powerKnown, err = rcp.TxPower(); err == nil && l.Log != nil && found != m.logged {
		m.logged = found
		m.logging.Go(func() { l.report(found) })
	}
	return err
}

func (l RadioLoop) report(f radioFindings) {
	if f.info.Caveat != "" {
		l.Log.Warn("the radio's firmware may be unfit", zap.String("detail", f.info.Caveat))
	}
	switch {
	case !f.powerKnown:
		l.Log.Info("the radio does not tell its transmit power")
	case l.TxPower != nil && *l.TxPower != int(f.power):
		l.Log.Warn("the radio took another transmit power than tx_power", zap.Int("tx_power", *l.TxPower), zap.Int8("dbm", f.power))
	default:
		l.Log.Info("transmit power", zap.Int8("dbm", f.power))
	}
}
