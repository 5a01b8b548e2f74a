package service

import (
	"cmp"
	"context"
	"runtime"
	"time"

	"github.com/recorp-net/recorp/radio"
)

const defaultRetry = 250 * time.Millisecond

// RadioLoop keeps a radio open for the slot goroutine. Its functions are all called on that goroutine.
type RadioLoop struct {
	Open func() (radio.Port, error)
	// Use serves slots until the radio fails or the service stops. The loop closes the port.
	Use func(context.Context, *radio.RCP, radio.Port) error
	// Lost is told why the radio failed or could not be opened.
	Lost func(error)
	// Idle, if set, is called before each new try.
	Idle func()
	// Retry is the pause before a new try, by default 250 ms.
	Retry    time.Duration
	Notifier *Notifier
	Realtime *Realtime
}

// Run opens the radio, and opens it again whenever it fails, until ctx ends.
// It keeps to one thread, since real-time priority belongs to a thread.
func (l RadioLoop) Run(ctx context.Context) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for ctx.Err() == nil {
		l.Notifier.Progress()
		if err := l.once(ctx); err != nil && ctx.Err() == nil {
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

func (l RadioLoop) once(ctx context.Context) (err error) {
	port, err := l.Open()
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, port.Close()) }()
	rcp, err := radio.Open(port)
	if err != nil {
		return err
	}
	defer l.Realtime.Release()
	return l.Use(ctx, rcp, port)
}
