package demo

import (
	"context"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// formationLimit is the most virtual time that is run ahead of the clock.
	formationLimit = 2 * time.Minute
	// stopCheck is the longest that Run sleeps.
	stopCheck = 50 * time.Millisecond
	// writeBacklog holds the host's writes of several seconds.
	writeBacklog = 4096
)

// Rig puts a plant's co-processor behind a pty.
//
// At first the plant belongs to the goroutine that uses OpenPort's port, and
// its time passes only while that port is read. After GoLive it belongs to Run,
// and keeps to the real clock.
type Rig struct {
	plant *sim.Plant
	cable *cable
	// sent counts the bytes that the co-processor has put on the pty.
	sent int

	// live is closed by GoLive. From then on the plant's time is the time since zero.
	live chan struct{}
	zero slotclock.HostTime

	// writes tells of each write of the port's, ahead of its bytes. taking is
	// what is left of the one whose bytes are being read.
	writes chan write
	taking write
}

// write says when, on the plant's clock, the host wrote some bytes.
type write struct {
	at   time.Duration
	size int
}

// NewRig takes over a plant, whose time stands still for now.
func NewRig(plant *sim.Plant) (*Rig, error) {
	c, err := newCable()
	if err != nil {
		return nil, err
	}
	r := &Rig{plant: plant, cable: c, live: make(chan struct{}), writes: make(chan write, writeBacklog)}
	plant.RCP.Output = func(p []byte) { r.sent += c.write(p) }
	return r, nil
}

// Device returns the path of the host's end. A host that opens it without
// OpenPort needs a rig that is live.
func (r *Rig) Device() string { return r.cable.slave.Name() }

// FastForward is for agent.Options. It goes live once the mesh has formed, or
// has had long enough.
func (r *Rig) FastForward(m ctl.Mesh) bool {
	if m.Phase == telemetry.Forming && r.plant.Queue.Now() < formationLimit {
		return true
	}
	r.GoLive()
	return false
}

// GoLive ties the plant to the real clock. The plant's owner may call it, once.
func (r *Rig) GoLive() {
	r.zero = slotclock.Now().Add(-r.plant.Queue.Now())
	close(r.live)
}

func (r *Rig) isLive() bool {
	select {
	case <-r.live:
		return true
	default:
		return false
	}
}

// Run waits for GoLive, and then runs the plant until ctx ends.
func (r *Rig) Run(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-r.live:
	}
	for q := r.plant.Queue; ctx.Err() == nil; {
		now := slotclock.Now().Sub(r.zero)
		if _, err := r.feed(now); err != nil {
			return err
		}
		q.RunUntil(now)
		wake := now + stopCheck
		if due, ok := q.NextDue(); ok {
			wake = min(wake, due)
		}
		if err := r.cable.wait(r.zero.Add(wake)); err != nil {
			return err
		}
	}
	return nil
}

// feed gives the co-processor what the host has written, and returns how much.
// Bytes go in at the time they were written, if that is known, and else now. A
// real co-processor has a processor to itself, so a frame that was handed over
// in time must not go out late because this goroutine woke late.
func (r *Rig) feed(now time.Duration) (int, error) {
	all, err := r.cable.read()
	for p := all; len(p) > 0; {
		if r.taking.size == 0 {
			select {
			case r.taking = <-r.writes:
			default:
				r.taking = write{at: now, size: len(p)}
			}
		}
		n := min(r.taking.size, len(p))
		r.plant.Queue.RunUntil(r.taking.at)
		r.plant.RCP.Input(p[:n])
		p, r.taking.size = p[n:], r.taking.size-n
	}
	return len(all), err
}

// Close removes the pty. Run must have returned, and the port be closed.
func (r *Rig) Close() error { return r.cable.close() }
