package linkhealth

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// A channel is left out for at least firstBar, and barFactor times as long each
	// time that it is barred again within strikeMemory of its retry, up to longestBar.
	firstBar, barFactor, longestBar = 20 * time.Second, 4, 4 * time.Hour
	// blindBar is the least for one in which the gateway has sensed nothing, while no flow waits for it.
	blindBar = 15 * time.Minute
	// clearProbes is how many probes in a row must find a channel clear.
	clearProbes = 16
	// lookEvery is how often the exchanges are searched for bad channels.
	lookEvery = time.Second
	// gatherLooks is how many looks bad channels wait for others to be sure, so that one policy serves.
	gatherLooks = 4
)

// Need says how much the mesh wants its barred channels back.
type Need uint8

// The needs, from least to most.
const (
	// Spare is for a mesh that carries all its flows.
	Spare Need = iota
	// Short is for one that has had to leave some out.
	Short
	// Stranded is for one in which nothing is heard on the channels that are left.
	Stranded
)

type channel struct {
	barred bool
	// success is the share of exchanges that are taken to succeed on it while it is barred.
	success float64
	// changedAt is when it was last barred or retried.
	changedAt slotclock.ASN
	bar       time.Duration
	// clear counts the probes since one found it busy, and sensed is set if any has.
	clear  int
	sensed bool
}

// Channels knows which channels are bad. It bars them by their exchanges, and
// retries them when the gateway's probes find them clear.
type Channels struct {
	clock    *meshtime.Clock
	announce func(telemetry.Event)
	declared []synth.Channel
	all      [burst.Channels]channel
	samples  samples
	lookedAt slotclock.ASN
	// waited counts the looks that have found bad channels and left them.
	waited int
}

// Barred reports whether a channel is to be left out.
func (c *Channels) Barred(ch radio.Channel) bool { return c.all[ch].barred }

// Allowed returns the declared channels that are not barred, or all if all are.
func (c *Channels) Allowed() []synth.Channel {
	if left := slices.DeleteFunc(slices.Clone(c.declared), func(ch synth.Channel) bool { return c.all[ch].barred }); len(left) > 0 {
		return left
	}
	return c.declared
}

// Mask has bit n set for each declared channel n that is barred.
func (c *Channels) Mask() (mask uint32) {
	for _, ch := range c.declared {
		if c.all[ch].barred {
			mask |= 1 << ch
		}
	}
	return mask
}

// Leaves returns what is left of a link's quality while it hops over some channels, of which any may be barred.
func (c *Channels) Leaves(quality float64, used []byte) float64 {
	lost := 0.0
	for _, n := range used {
		if ch := c.all[n]; ch.barred {
			lost += max(quality-ch.success, 0)
		}
	}
	return quality - lost/float64(len(used))
}

// Probed takes the gateway's assessment of a barred channel. A loss means that it was busy.
func (c *Channels) Probed(o burst.Outcome) {
	ch := &c.all[o.Channel()]
	if ch.clear++; o.Lost() {
		ch.clear, ch.sensed = 0, true
	}
}

// add takes a link's run of losses and the success that ended it.
func (c *Channels) add(link int, losses []burst.Outcome, success burst.Outcome) {
	for i, o := range append(losses, success) {
		if !c.Barred(o.Channel()) {
			c.samples.add(link, i > 0, o)
		}
	}
}

// suspects returns the channels against which half the needed evidence stands.
func (c *Channels) suspects(floor float64) channelSet {
	if s := c.samples.worst(floor); s.strength >= 0.5 {
		return s.bad
	}
	return 0
}

// explain reports whether most of some losses were on suspect channels.
func (c *Channels) explain(losses []burst.Outcome, floor float64) bool {
	suspects, count := c.suspects(floor), 0
	for _, o := range losses {
		if suspects.has(o.Channel()) {
			count++
		}
	}
	return 2*count > len(losses)
}

// review reports whether it has barred any channel.
func (c *Channels) review(floor float64) bool {
	if !c.samples.fresh || c.clock.Since(c.lookedAt) < lookEvery {
		return false
	}
	c.lookedAt, c.samples.fresh = c.clock.Now, false
	s := c.samples.worst(floor)
	// Fewer channels carry less, so those that half work stay when few others are left.
	left := len(slices.DeleteFunc(c.Allowed(), func(ch synth.Channel) bool { return s.bad.has(radio.Channel(ch)) }))
	if s.strength < 1 || s.bad == 0 || left == 0 || 4*left < len(c.declared) && 2*s.success > s.others {
		c.waited = 0
		return false
	}
	if c.waited++; s.unsure && c.waited <= gatherLooks {
		return false
	}
	c.waited = 0
	// The window reaches back to before the trouble, so channels that do under half as well as the rest may well be dead.
	success := s.success
	if 2*success < s.others {
		success = 0
	}
	for n := range c.all {
		if ch := &c.all[n]; s.bad.has(radio.Channel(n)) {
			if c.clock.Since(ch.changedAt) > strikeMemory {
				ch.bar = 0
			}
			*ch = channel{barred: true, success: success, changedAt: c.clock.Now, bar: min(max(barFactor*ch.bar, firstBar), longestBar)}
			c.announce(telemetry.Event{
				Type: telemetry.ChannelBarred, Channel: n,
				Detail: fmt.Sprintf("%.0f%% of exchanges succeed on the bad channels, and %.0f%% on the others", 100*s.success, 100*s.others),
			})
		}
	}
	c.samples.drop(s.bad)
	return true
}

// retry reports whether it has brought any channel back.
func (c *Channels) retry(need Need) (retried bool) {
	for n := range c.all {
		ch := &c.all[n]
		wait := ch.bar
		if need == Stranded {
			wait = 0
		} else if need == Spare && !ch.sensed {
			wait = max(wait, blindBar)
		}
		if ch.barred && ch.clear >= clearProbes && c.clock.Since(ch.changedAt) >= wait {
			*ch, retried = channel{changedAt: c.clock.Now, bar: ch.bar}, true
			c.announce(telemetry.Event{Type: telemetry.ChannelRetried, Channel: n})
		}
	}
	return retried
}
