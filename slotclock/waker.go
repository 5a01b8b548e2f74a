package slotclock

import (
	"errors"
	"math"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Now reads the host's monotonic clock.
func Now() HostTime {
	var ts unix.Timespec
	// This fails only for an unknown clock or a bad address.
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts)
	return HostTime(ts.Nano())
}

// Waker waits until an absolute host time, so that being preempted or
// signalled on the way to sleep does not lengthen the sleep. It is not safe
// for concurrent use.
type Waker struct {
	timer int
}

// NewWaker returns a Waker, which holds a file descriptor until it is closed.
func NewWaker() (*Waker, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	return &Waker{timer: fd}, nil
}

// Wait blocks until the deadline, or until a read of fd would not block: it has
// input, was hung up or has failed. It reports whether fd is ready, even when
// the deadline has already passed. With a negative fd it only sleeps.
func (w *Waker) Wait(fd int, deadline HostTime) (ready bool, err error) {
	// Zero would disarm the timer, and 32-bit hosts have 32-bit seconds.
	const latest = math.MaxInt32 * HostTime(time.Second)
	expiry := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(min(max(deadline, 1), latest)))}
	// Arming the timer also clears its last expiry, so it is never read.
	if err := unix.TimerfdSettime(w.timer, unix.TFD_TIMER_ABSTIME, &expiry, nil); err != nil {
		return false, os.NewSyscallError("timerfd_settime", err)
	}
	fds := [...]unix.PollFd{
		{Fd: int32(fd), Events: unix.POLLIN},
		{Fd: int32(w.timer), Events: unix.POLLIN},
	}
	for {
		if _, err := unix.Ppoll(fds[:], nil, nil); !errors.Is(err, unix.EINTR) {
			return fds[0].Revents != 0, os.NewSyscallError("ppoll", err)
		}
	}
}

// Close releases the timer.
func (w *Waker) Close() error {
	fd := w.timer
	w.timer = -1
	return os.NewSyscallError("close", unix.Close(fd))
}
