package agent_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/mesh/alloctest"
	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// onDongle forms a mesh in virtual time, and then moves the agent to a dongle.
func onDongle(t *testing.T, device func(*dongle) string) (*running, *dongle) {
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	d := newDongle(t)
	open := radio.SerialOpener(radio.SerialConfig{Device: device(d), Baud: 1_000_000}, d.byID)
	var first radio.Port
	var zero slotclock.HostTime
	r := start(t, cfg, agent.Options{
		JoinKeys: plant.JoinKeys(),
		OpenPort: func() (port radio.Port, err error) {
			if first == nil {
				first, err = rig.OpenPort()
				return first, err
			}
			if d.radio == nil {
				d.connect(rig.Device())
				d.plug("ttyACM0")
			}
			port, err = open()
			return shiftedPort{port, zero}, err
		},
		FastForward: func(m ctl.Mesh) bool {
			if m.Delivered < 20 {
				return true
			}
			zero = slotclock.Now() - first.Now()
			plant.RCP.PowerOff()
			plant.RCP.PowerOn()
			return rig.FastForward(m)
		},
	})
	r.until(event("radio_lost"))
	r.until(event("radio_ready"))
	return r, d
}

func TestRecovery(t *testing.T) {
	t.Parallel()
	byName := func(d *dongle) string { return filepath.Join(d.dir, "ttyACM0") }
	byID := func(d *dongle) string { return filepath.Join(d.byID, "usb-Virtual_RCP-if00") }
	unplug, replug := func(d *dongle) { d.unplug() }, func(d *dongle) { d.plug("ttyACM1") }
	for name, c := range map[string]struct {
		device      func(*dongle) string
		fault, cure func(*dongle)
		why         string
	}{
		"reset": {byName, func(d *dongle) {
			must(d.radio.Write(hdlc.Append([]byte{0x7e}, spinel.Frame{Command: spinel.CmdReset}.Append(nil))))
		}, func(*dongle) {}, "reset"},
		"silence":           {byName, func(d *dongle) { d.mute.Store(true) }, func(d *dongle) { d.mute.Store(false) }, "does not answer"},
		"damaged frames":    {byName, func(d *dongle) { d.damage.Store(true) }, func(d *dongle) { d.damage.Store(false) }, "does not answer"},
		"unplugged by id":   {byID, unplug, replug, "hung up"},
		"unplugged by name": {byName, unplug, replug, "hung up"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, d := onDongle(t, c.device)
			r.until(func(m message) bool { return m.kind == "flow" })
			before, began := r.status(), time.Now()
			c.fault(d)
			if m := r.until(event("radio_lost")); !strings.Contains(m.Detail, c.why) {
				t.Errorf("the reason is %q", m.Detail)
			}
			if s := r.status(); name != "reset" && (s.Radio != ctl.RadioLost || s.RadioError == "" || s.FlowsGuaranteed != 0) {
				t.Errorf("without a radio: %+v", s)
			}
			c.cure(d)
			cured := time.Now()
			ready := r.until(event("radio_ready"))
			if took := time.Since(cured); took > 2*time.Second {
				t.Errorf("slots resumed after %v", took)
			}
			// A node answers only a gateway whose ASN is the same as its own.
			r.until(func(m message) bool { return m.kind == "flow" && !m.Lost && *m.ASN > *ready.ASN })
			s := r.status()
			if off := time.Duration(s.ASN-before.ASN)*10*time.Millisecond - time.Since(began); off.Abs() > 500*time.Millisecond {
				t.Errorf("the ASN is %v out of step", off)
			}
			if s.NodesJoined != s.Nodes || r.seq["recorp.plant.event.node_lost"]+r.seq["recorp.plant.event.link_violated"] > 0 {
				t.Errorf("the mesh was blamed: %v\n%+v", r.seq, s)
			}
		})
	}
}

func TestWaitsForAPortThatIsHeld(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	rig, _ := newRig(t, cfg)
	rig.GoLive()
	cfg.Device = rig.Device()
	holder := must(rig.OpenPort())
	r := start(t, cfg, agent.Options{})
	m := r.until(func(m message) bool { return m.Radio == "lost" })
	if s := r.status(); !strings.Contains(m.RadioError, "stop the program that holds it") || s.RadioError != m.RadioError {
		t.Errorf("NATS says %q, and ctl %q", m.RadioError, s.RadioError)
	}
	must(0, holder.Close())
	r.until(event("radio_ready"))
}

// A long silence would otherwise lose every node, and condemn the gateway's links.
func TestAnOutageBlamesNobody(t *testing.T) {
	t.Parallel()
	for _, outage := range []time.Duration{3 * time.Second, 2 * time.Minute} {
		cfg := newConfig(t)
		rig, plant := newRig(t, cfg)
		plant.Queue.At(time.Minute, plant.RCP.PowerOff)
		plant.Queue.At(time.Minute+outage, plant.RCP.PowerOn)
		r := start(t, cfg, agent.Options{OpenPort: rig.OpenPort, JoinKeys: plant.JoinKeys(), RetryEvery: time.Microsecond, FastForward: func(m ctl.Mesh) bool {
			return plant.Queue.Now() < 2*time.Minute+outage || rig.FastForward(m)
		}})
		r.until(func(m message) bool {
			if m.Type == "node_lost" || m.Type == "link_violated" || m.Type == "channel_blacklisted" {
				t.Errorf("after an outage of %v: %+v", outage, m)
			}
			return m.kind == "flow" && !m.Lost && time.Duration(*m.ASN)*10*time.Millisecond > 110*time.Second+outage
		})
		r.stop()
	}
}

// descriptorsBesideFiles leaves out the state directory's files, which the message store opens and closes as it likes.
func descriptorsBesideFiles() (count int) {
	for _, e := range must(os.ReadDir("/proc/self/fd")) {
		if target, err := os.Readlink("/proc/self/fd/" + e.Name()); err == nil && !strings.Contains(target, "/state/") {
			count++
		}
	}
	return count
}

func TestAThousandFaultsLeakNothing(t *testing.T) {
	const warmUp, cycles = 10, 1000
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	serial := radio.SerialConfig{Device: rig.Device(), Baud: 1_000_000}
	type census struct{ goroutines, descriptors int }
	counts := make(chan census, 2)
	var cycle atomic.Int64
	opens := 0
	start(t, cfg, agent.Options{
		RetryEvery: time.Microsecond,
		// Each cycle finds the device missing, then held, then dead, and then serves until a fault.
		OpenPort: func() (radio.Port, error) {
			switch opens++; opens % 4 {
			case 1:
				if n := cycle.Add(1); n == warmUp || n == warmUp+cycles {
					counts <- census{runtime.NumGoroutine(), descriptorsBesideFiles()}
				}
				return radio.OpenSerial(radio.SerialConfig{Device: cfg.Device})
			case 2:
				holder := must(radio.OpenSerial(serial))
				_, err := radio.OpenSerial(serial)
				return nil, errors.Join(err, holder.Close())
			case 3:
				plant.RCP.PowerOff()
			default:
				plant.RCP.PowerOn()
			}
			return rig.OpenPort()
		},
		FastForward: func(ctl.Mesh) bool {
			if plant.RCP.PowerOff(); cycle.Load()%10 != 0 {
				plant.RCP.PowerOn()
			}
			return true
		},
	})
	// The NATS server's timers come and go on goroutines of their own.
	if first, last := <-counts, <-counts; last.descriptors > first.descriptors || last.goroutines > first.goroutines+5 {
		t.Errorf("%+v became %+v", first, last)
	}
}

func TestSteadySlotsAllocateNothing(t *testing.T) {
	alloctest.Record(t)
	cfg := newConfig(t)
	rig, plant := newRig(t, cfg)
	counts, next := make(chan int64, 2), uint64(200)
	r := start(t, cfg, agent.Options{OpenPort: rig.OpenPort, JoinKeys: plant.JoinKeys(), FastForward: func(m ctl.Mesh) bool {
		if m.Delivered >= next {
			counts <- alloctest.Within("(*Gateway).Serve", "/internal/sim")
			next += 200
		}
		return next <= 400 || rig.FastForward(m)
	}})
	// Taking a policy allocates, which shows that the count works.
	if formed, later := <-counts, <-counts; formed == 0 || later != formed {
		t.Errorf("%d allocations to form, and %d more for 200 samples", formed, later-formed)
	}
	r.stop()
}
