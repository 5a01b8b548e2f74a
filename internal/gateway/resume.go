package gateway

import (
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// saveEvery is the longest between two checkpoints, unless the manager is planning.
	saveEvery = 500 * time.Millisecond
	// Two clocks count as read together if that took under together. It is tried up to readings times.
	together, readings = 100 * time.Microsecond, 4
)

// Checkpoint is what a gateway needs to go on in another process on the same boot.
type Checkpoint struct {
	manager.Checkpoint
	// Zero is when slot 0 began, by Config.Uptime.
	Zero time.Duration `json:"zero_ns"`
}

// asnAt returns the slot that an uptime lies in.
func (c *Checkpoint) asnAt(uptime time.Duration) slotclock.ASN {
	return slotclock.ASN(max(uptime-c.Zero, 0) / max(c.Plans.Network.Slot, 1))
}

// saver is the manager goroutine's.
type saver struct {
	save func(*Checkpoint, error)
	// at is the slot of the last checkpoint.
	at slotclock.ASN
}

// checkpoint saves the manager's state when that is due, and before any order
// goes out. So nothing that nodes have been told is lost in a crash.
func (g *Gateway) checkpoint(ordering bool) {
	s, now := &g.saver, g.ASN()
	if s.save == nil || !g.shared.placed.Load() || !ordering && now < s.at+slotclock.ASN(saveEvery/g.slot) {
		return
	}
	s.at = now
	if c, err := g.manager.Checkpoint(); c == nil {
		s.save(nil, err)
	} else {
		s.save(&Checkpoint{Checkpoint: *c, Zero: time.Duration(g.shared.zero.Load())}, nil)
	}
}

// clockLead returns how far the radio's host clock is ahead of the uptime, and
// whether the two could be read together.
func (g *Gateway) clockLead(clock station.Clock) (lead time.Duration, sure bool) {
	for range readings {
		before := clock.Now()
		if lead = time.Duration(before) - g.uptime(); clock.Now().Sub(before) < together {
			return lead, true
		}
	}
	return lead, false
}

// place notes where the slots lie, for the next checkpoint. It is for the slot goroutine.
func (g *Gateway) place() {
	l := &g.loop
	if g.uptime == nil {
		return
	}
	if lead, sure := g.clockLead(l.clock); sure {
		g.shared.zero.Store(int64(time.Duration(l.origin.At) - lead - time.Duration(l.origin.ASN)*g.slot))
		g.shared.placed.Store(true)
	}
}

// firstOrigin returns when the first slot began, on the first radio's host clock.
func (g *Gateway) firstOrigin(clock station.Clock) slotclock.HostTime {
	if !g.shared.placed.Load() {
		return clock.Now()
	}
	lead, _ := g.clockLead(clock)
	return slotclock.HostTime(time.Duration(g.shared.zero.Load()) + lead + time.Duration(g.loop.origin.ASN)*g.slot)
}
