package demo

import (
	"errors"
	"fmt"
	"os"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// cable is the co-processor's end of a pty. Nothing on it blocks.
type cable struct {
	master *os.File
	// slave is held open, or the master would hang up between two hosts.
	slave       *os.File
	fd, slaveFD int
	in          [4096]byte
	// ready is set while there may be something to read.
	ready bool
}

func newCable() (*cable, error) {
	master, slave, err := pty.Open()
	if err != nil {
		return nil, fmt.Errorf("opening a pty: %w", err)
	}
	c := &cable{master: master, slave: slave, fd: int(master.Fd()), slaveFD: int(slave.Fd())}
	if err = errors.Join(unix.SetNonblock(c.fd, true), makeRaw(c.slaveFD)); err != nil {
		return nil, errors.Join(fmt.Errorf("setting up a pty: %w", err), master.Close(), slave.Close())
	}
	return c, nil
}

// makeRaw keeps the terminal from echoing what comes before a host sets it up.
func makeRaw(fd int) error {
	t, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return err
	}
	t.Iflag, t.Oflag, t.Lflag = 0, 0, 0
	return unix.IoctlSetTermios(fd, unix.TCSETS, t)
}

// share lets the next host open the pty. A real port stops being exclusive when
// its holder dies, but a pty stays so for as long as either end is open. A live
// holder's flock still keeps a second host out.
func (c *cable) share() error {
	return os.NewSyscallError("freeing the pty", unix.IoctlSetInt(c.slaveFD, unix.TIOCNXCL, 0))
}

// read returns what the host has written, valid until the next call.
func (c *cable) read() ([]byte, error) {
	if !c.ready {
		return nil, nil
	}
	n, err := unix.Read(c.fd, c.in[:])
	c.ready = n == len(c.in) || errors.Is(err, unix.EINTR)
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		err = nil
	}
	return c.in[:max(n, 0)], os.NewSyscallError("reading the pty", err)
}

// write returns how many bytes went. Like a UART, it loses those that the host
// has no room for.
func (c *cable) write(p []byte) int {
	for {
		if n, err := unix.Write(c.fd, p); !errors.Is(err, unix.EINTR) {
			return max(n, 0)
		}
	}
}

func (c *cable) close() error {
	return errors.Join(c.slave.Close(), c.master.Close())
}
