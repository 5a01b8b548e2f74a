package radio

import (
	"errors"
	"fmt"

	"github.com/tarm/serial"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/rcp/tty"
	"github.com/recorp-net/recorp/slotclock"
)

// SerialConfig says how to reach a co-processor. The line is always 8N1.
type SerialConfig struct {
	// Device is the path of a terminal device.
	Device string
	// Baud is a standard rate, such as 115200, 460800 or 1000000.
	Baud int
	// FlowControl turns on RTS/CTS.
	FlowControl bool
}

// serialPort does its I/O on a non-blocking descriptor of its own, since
// tarm/serial offers neither its descriptor nor a precise deadline.
type serialPort struct {
	device string
	fd     int
	input  *tty.Reader
}

// OpenSerial opens a serial device for this process alone, raises DTR and
// discards old input. The Port's clock is slotclock.Now.
func OpenSerial(c SerialConfig) (Port, error) {
	fd, err := unix.Open(c.Device, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, explain(c.Device, err)
	}
	p := &serialPort{device: c.Device, fd: fd}
	if err := p.configure(c); err != nil {
		return nil, errors.Join(explain(c.Device, err), unix.Close(fd))
	}
	if p.input, err = tty.NewReader(fd); err != nil {
		return nil, errors.Join(explain(c.Device, err), p.release())
	}
	return p, nil
}

func (p *serialPort) configure(c SerialConfig) error {
	if _, err := unix.IoctlGetTermios(p.fd, unix.TCGETS); err != nil {
		return err
	}
	// The lock comes before any change, so that a port in use is left as it is.
	if err := unix.Flock(p.fd, unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return unix.EBUSY
	} else if err != nil {
		return err
	}
	if err := p.setLine(c); err != nil {
		return err
	}
	// USB firmware is silent until it sees DTR. A pty has no such line.
	err := unix.IoctlSetPointerInt(p.fd, unix.TIOCMBIS, unix.TIOCM_DTR)
	if err != nil && !errors.Is(err, unix.ENOTTY) && !errors.Is(err, unix.EINVAL) {
		return fmt.Errorf("raising DTR: %w", err)
	}
	if err := unix.IoctlSetInt(p.fd, unix.TCFLSH, unix.TCIOFLUSH); err != nil {
		return err
	}
	return unix.IoctlSetInt(p.fd, unix.TIOCEXCL, 0)
}

// setLine sets raw mode, the baud rate and flow control. They belong to the
// device, so they outlast the descriptor that set them.
func (p *serialPort) setLine(c SerialConfig) error {
	port, err := serial.OpenPort(&serial.Config{Name: c.Device, Baud: c.Baud})
	if err != nil {
		return fmt.Errorf("cannot set %d baud (RCP firmware mostly uses 115200, 460800 or 1000000): %w", c.Baud, err)
	}
	if err := port.Close(); err != nil || !c.FlowControl {
		return err
	}
	t, err := unix.IoctlGetTermios(p.fd, unix.TCGETS)
	if err != nil {
		return err
	}
	t.Cflag |= unix.CRTSCTS
	return unix.IoctlSetTermios(p.fd, unix.TCSETS, t)
}

// explain names the device and, for the usual faults, what to try.
func explain(device string, err error) error {
	var advice string
	switch {
	case errors.Is(err, unix.ENOENT):
		advice = "; plug the radio in and look for it under /dev/serial/by-id"
	case errors.Is(err, unix.EACCES), errors.Is(err, unix.EPERM):
		advice = "; add this user to the device's group, usually dialout"
	case errors.Is(err, unix.EBUSY):
		advice = "; stop the program that holds it, such as another agent, otbr-agent or ModemManager"
	case errors.Is(err, unix.ENOTTY), errors.Is(err, unix.EISDIR):
		advice = "; it is not a serial device, so look for the radio under /dev/serial/by-id"
	case errors.Is(err, unix.EIO), errors.Is(err, unix.ENXIO), errors.Is(err, unix.ENODEV):
		advice = "; the device hung up, so check the radio's cable and power"
	case errors.Is(err, unix.EAGAIN):
		advice = "; the radio takes no more bytes, so check that it runs, and turn flow control off if it has no RTS/CTS"
	}
	return fmt.Errorf("serial port %q: %w%s", device, err, advice)
}

func (p *serialPort) Now() slotclock.HostTime { return slotclock.Now() }

func (p *serialPort) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	n, err := p.input.Read(buf, deadline)
	if err != nil {
		return 0, explain(p.device, err)
	}
	return n, nil
}

// Write fails rather than waits when the kernel's buffer is full: that buffer
// holds many slots' worth of commands, all of them stale by then.
func (p *serialPort) Write(buf []byte) error {
	for len(buf) > 0 {
		n, err := unix.Write(p.fd, buf)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return explain(p.device, err)
		}
		buf = buf[max(n, 0):]
	}
	return nil
}

func (p *serialPort) Close() error {
	return errors.Join(p.release(), p.input.Close())
}

func (p *serialPort) release() error {
	fd := p.fd
	p.fd = -1
	// Unsent output would hold up close for as long as CTS is low. Both calls
	// fail harmlessly on a device that is gone.
	_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
	_ = unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
	return unix.Close(fd)
}
