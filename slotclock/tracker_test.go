package slotclock

import (
	"math/rand/v2"
	"testing"
	"time"
)

// crystal is a radio's clock: its reading at host time 0, and its error.
type crystal struct {
	start time.Duration
	ppm   time.Duration
}

func (c crystal) at(t HostTime) RadioTime {
	return RadioTime(c.start + time.Duration(t) + time.Duration(t)/1000*c.ppm/1000)
}

func (c crystal) probe(k *Tracker, asked HostTime, down, up time.Duration) {
	k.Observe(asked, asked.Add(down+up), c.at(asked.Add(down)).Stamp())
}

func (c crystal) miss(k *Tracker, t HostTime) time.Duration {
	return (time.Duration(int32(k.Radio(t).Stamp()-c.at(t).Stamp())) * us).Abs()
}

func TestTrackerFollowsDriftThroughWrapsAndDelays(t *testing.T) {
	for _, ppm := range []time.Duration{0, 40, 200, -200} {
		rng := rand.New(rand.NewPCG(3, 3))
		c := crystal{start: 71 * time.Minute, ppm: ppm}
		var k Tracker
		for i := range 6 * 3600 {
			now := HostTime(i) * HostTime(time.Second)
			legs := [2]time.Duration{400 * us, 400 * us}
			legs[rng.IntN(2)] += time.Duration(rng.Int64N(int64(10 * us)))
			if i > 3 && rng.IntN(3) == 0 || i%100 > 90 {
				legs[1] += time.Duration(rng.Int64N(int64(20 * time.Millisecond)))
			}
			c.probe(&k, now, legs[0], legs[1])
			now = now.Add(time.Second)
			if miss := c.miss(&k, now); i > 2 && miss > 20*us {
				t.Fatalf("%d ppm: off by %v after %d s", ppm, miss, i)
			}
			for _, away := range []time.Duration{-30 * time.Minute, 0, 30 * time.Minute} {
				want := c.at(now.Add(away))
				if got := k.Extend(want.Stamp(), now); got.Stamp() != want.Stamp() || want.Sub(got).Abs() >= us {
					t.Fatalf("%d ppm: Extend gave %d, want %d", ppm, got, want)
				}
			}
			if r := c.at(now); k.Radio(k.Host(r)) < r || k.Radio(k.Host(r)-1) >= r {
				t.Fatalf("%d ppm: Host(%d) is not the first such time", ppm, r)
			}
		}
	}
}

func TestTrackerRecoversFromARestartAndASlowFirstProbe(t *testing.T) {
	var k Tracker
	now := HostTime(time.Hour)
	for _, c := range []crystal{{start: time.Minute}, {start: -time.Hour}} {
		c.probe(&k, now, 400*us, 30*time.Millisecond)
		for range 40 {
			now = now.Add(time.Second)
			c.probe(&k, now, 400*us, 400*us)
			if miss := c.miss(&k, now); miss > 2*us {
				t.Fatalf("off by %v", miss)
			}
		}
	}
}

func TestStampBeforeZero(t *testing.T) {
	if got := RadioTime(-1).Stamp(); got != 1<<32-1 {
		t.Errorf("got %d", got)
	}
}

func TestWallStepChangesLabelsOnly(t *testing.T) {
	var k Tracker
	crystal{start: time.Second}.probe(&k, 0, 400*us, 400*us)
	g := NewGrid(slot, 0, RadioTime(time.Second))
	for i, wall := range []time.Time{time.Unix(0, 0), time.Unix(1.8e9, 0), time.Unix(1.7e9, 0)} {
		now := HostTime(i) * HostTime(slot)
		asn, _ := g.Locate(k.Radio(now))
		next := k.Host(g.Time(asn+1, 0))
		if asn != ASN(i) || next != now.Add(slot) {
			t.Errorf("at %v: slot %d, next at %d", wall, asn, next)
		}
		if got := Wall(next, now, wall); !got.Equal(wall.Add(slot)) {
			t.Errorf("at %v: the next slot is labelled %v", wall, got)
		}
	}
}
