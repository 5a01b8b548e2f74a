//go:build firmware

package chips

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

const (
	pair = "gateway: gw\nlinks: [{a: gw, b: chip1}]\n"
	// led is the dongle's, which is lit while it is low.
	led = 6
)

// flashes counts those of the LED in two seconds.
func (s *site) flashes(d *device) (count int) {
	was, _ := d.Pins.Level(led)
	for began, step := s.run.Queue.Now(), 10*time.Millisecond; step <= 2*time.Second; step += 10 * time.Millisecond {
		s.run.Queue.At(began+step, func() {
			level, _ := d.Pins.Level(led)
			if level < was {
				count++
			}
			was = level
		})
	}
	s.pass(2100 * time.Millisecond)
	return count
}

func TestTheLEDShowsTheNodesState(t *testing.T) {
	t.Parallel()
	s := newSite(t, sim.Config{Network: parse(pair + "flows:\n" + sensor("up", "chip1", time.Second)), Seed: *seed, LinkQuality: 1})
	s.await("a mesh", time.Minute, s.guarantees(1))
	s.pass(5 * time.Second)
	counts := []int{s.flashes(s.devices[0])}
	// A node is joined until two leases of about 6 s have passed.
	s.happen(sim.Event{Kind: sim.PowerOff, Node: "gw"})
	for range 15 {
		counts = append(counts, s.flashes(s.devices[0]))
	}
	if counts = slices.Compact(counts); !slices.Equal(counts, []int{3, 2, 1}) {
		t.Errorf("it flashed %v times", counts)
	}
	s.done()
}

func TestAnImageWithNoIdentityStaysSilent(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*device){
		"blank":   func(d *device) { d.Start, d.Image = must(image.Load(built + "nrf52840-dongle.hex")).Flash() },
		"damaged": func(d *device) { d.Image[0x200+40] ^= 1 },
	} {
		s := newSite(t, sim.Config{Network: parse(pair + "flows:\n" + sensor("up", "chip1", time.Second)), Seed: *seed, LinkQuality: 1})
		d := s.devices[0]
		s.happen(sim.Event{Kind: sim.PowerOff, Node: "chip1"})
		s.pass(time.Second)
		spoil(d)
		s.happen(sim.Event{Kind: sim.PowerOn, Node: "chip1"})
		s.pass(20 * time.Second)
		blinks := s.flashes(d)
		if s.finish(); d.Frames > 0 || d.RadioOn > 0 || blinks != 10 || s.report.Status.NodesJoined > 0 {
			t.Errorf("%s: it blinked %d times: %+v", name, blinks, d.Figures)
		}
	}
}

func TestEveryKindOfFieldCarriesItsReading(t *testing.T) {
	t.Parallel()
	text := pair + "flows:\n  - name: up\n    from: chip1\n    to: gw\n    period: 1s\n    payload: 48\n    fields:\n"
	want := map[string]float64{}
	for i, c := range []struct {
		keys  string
		value float64
	}{
		{"type: float64, input: AIN1", 1.8},
		{"type: float32, order: big, input: AIN1, volts: [0, 3.6], range: [-10, 30]", 10},
		{"type: uint8, input: AIN1, volts: [0, 0.9], range: [0, 200]", 255},
		{"type: int8, input: AIN1, volts: [0, 0.9], range: [0, -100]", -128},
		{"type: uint16, input: AIN1, volts: [2, 3], range: [0, 100]", 0},
		{"type: int16, order: big, scale: 0.25, input: temperature", -12.5},
		{"type: uint32, scale: 0.01, input: supply", 3},
		{"type: int32, input: AIN1, volts: [0, 3.6], range: [0, -2000000]", -1000000},
		{"type: bool, input: P1.06, pull: up", 1},
		{"type: bool, input: P1.06, pull: up, invert: true", 0},
		{"type: bool, input: P1.07, pull: up", 0},
	} {
		text += fmt.Sprintf("      - {name: f%d, %s}\n", i, c.keys)
		want[fmt.Sprint("f", i)] = c.value
	}
	s := newSite(t, sim.Config{Network: parse(text), Seed: *seed, LinkQuality: 1})
	pins := &s.devices[0].Pins
	pins.Apply(ain0+1, 1.8)
	pins.Apply(contact+1, 0)
	pins.Heat(-12.5)
	var got map[string]float64
	s.run.OnSample = func(sample telemetry.Sample) { got = sample.Values }
	s.await("a sample", time.Minute, func() bool { return got != nil })
	for name, value := range want {
		if v, ok := got[name]; !ok || math.Abs(v-value) > 1e-4*math.Abs(value) {
			t.Errorf("%s is %v, want %v", name, v, value)
		}
	}
	s.done()
}

func TestAnOutputIsSafeUnlessItsSourceKeepsItUp(t *testing.T) {
	t.Parallel()
	s := newSite(t, sim.Config{Seed: *seed, LinkQuality: 1, Network: parse(`
gateway: gw
links: [{a: gw, b: chip1}, {a: gw, b: chip2}]
flows:
  - name: loop
    from: chip1
    to: chip2
    period: 500ms
    fields:
      - {name: shut, type: bool, input: P1.06, output: P0.15, safe: true, timeout: 3s}
      - {name: speed, type: int16, input: AIN0, volts: [0, 2.4], range: [-100, 100], output: P0.17, pwm: [-100, 100], safe: 80, timeout: 3s}
`)})
	expect := func(when string, shut, speed float64) {
		t.Helper()
		for pin, want := range map[int]float64{valve: shut, drive: speed} {
			if level, driven := s.device("chip2").Pins.Level(pin); !driven || level != want {
				t.Errorf("%s, P0.%d is at %v, want %v", when, pin, level, want)
			}
		}
	}
	s.run.Queue.RunUntil(50 * time.Millisecond)
	expect("at the start", 1, 0.9)
	s.await("a mesh", time.Minute, s.guarantees(1))
	s.pass(2 * time.Second)
	expect("in the loop", 0, 0.25)
	s.happen(sim.Event{Kind: sim.PowerOff, Node: "chip1"})
	s.pass(2300 * time.Millisecond)
	expect("before the timeout", 0, 0.25)
	s.pass(800 * time.Millisecond)
	expect("after the timeout", 1, 0.9)
	s.done()
}

func TestTheExampleCountsAndRaisesItsAlarm(t *testing.T) {
	t.Parallel()
	n := parse(pair + "flows: [{name: closings, from: chip1, to: gw, period: 1s, fields: [{name: count, type: uint32}]}]")
	s := newSiteOf(t, "counter/", []image.Board{image.DK}, sim.Config{Network: n, Seed: *seed, LinkQuality: 1})
	var count float64
	s.run.OnSample = func(sample telemetry.Sample) { count = sample.Values["count"] }
	s.await("a mesh", time.Minute, s.guarantees(1))
	for i := range 200 {
		s.run.Queue.At(s.run.Queue.Now()+time.Duration(i)*50*time.Millisecond, func() { s.devices[0].Pins.Apply(contact, float64(i%2)*3) })
	}
	s.await("the alarm", 20*time.Second, s.saw(telemetry.Alarm))
	if s.pass(2 * time.Second); count != 100 {
		t.Errorf("it counted %v", count)
	}
	s.done()
}

// sleeper runs a battery leaf that sends once a minute, and returns its figures over some time once the mesh has settled.
func sleeper(t testing.TB, crystalStart, span time.Duration) (awake, running, radio float64) {
	n := parse("gateway: gw\nnodes: [{name: chip1, battery: true}]\nlinks: [{a: gw, b: relay}, {a: relay, b: chip1}]\nflows:\n" + sensor("up", "chip1", time.Minute))
	s := newSite(t, sim.Config{Network: n, Seed: *seed, LinkQuality: 0.85})
	d := s.devices[0]
	d.CrystalStart = crystalStart
	s.await("a mesh", 10*time.Minute, s.guarantees(1))
	s.until(11 * time.Minute)
	before := d.Figures
	s.keepsBounds(span)
	s.done()
	share := func(now, then time.Duration) float64 { return 100 * (now - then).Seconds() / span.Seconds() }
	return share(d.Awake, before.Awake), share(d.Running, before.Running), share(d.RadioOn, before.RadioOn)
}

// The RTC's counter wraps several times in the run.
func TestABatteryLeafSleeps(t *testing.T) {
	t.Parallel()
	for _, crystalStart := range []time.Duration{0, 1500 * time.Microsecond} {
		awake, running, radio := sleeper(t, crystalStart, time.Hour)
		if t.Logf("awake for %.3f%% of the time, running for %.3f%% and on the air for %.3f%%", awake, running, radio); awake > 0.25 {
			t.Error("that is too much")
		}
	}
}

func TestAnImageThatIsOutOfDateGivesNoValueAndDrivesNoPin(t *testing.T) {
	t.Parallel()
	network := func(scale float64) synth.Network {
		return parse(fmt.Sprintf(pair+`flows:
  - {name: up, from: chip1, to: gw, period: 1s, fields: [{name: level, type: int16, scale: %v, input: AIN0}]}
  - {name: down, from: gw, to: chip1, period: 1s, fields: [{name: speed, type: float32, scale: %[1]v, output: P0.17, pwm: [0, 0.1], safe: 0}]}
`, scale))
	}
	s := newSite(t, sim.Config{Network: network(0.001), Seed: *seed, LinkQuality: 1})
	var last telemetry.Sample
	s.run.OnSample = func(sample telemetry.Sample) { last = sample }
	works := func() bool {
		running, _ := s.drivesRun()
		return running == 1 && last.Values["level"] == 0.6
	}
	s.await("a mesh", time.Minute, works)
	s.happen(sim.Event{Kind: sim.Reload, Network: network(0.01)})
	s.await("a safe drive and an empty sample", time.Minute, func() bool {
		_, safe := s.drivesRun()
		return safe == 1 && !last.Lost && len(last.Payload) == 0 && last.Quality != telemetry.QualityGood
	})
	s.happen(sim.Event{Kind: sim.Reload, Network: network(0.001)})
	s.await("the old file's values", time.Minute, works)
	s.done()
}
