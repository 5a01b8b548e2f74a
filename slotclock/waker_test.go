package slotclock

import (
	"math"
	"os"
	"runtime"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func newWaker(t *testing.T) *Waker {
	t.Helper()
	w, err := NewWaker()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	return w
}

func TestWaitIsNotCutShortBySignals(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	w, thread := newWaker(t), unix.Gettid()
	deadline := Now().Add(20 * time.Millisecond)
	var signals sync.WaitGroup
	defer signals.Wait()
	signals.Go(func() {
		for Now() < deadline {
			_ = unix.Tgkill(os.Getpid(), thread, unix.SIGURG)
			runtime.Gosched()
		}
	})
	if ready, err := w.Wait(-1, deadline); ready || err != nil || Now() < deadline {
		t.Errorf("ready %v, error %v, %v after the deadline", ready, err, Now().Sub(deadline))
	}
}

func TestWaitReportsInput(t *testing.T) {
	w := newWaker(t)
	r, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = r.Close(), writer.Close() }()
	check := func(want bool, deadlines ...HostTime) {
		for _, deadline := range deadlines {
			if ready, err := w.Wait(int(r.Fd()), deadline); ready != want || err != nil {
				t.Errorf("Wait until %d = %v, %v; want %v", deadline, ready, err, want)
			}
		}
	}
	check(false, -1, 0, Now())
	if _, err := writer.Write([]byte{1}); err != nil {
		t.Fatal(err)
	}
	check(true, 0, math.MaxInt64)
}
