package demo

import (
	"errors"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/slotclock"
)

// watch owns some cables, and waits on all of them at once.
type watch struct {
	cables []*cable
	epoll  int
	waker  *slotclock.Waker
}

func newWatch() (*watch, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	waker, err := slotclock.NewWaker()
	if err != nil {
		return nil, errors.Join(err, unix.Close(epoll))
	}
	return &watch{epoll: epoll, waker: waker}, nil
}

func (w *watch) newCable() (*cable, error) {
	c, err := newCable()
	if err != nil {
		return nil, err
	}
	w.cables = append(w.cables, c)
	return c, os.NewSyscallError("epoll_ctl", unix.EpollCtl(w.epoll, unix.EPOLL_CTL_ADD, c.fd, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: int32(len(w.cables) - 1)}))
}

// wait returns when a host has written, or at the deadline. It marks the cables
// to read, since touching a pty that has no input may stall, as package tty says.
func (w *watch) wait(deadline slotclock.HostTime) error {
	if slices.ContainsFunc(w.cables, func(c *cable) bool { return c.ready }) {
		return nil
	}
	if woken, err := w.waker.Wait(w.epoll, deadline); !woken {
		return err
	}
	var events [16]unix.EpollEvent
	n, err := unix.EpollWait(w.epoll, events[:], 0)
	if errors.Is(err, unix.EINTR) {
		return nil
	}
	for _, e := range events[:max(n, 0)] {
		w.cables[e.Fd].ready = true
	}
	return os.NewSyscallError("epoll_wait", err)
}

func (w *watch) share() (err error) {
	for _, c := range w.cables {
		err = errors.Join(err, c.share())
	}
	return err
}

func (w *watch) close() error {
	err := errors.Join(w.waker.Close(), unix.Close(w.epoll))
	for _, c := range w.cables {
		err = errors.Join(err, c.close())
	}
	return err
}
