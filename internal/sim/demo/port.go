package demo

import (
	"time"

	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// crossingTime is how long lockstep waits for bytes to cross the pty before it
// takes them for lost.
const crossingTime = 5 * time.Second

// port is the real serial port on the rig's pty, with the plant's clock.
type port struct {
	radio.Port
	rig *Rig
	// taken is how many of the rig's sent bytes are off the pty. It serves lockstep only.
	taken int
}

// OpenPort is for agent.Options.
func (r *Rig) OpenPort() (radio.Port, error) {
	serial, err := radio.OpenSerial(radio.SerialConfig{Device: r.Device(), Baud: rcp.DefaultProfile().Baud})
	if err != nil {
		return nil, err
	}
	// Opening discards what was on the line.
	for len(r.writes) > 0 {
		select {
		case <-r.writes:
		default:
		}
	}
	r.reopened.Store(true)
	p := &port{Port: serial, rig: r}
	if !r.isLive() {
		p.taken = r.sent
	}
	return p, nil
}

func (p *port) Now() slotclock.HostTime {
	if p.rig.isLive() {
		return slotclock.Now() - p.rig.zero
	}
	return slotclock.HostTime(p.rig.plant.Queue.Now())
}

func (p *port) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	r := p.rig
	if r.isLive() {
		return p.Port.Read(buf, deadline+r.zero)
	}
	for q := r.plant.Queue; p.taken == r.sent; {
		if !q.Step(max(time.Duration(deadline), q.Now())) {
			return 0, nil
		}
	}
	n, err := p.Port.Read(buf, slotclock.Now().Add(crossingTime))
	if p.taken += n; n == 0 {
		p.taken = r.sent
	}
	return n, err
}

func (p *port) Write(buf []byte) error {
	r := p.rig
	if r.isLive() {
		select {
		case r.writes <- write{at: time.Duration(p.Now()), size: len(buf)}:
		default: // the bytes count from when they are read
		}
		return p.Port.Write(buf)
	}
	err := p.Port.Write(buf)
	deadline := slotclock.Now().Add(crossingTime)
	for left := len(buf); err == nil && left > 0 && slotclock.Now() < deadline; {
		var n int
		if n, err = r.feed(r.plant.Queue.Now()); n == 0 && err == nil {
			err = r.watch.wait(deadline)
		}
		left -= n
	}
	return err
}
