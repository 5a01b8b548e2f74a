package sim

import (
	"bytes"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// onChip is a gateway's radio with no serial line. It serves the PHYs for which
// there is no co-processor firmware.
type onChip struct {
	queue  *vtime.Queue
	radio  *air.Radio
	sendAt slotclock.Stamp
	events []radio.Event
	off    bool
}

func newOnChip(q *vtime.Queue, r *air.Radio) *onChip {
	c := &onChip{queue: q, radio: r}
	r.OnReceive = func(f air.Frame) {
		c.events = append(c.events, radio.Event{Kind: radio.Received, Frame: bytes.Clone(f.PSDU), Channel: f.Channel, RSSI: f.RSSI, At: f.At.Stamp()})
	}
	r.OnSent = func(sent bool) {
		kind := radio.NotSent
		if sent {
			kind = radio.Sent
		}
		c.events = append(c.events, radio.Event{Kind: kind, At: c.sendAt})
	}
	return c
}

func (c *onChip) PowerOn() { c.off = false }

func (c *onChip) PowerOff() {
	c.off, c.events = true, nil
	c.radio.Cancel()
	c.radio.Off()
}

func (c *onChip) Now() slotclock.HostTime { return slotclock.HostTime(c.queue.Now()) }

func (c *onChip) Listen(ch radio.Channel) error {
	c.radio.Cancel()
	c.radio.Listen(ch)
	return nil
}

func (c *onChip) Transmit(t radio.Transmission) error {
	now := c.radio.Now()
	c.sendAt = t.At
	c.radio.Send(t.Frame, t.Channel, now.Add(t.At.Until(now)), t.CCA)
	return nil
}

func (c *onChip) AskTime() error {
	c.events = append(c.events, radio.Event{Kind: radio.ClockRead, At: c.radio.Now().Stamp(), Asked: c.Now(), Answered: c.Now()})
	return nil
}

func (c *onChip) Next(deadline slotclock.HostTime) (e radio.Event, err error) {
	for more := true; more && len(c.events) == 0; {
		more = c.queue.Step(deadline.Sub(0))
	}
	if c.off {
		return e, radio.ErrReset
	}
	if len(c.events) > 0 {
		e, c.events = c.events[0], c.events[1:]
	}
	return e, nil
}

func (*onChip) Counters() radio.Counters { return radio.Counters{} }
