package slotclock

import (
	"math"
	"time"
)

const (
	// window is how many probes a Tracker fits its line to.
	window = 32
	// probeNoise is the error expected of a probe that was not delayed.
	probeNoise = 10 * time.Microsecond
)

// Tracker estimates a radio's clock from the host's. The zero value is ready
// for use, and takes the two clocks to be equal until the first probe.
type Tracker struct {
	// The estimate is the line through (host, radio) with the given rate.
	host  HostTime
	radio RadioTime
	rate  drift

	probes      [window]probe
	count, next int
}

// probe is a reading of the radio's clock, taken within slack of host.
type probe struct {
	host  HostTime
	radio RadioTime
	slack time.Duration
}

// Observe records that the radio's clock read at, some time between asked and
// answered. Call it about once a second. A reading that contradicts the
// estimate, as after the radio restarts, replaces all earlier ones.
func (k *Tracker) Observe(asked, answered HostTime, at Stamp) {
	slack := answered.Sub(asked) / 2
	p := probe{host: asked.Add(slack), slack: slack.Abs()}
	if k.count == 0 {
		k.host, k.radio = p.host, RadioTime(at)*RadioTime(time.Microsecond)
	}
	p.radio = k.Extend(at, p.host)
	if p.radio.Sub(k.Radio(p.host)).Abs() > p.slack+maxJitter {
		k.count, k.next = 0, 0
	}
	k.probes[k.next] = p
	k.next = (k.next + 1) % window
	k.count = min(k.count+1, window)
	k.fit(p)
}

// fit draws the weighted least-squares line through the probes. A probe can be
// wrong by half of the time by which its round trip exceeded the quickest, so
// delayed ones count for next to nothing. Sums are taken about the latest
// probe to keep them small, and each product is rounded by a conversion so that
// processors with fused multiply-add get the same line.
func (k *Tracker) fit(latest probe) {
	probes := k.probes[:k.count]
	quickest := latest.slack
	for _, p := range probes {
		quickest = min(quickest, p.slack)
	}
	var sw, sx, sy, sxx, sxy float64
	for _, p := range probes {
		sigma := float64(p.slack - quickest + probeNoise)
		w := 1 / (sigma * sigma)
		age := p.host.Sub(latest.host)
		x, y := float64(age), float64(p.radio.Sub(latest.radio)-age)
		sw += w
		sx += float64(w * x)
		sy += float64(w * y)
		sxx += float64(w * x * x)
		sxy += float64(w * x * y)
	}
	// The prior holds the rate near zero until the probes span enough time.
	const prior = float64(1 / (maxDrift * maxDrift))
	k.rate = drift((sxy - sx*sy/sw) / (sxx - sx*sx/sw + prior)).clamped()
	k.host = latest.host
	k.radio = latest.radio.Add(time.Duration(math.Round((sy - float64(float64(k.rate)*sx)) / sw)))
}

// Radio returns what the radio's clock reads at host time t.
func (k *Tracker) Radio(t HostTime) RadioTime {
	return k.radio.Add(k.rate.apply(t.Sub(k.host)))
}

// Host returns the first host time at which Radio gives t or later.
func (k *Tracker) Host(t RadioTime) HostTime {
	return k.host.Add(k.rate.undo(t.Sub(k.radio)-1) + 1)
}

// Extend returns the radio time with stamp s that is nearest to host time now.
// It is right for stamps within 35 minutes of now.
func (k *Tracker) Extend(s Stamp, now HostTime) RadioTime {
	near := k.Radio(now).microseconds()
	return RadioTime(near+int64(int32(s-Stamp(near)))) * RadioTime(time.Microsecond)
}
