package radio_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// hearFor has the peer send ten frames a second, of 19 to 92 bytes, while the
// host reads the clock once a second. It returns the driver's first error.
func (b *bench) hearFor(seconds int) error {
	for i := range 10 * seconds {
		if i%10 == 0 {
			b.must(b.rcp.AskTime())
		}
		b.peer.Send(make([]byte, 19+i%10*73/9), 11, b.peer.Now().Add(30*ms), false)
		for deadline := b.port.Now().Add(100 * ms); b.port.Now() < deadline; {
			if _, err := b.rcp.Next(deadline); err != nil {
				return err
			}
		}
	}
	return nil
}

func TestUselessStampsAreFoundInTheFirstFrames(t *testing.T) {
	late := profile(t, "late-stamps")
	slow, usb, unknown := late, late, rcp.DefaultProfile()
	slow.Baud, usb.Bus, unknown.Stamps = 115_200, timing.NativeUSB, rcp.AtCallback
	for _, c := range []struct {
		rcp.Profile
		remedy string
		caveat bool
	}{
		{profile(t, "zero-stamps"), "packet timestamps", true},
		{late, "CSL receiver", true}, {slow, "CSL receiver", true}, {usb, "CSL receiver", true},
		{unknown, "stamps in hardware", false},
	} {
		b := newVendorBench(t, c.Profile)
		b.open()
		err := b.hearFor(4)
		if !errors.Is(err, radio.ErrStamps) || !strings.Contains(err.Error(), c.remedy) || (b.rcp.Info().Caveat != "") != c.caveat {
			t.Errorf("%s at %v: %v, with the caveat %q", c.Name, c.Line(), err, b.rcp.Info().Caveat)
		}
		if b.must(b.rcp.Quiet()); b.device.Streaming() {
			t.Errorf("%s was left streaming", c.Name)
		}
	}
}

func TestOpenThreadsSimulationIsNotJudged(t *testing.T) {
	p := rcp.DefaultProfile()
	p.Firmware, p.Stamps = "OPENTHREAD/; SIMULATION; Jan 10 2025 12:00:00", rcp.AtCallback
	b := newVendorBench(t, p)
	b.open()
	b.must(b.hearFor(5))
}

// unsteady is a host that may be held up at any call, and whose clock is being slewed.
type unsteady struct {
	radio.Port
	bench  *bench
	random *rand.Rand
	stall  time.Duration
	rate   float64
}

func (p *unsteady) pause() {
	if q := &p.bench.queue; p.random.IntN(3) == 0 {
		q.RunUntil(q.Now() + time.Duration(p.random.Int64N(int64(p.stall))))
	}
}

func (p *unsteady) Now() slotclock.HostTime {
	p.pause()
	defer p.pause()
	return slotclock.HostTime(float64(p.Port.Now()) * p.rate)
}

func (p *unsteady) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	return p.Port.Read(buf, slotclock.HostTime(float64(deadline)/p.rate)+1)
}

func TestALateHostIsNeverTakenForLateStamps(t *testing.T) {
	for _, p := range rcp.Profiles() {
		// The line is timed on an ESP32, which leaves the least margin.
		for _, p.Firmware = range []string{p.Firmware, profile(t, "late-stamps").Firmware} {
			for i, stall := range []time.Duration{us, 2 * ms, 60 * ms} {
				for _, rate := range []float64{0.99, 1, 1.01} {
					b := newVendorBench(t, p)
					b.port.Port = &unsteady{Port: b.port.Port, bench: b, random: rand.New(rand.NewPCG(1, uint64(i))), stall: stall, rate: rate}
					b.open()
					if err := b.hearFor(20); err != nil {
						t.Errorf("%s as %q, stalls of %v, rate %v: %v", p.Name, p.Firmware, stall, rate, err)
					}
				}
			}
		}
	}
}
