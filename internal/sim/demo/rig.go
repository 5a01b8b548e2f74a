package demo

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// formationLimit is the most virtual time that is run ahead of the clock.
	formationLimit = 2 * time.Minute
	// choreEvery is how often Run takes calls and frees the ptys, and the longest that it sleeps.
	choreEvery = 10 * time.Millisecond
	// writeBacklog holds the host's writes of several seconds.
	writeBacklog = 4096
)

// Rig puts each of a plant's co-processors behind a pty.
//
// At first the plant belongs to the goroutine that uses OpenPort's port, and
// its time passes only while that port is read. After GoLive it belongs to Run,
// and keeps to the real clock.
type Rig struct {
	// Priority, if set before Run, gives Run's thread real-time priority.
	Priority *service.Realtime

	plant *sim.Plant
	// cable is the gateway's, and nodes are those of the hosted nodes.
	cable *cable
	nodes []nodeCable
	watch *watch
	calls chan func()
	// sent counts the bytes that the co-processor has put on the pty.
	sent int

	// live is closed by GoLive. From then on the plant's time is the time since zero.
	live chan struct{}
	zero slotclock.HostTime

	// writes tells of each write of the port's, ahead of its bytes. taking is
	// what is left of the one whose bytes are being read.
	writes chan write
	taking write
	// reopened says that the port was opened anew, which voids taking.
	reopened atomic.Bool
}

// nodeCable joins a hosted node's co-processor to its pty.
type nodeCable struct {
	*cable
	node string
	rcp  *rcp.Device
}

// write says when, on the plant's clock, the host wrote some bytes.
type write struct {
	at   time.Duration
	size int
}

// NewRig takes over a plant, whose time stands still for now.
func NewRig(plant *sim.Plant) (_ *Rig, err error) {
	if plant.RCP == nil {
		return nil, errors.New("the network's phy has no co-processor; 'recorp sim' can run it")
	}
	r := &Rig{plant: plant, live: make(chan struct{}), writes: make(chan write, writeBacklog), calls: make(chan func())}
	if r.watch, err = newWatch(); err != nil {
		return nil, err
	}
	if r.cable, err = r.watch.newCable(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	plant.RCP.Output = func(p []byte) { r.sent += r.cable.write(p) }
	for node, device := range plant.HostedRCPs {
		c, err := r.watch.newCable()
		if err != nil {
			return nil, errors.Join(err, r.Close())
		}
		device.Output = func(p []byte) { c.write(p) }
		r.nodes = append(r.nodes, nodeCable{c, node, device})
	}
	return r, nil
}

// nodeDevice returns the path of a hosted node's end.
func (r *Rig) nodeDevice(node string) string {
	return r.nodes[slices.IndexFunc(r.nodes, func(c nodeCable) bool { return c.node == node })].slave.Name()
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
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	priority := cmp.Or(r.Priority, new(service.Realtime))
	defer priority.Release()
	var choresDue time.Duration
	for q := r.plant.Queue; ctx.Err() == nil; {
		keepBelowSlots(priority)
		now := slotclock.Now().Sub(r.zero)
		if err := r.advance(now); err != nil {
			return err
		}
		if now >= choresDue {
			choresDue = now + choreEvery
			if err := r.doChores(); err != nil {
				return err
			}
		}
		wake := choresDue
		if due, ok := q.NextDue(); ok {
			wake = min(wake, due)
		}
		if err := r.watch.wait(r.zero.Add(wake)); err != nil {
			return err
		}
	}
	return nil
}

// keepBelowSlots is Realtime.Keep one step below an agent's slot thread, which
// a plant must never hold up.
func keepBelowSlots(priority *service.Realtime) {
	was := priority.On()
	if priority.Keep(); priority.On() && !was {
		_ = service.SetThreadPriority(service.SlotPriority - 1) // a thread may always go lower
	}
}

// advance brings the plant up to now, with all that the hosts have written.
func (r *Rig) advance(now time.Duration) error {
	if _, err := r.feed(now); err != nil {
		return err
	}
	r.plant.Queue.RunUntil(now)
	for _, c := range r.nodes {
		p, err := c.read()
		if err != nil {
			return err
		}
		c.rcp.Input(p)
	}
	return nil
}

func (r *Rig) doChores() error {
	select {
	case work := <-r.calls:
		work()
	default:
	}
	return r.watch.share()
}

// do runs work where the live plant may be touched, and waits for it unless ctx
// ends before it starts.
func (r *Rig) do(ctx context.Context, work func(*sim.Plant) error) error {
	done := make(chan error, 1)
	select {
	case r.calls <- func() { done <- work(r.plant) }:
		return <-done
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// feed gives the co-processor what the host has written, and returns how much.
// Bytes go in at the time they were written, if that is known, and else now. A
// real co-processor has a processor to itself, so a frame that was handed over
// in time must not go out late because this goroutine woke late.
func (r *Rig) feed(now time.Duration) (int, error) {
	all, err := r.cable.read()
	if r.reopened.Swap(false) {
		r.taking = write{}
	}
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

// Close removes the ptys. Run must have returned, and the port be closed.
func (r *Rig) Close() error { return r.watch.close() }
