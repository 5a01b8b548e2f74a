package linkhealth_test

import (
	"math/bits"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
)

// unusedChannel is a mask that jams nothing.
const unusedChannel = 1 << 0

// jam runs the gateway's four links at a quality of 0.85, and at another on the
// channels of a mask, until those are barred or the time is up.
func (r *rig) jam(mask uint32, quality float64, limit time.Duration) {
	for start := r.Clock.Now; r.Channels.Mask()&mask != mask && r.Clock.Since(start) < limit; {
		for _, peer := range []frame.Addr{a, b, c, d} {
			channel, chance := r.hop(), 0.85
			if mask>>channel&1 == 1 {
				chance = quality
			}
			r.exchange(peer, channel, r.random.Float64() >= chance)
		}
	}
}

// bar has channel 11 barred.
func (r *rig) bar() {
	r.t.Helper()
	if r.jam(1<<11, 0, 5*time.Minute); r.Channels.Mask() != 1<<11 {
		r.t.Fatalf("the barred channels are %b", r.Channels.Mask())
	}
}

func (r *rig) probe(times int, busy bool) {
	for range times {
		r.Channels.Probed(burst.NewOutcome(11, busy))
	}
}

func TestTheCleanChannelsAreFound(t *testing.T) {
	for _, c := range []struct {
		jammed  int
		quality float64
		within  time.Duration
	}{
		{1, 0, time.Minute},
		{4, 0, time.Minute},
		{8, 0, time.Minute},
		{12, 0, time.Minute},
		{12, 0.1, time.Minute},
		{4, 0.35, 3 * time.Minute},
	} {
		const seeds = 50
		mistakes := 0
		for seed := range uint64(seeds) {
			r, mask := newRig(t, seed), uint32(0)
			for _, n := range r.random.Perm(16)[:c.jammed] {
				mask |= 1 << (11 + n)
			}
			r.jam(mask, c.quality, c.within)
			barred := r.Channels.Mask()
			if n := bits.OnesCount32(barred); barred&mask != mask || len(r.Channels.Allowed()) != 16-n || r.count(telemetry.ChannelBarred) != n {
				t.Errorf("%+v, seed %d: barred %027b, want %027b", c, seed, barred, mask)
			}
			mistakes += bits.OnesCount32(barred &^ mask)
			// No link that was blamed in the meantime stays so, and the clean channels are kept.
			if r.jam(unusedChannel, 0, 10*time.Second); r.Violated() > 0 || r.Channels.Mask() != barred {
				t.Errorf("%+v, seed %d: the events are %+v", c, seed, r.events)
			}
		}
		// A clean channel whose few exchanges were unlucky may go with the bad ones.
		if mistakes > 2 {
			t.Errorf("%+v: %d clean channels were barred in %d runs", c, mistakes, seeds)
		}
	}
}

func TestChannelsThatDoLittleHarmStay(t *testing.T) {
	r := newRig(t, 1)
	if r.jam(0b1111<<11, 0.6, 10*time.Minute); r.Channels.Mask() != 0 {
		t.Errorf("the events are %+v", r.events)
	}
}

func TestABadLinkBarsNoChannel(t *testing.T) {
	for _, c := range []struct {
		name                    string
		afterSuccess, afterLoss float64
		// channels is how many of them the link happens to use, and shift how much higher they are after a loss.
		channels, shift int
	}{
		{"weak", 0.7, 0.7, 16, 0},
		{"weak, on a few channels", 0.7, 0.7, 4, 0},
		{"bursty", 0.03, 0.9, 16, 0},
		{"bursty, on a few channels", 0.03, 0.9, 4, 0},
		{"bursty, with its retries on other channels", 0.03, 0.9, 4, 4},
	} {
		for seed := range uint64(3) {
			r, lost := newRig(t, seed), false
			for i := range 1000 {
				chance, channel := c.afterSuccess, 11+i%c.channels
				if lost {
					chance, channel = c.afterLoss, channel+c.shift
				}
				lost = r.random.Float64() < chance
				r.exchange(a, radio.Channel(channel), lost)
				r.exchange(b, r.hop(), r.random.Float64() < 0.1)
			}
			if r.count(telemetry.ChannelBarred) > 0 || r.count(telemetry.LinkViolation) == 0 || !r.Edge(frame.Gateway, b).Sound() {
				t.Errorf("%s, seed %d: the events are %+v", c.name, seed, r.events)
			}
		}
	}
}

func TestLossesOnABarredChannelBlameNoLink(t *testing.T) {
	r := newRig(t, 1)
	r.bar()
	for range 100 {
		r.peers[a].Heard = r.Clock.Now
		r.exchange(a, 11, true)
	}
	if r.wantEvents(telemetry.ChannelBarred); r.Silent(r.link()) {
		t.Error("the link is in an outage")
	}
}

func TestChannelsCanBeKept(t *testing.T) {
	r := newRig(t, 1)
	r.KeepChannels = true
	if r.jam(0xf<<11, 0, time.Minute); r.Channels.Mask() != 0 {
		t.Errorf("the barred channels are %b", r.Channels.Mask())
	}
}

func TestAChannelIsRetriedOnceProbesFindItClear(t *testing.T) {
	for _, c := range []struct {
		name        string
		need        linkhealth.Need
		busy, clear int
		after       time.Duration
		retried     bool
	}{
		{"the jammer has gone", linkhealth.Spare, 1, 16, 20 * time.Second, true},
		{"too soon", linkhealth.Short, 1, 16, 19 * time.Second, false},
		{"too few probes since it was busy", linkhealth.Stranded, 1, 15, time.Hour, false},
		{"the gateway never sensed the jammer", linkhealth.Spare, 0, 16, 14 * time.Minute, false},
		{"never sensed, and long ago", linkhealth.Spare, 0, 16, 15 * time.Minute, true},
		{"never sensed, and flows wait", linkhealth.Short, 0, 16, 20 * time.Second, true},
		{"nothing else works", linkhealth.Stranded, 0, 16, 0, true},
	} {
		r := newRig(t, 1)
		r.bar()
		r.probe(10*c.busy, false)
		r.probe(c.busy, true)
		r.probe(c.clear, false)
		r.wait(c.after)
		before := r.Revision
		r.RetryChannels(c.need)
		if r.Channels.Barred(11) == c.retried || (r.Revision != before) != c.retried || (r.count(telemetry.ChannelRetried) == 1) != c.retried {
			t.Errorf("%s: the events are %+v", c.name, r.events)
		}
	}
}

func TestAChannelThatFailsAgainIsBarredForLonger(t *testing.T) {
	r := newRig(t, 1)
	for _, c := range []struct{ before, bar time.Duration }{
		{0, 20 * time.Second}, {0, 80 * time.Second}, {0, 320 * time.Second}, {61 * time.Minute, 20 * time.Second},
	} {
		r.wait(c.before)
		r.bar()
		r.probe(16, false)
		r.wait(c.bar - time.Second)
		r.RetryChannels(linkhealth.Short)
		held := r.Channels.Barred(11)
		r.wait(time.Second)
		if r.RetryChannels(linkhealth.Short); !held || r.Channels.Barred(11) {
			t.Fatalf("it was not barred for %v", c.bar)
		}
	}
}
