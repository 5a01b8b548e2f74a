package manager

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// A channel is judged on its last channelWindow exchanges, over all links.
	channelWindow = 64
	// It is bad if under badShare of what the floor promises succeeded, while the
	// median channel got fairShare.
	badShare, fairShare = 0.4, 0.8
	// evidence is the log of the least odds against so many losses at the floor.
	evidence = 8 * math.Ln10
	// It is doubted, and its losses not held against links, if doubtLosses of its
	// last doubtWindow exchanges were lost, on more than one link.
	doubtLosses, doubtWindow = 9, 10
	// A channel is left out for firstBar, and twice as long each time, up to longestBar.
	firstBar, longestBar = 15 * time.Minute, 4 * time.Hour
	// trial is how long after one channel is retried the next may be.
	trial = 2 * time.Minute
	// gatherBars is how long a plan waits for other channels that are as bad.
	gatherBars = 10 * time.Second
)

type channel struct {
	// losses has a bit for each of the last count exchanges, the latest lowest.
	losses uint64
	count  int
	// loser is the link of the last loss, and shared how many exchanges ago another had one.
	loser   *edge
	shared  int
	barred  bool
	retryAt slotclock.ASN
	bar     time.Duration
}

func (c *channel) success() float64 {
	return 1 - float64(bits.OnesCount64(c.losses))/float64(max(c.count, 1))
}

// bad uses Chernoff's bound on the chance of so few successes.
func (c *channel) bad(floor float64) bool {
	floor = min(floor, 0.99)
	got := max(c.success(), 1e-9)
	divergence := got*math.Log(got/floor) + (1-got)*math.Log((1-got)/(1-floor))
	return c.count == channelWindow && got < badShare*floor && channelWindow*divergence >= evidence
}

type channelTable struct {
	all       [burst.Channels]channel
	lastRetry slotclock.ASN
}

func (t *channelTable) doubted(ch radio.Channel) bool {
	c := &t.all[ch]
	return c.barred || bits.OnesCount64(c.losses&(1<<doubtWindow-1)) >= doubtLosses && c.shared < doubtWindow
}

func (t *channelTable) anyDoubted() bool {
	for ch := range t.all {
		if t.doubted(radio.Channel(ch)) {
			return true
		}
	}
	return false
}

// allowed returns the declared channels that are not barred, or all if all are.
func (t *channelTable) allowed(declared []synth.Channel) []synth.Channel {
	if left := slices.DeleteFunc(slices.Clone(declared), func(c synth.Channel) bool { return t.all[c].barred }); len(left) > 0 {
		return left
	}
	return declared
}

func (m *Manager) countChannel(l *link, o burst.Outcome) {
	c := &m.channels.all[o.Channel()]
	c.losses, c.count, c.shared = c.losses<<1, min(c.count+1, channelWindow), c.shared+1
	if !o.Lost() {
		return
	}
	if c.losses |= 1; c.loser != l.edge && c.loser != nil {
		c.shared = 0
	}
	c.loser = l.edge
	if floor := m.network.MinLinkQuality; !c.barred && c.bad(floor) && m.othersFair(floor) {
		m.bar(o.Channel())
	}
}

// othersFair reports whether the band as a whole works, and has a channel to spare.
func (m *Manager) othersFair(floor float64) bool {
	var shares []float64
	allowed := m.channels.allowed(m.network.Channels)
	for _, ch := range allowed {
		if c := &m.channels.all[ch]; c.count >= doubtWindow {
			shares = append(shares, c.success())
		}
	}
	slices.Sort(shares)
	return 2*(len(allowed)-1) >= len(m.network.Channels) && len(shares) > 1 && shares[len(shares)/2] >= fairShare*floor
}

func (m *Manager) bar(ch radio.Channel) {
	if m.noRepair {
		return
	}
	c := &m.channels.all[ch]
	c.bar = min(max(2*c.bar, firstBar), longestBar)
	c.barred, c.retryAt = true, m.now+m.slots(c.bar)
	m.announce(telemetry.Event{
		Type: telemetry.ChannelBarred, Channel: int(ch),
		Detail: fmt.Sprintf("only %.0f%% of its exchanges succeed; it will be tried again in %v", 100*c.success(), c.bar),
	})
	for _, e := range m.topology.all {
		if e.avoided && m.now+m.slots(e.hold) < e.retryAt+m.slots(time.Minute) {
			m.recover(e, fmt.Sprintf("its losses may have been those of channel %d", ch))
		}
	}
	m.planTimer.want(m.now + m.slots(gatherBars))
}

// retryChannels brings back one channel at a time, so that little is lost if it is still bad.
func (m *Manager) retryChannels() {
	t := &m.channels
	for ch := range t.all {
		if c := &t.all[ch]; c.barred && m.now >= max(c.retryAt, t.lastRetry+m.slots(trial)) {
			*c, t.lastRetry = channel{bar: c.bar}, m.now
			m.announce(telemetry.Event{Type: telemetry.ChannelRetried, Channel: ch})
			m.planTimer.want(m.now)
		}
	}
}
