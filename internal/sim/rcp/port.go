package rcp

import (
	"io/fs"
	"time"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// Port is the host's end of a Device's serial line, in virtual time.
type Port struct {
	queue   *vtime.Queue
	device  *Device
	arrived []byte
	closed  bool
}

var _ radio.Port = (*Port)(nil)

// NewPort connects to a device by taking over its Output.
func NewPort(q *vtime.Queue, d *Device) *Port {
	p := &Port{queue: q, device: d}
	d.SetReading(true)
	d.Output = func(b []byte) {
		if !p.closed {
			p.arrived = append(p.arrived, b...)
		}
	}
	return p
}

// Read runs the queue until bytes arrive or the deadline passes, so it must
// not be called from one of the queue's timers.
func (p *Port) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	for more := true; more && !p.closed && len(p.arrived) == 0; {
		more = p.queue.Step(max(time.Duration(deadline), p.queue.Now()))
	}
	if p.closed {
		return 0, fs.ErrClosed
	}
	n := copy(buf, p.arrived)
	p.arrived = append(p.arrived[:0], p.arrived[n:]...)
	return n, nil
}

// Write hands bytes to the line.
func (p *Port) Write(buf []byte) error {
	if p.closed {
		return fs.ErrClosed
	}
	p.device.Input(buf)
	return nil
}

// Now returns the queue's time.
func (p *Port) Now() slotclock.HostTime { return slotclock.HostTime(p.queue.Now()) }

// Close disconnects the host. The device runs on.
func (p *Port) Close() error {
	p.closed = true
	p.device.SetReading(false)
	return nil
}
