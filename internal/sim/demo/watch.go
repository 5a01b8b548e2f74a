package demo

import (
	"errors"
	"os"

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
	return c, os.NewSyscallError("epoll_ctl", unix.EpollCtl(w.epoll, unix.EPOLL_CTL_ADD, c.fd, &unix.EpollEvent{Events: unix.EPOLLIN}))
}

// wait returns when a host has written, or at the deadline.
func (w *watch) wait(deadline slotclock.HostTime) error {
	// A lone cable is spared the detour.
	fd := w.epoll
	if len(w.cables) == 1 {
		fd = w.cables[0].fd
	}
	_, err := w.waker.Wait(fd, deadline)
	return err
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
