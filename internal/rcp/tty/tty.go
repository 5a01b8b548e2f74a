// Package tty reads a terminal without waiting on the kernel's ordinary threads.
//
// A poll or a read of a terminal that has no input first waits, uninterruptibly,
// for the worker that moves its buffers, and that worker has no priority. So a
// Reader touches the terminal only after an edge-triggered event has told of input.
package tty

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/slotclock"
)

// Reader reads one non-blocking terminal. It is not safe for concurrent use.
type Reader struct {
	fd, epoll int
	waker     *slotclock.Waker
	// ready is set while an event may not have been read to its end.
	ready bool
}

// NewReader returns a reader of a descriptor, which stays the caller's.
func NewReader(fd int) (*Reader, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create", err)
	}
	r := &Reader{fd: fd, epoll: epoll}
	err = os.NewSyscallError("epoll_ctl", unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET}))
	if err == nil {
		r.waker, err = slotclock.NewWaker()
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(epoll))
	}
	return r, nil
}

// Wait reports whether there is input, or an error to be read, by the deadline.
func (r *Reader) Wait(deadline slotclock.HostTime) (bool, error) {
	for !r.ready {
		if woken, err := r.waker.Wait(r.epoll, deadline); !woken || err != nil {
			return false, err
		}
		var events [1]unix.EpollEvent
		n, err := unix.EpollWait(r.epoll, events[:], 0)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return false, os.NewSyscallError("epoll_wait", err)
		}
		r.ready = n > 0
	}
	return true, nil
}

// Read returns 0 if nothing has come by the deadline. A terminal that has hung up gives EIO.
func (r *Reader) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	for len(buf) > 0 {
		if ready, err := r.Wait(deadline); !ready {
			return 0, err
		}
		n, err := unix.Read(r.fd, buf)
		switch {
		case n > 0:
			// Asking how much is left would wait for a lock that the worker holds.
			r.ready = n == len(buf)
			return n, nil
		case err == nil: // a terminal's end of file
			return 0, unix.EIO
		case errors.Is(err, unix.EAGAIN):
			r.ready = false
		case !errors.Is(err, unix.EINTR):
			return 0, err
		}
	}
	return 0, nil
}

// Close releases all but the terminal.
func (r *Reader) Close() error {
	epoll := r.epoll
	r.fd, r.epoll, r.ready = -1, -1, true
	return errors.Join(unix.Close(epoll), r.waker.Close())
}
