package sim

import (
	"io/fs"
	"iter"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/station"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const vendorSlots = 60_000

// eachRadio runs a test on every profile, and on each vendor's again with one
// transmit-done in three lost.
func eachRadio(t *testing.T, test func(*testing.T, rcp.Profile)) {
	run := func(name string, p rcp.Profile) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, p)
		})
	}
	for _, p := range rcp.Profiles() {
		if run(p.Name, p); p != rcp.DefaultProfile() {
			p.LoseDoneEvery = 3
			run(p.Name+" losing dones", p)
		}
	}
}

// startChain has every link at its floor, and the shortest slot for the radio.
func startChain(t *testing.T, p rcp.Profile, kind timing.NodeKind) (*Run, time.Duration) {
	n, line := chain(), p.Line()
	line.Nodes = kind
	n.Slot = line.ShortestSlot(16)
	return start(t, Config{Network: n, Radio: p, Seed: 1}), n.Slot
}

func carriedAll(t *testing.T, r Report) {
	t.Helper()
	keptPromises(t, r)
	for _, f := range r.Flows {
		if f.Released < vendorSlots/100*3/4 {
			t.Errorf("%+v began late", f)
		}
	}
	if alarms := eventsOf(r, telemetry.Alarm); len(alarms) != 1 || string(alarms[0].Payload) != "hot" || r.Status.FlowsGuaranteed != 2 {
		t.Errorf("alarms %+v, status %+v", alarms, r.Status)
	}
}

func TestTheStackRunsOnEveryRadioAtItsShortestSlot(t *testing.T) {
	eachRadio(t, func(t *testing.T, p rcp.Profile) {
		r, slot := startChain(t, p, timing.Microcontroller)
		until(t, r, vendorSlots/2*slot)
		r.apply(Event{Kind: Alarm, Node: "c", Payload: []byte("hot")})
		carriedAll(t, until(t, r, vendorSlots*slot))
	})
}

func TestLinuxFieldNodesRunOnEveryRadioAtItsShortestSlot(t *testing.T) {
	eachRadio(t, func(t *testing.T, p rcp.Profile) {
		r, slot := startChain(t, p, timing.LinuxHost)
		// b stays a microcontroller, which shares no error of timing with its neighbours.
		relay, leaf := makeLinux(t, r, "a", slot), makeLinux(t, r, "c", slot)
		until(t, r, vendorSlots/2*slot)
		if err := leaf.node.Alarm([]byte("hot"), leaf.ASN()); err != nil {
			t.Fatal(err)
		}
		carriedAll(t, until(t, r, vendorSlots*slot))
		if relay.Missed > 0 || leaf.Missed > 0 {
			t.Errorf("the relay has %+v and the leaf %+v", relay.Counters, leaf.Counters)
		}
	})
}

func TestASlotTooShortForTheRadioIsRefused(t *testing.T) {
	for _, p := range rcp.Profiles() {
		n := chain()
		n.Slot = p.Line().ShortestSlot(16) - time.Millisecond
		if _, err := NewRun(Config{Network: n, Radio: p}); err == nil {
			t.Errorf("%s took a slot of %v", p.Name, n.Slot)
		}
	}
}

// linuxNode is a host that runs as a coroutine, and gives up its turn while it
// waits for its co-processor. It is its own radio.Port.
type linuxNode struct {
	*station.Host
	node    *mesh.FieldNode
	queue   *vtime.Queue
	device  *rcp.Device
	timer   *vtime.Timer
	yield   func(struct{}) bool
	arrived []byte
}

// makeLinux moves a field node behind a co-processor like the gateway's.
func makeLinux(t *testing.T, r *Run, name string, slot time.Duration) *linuxNode {
	f := r.fields[r.index[name]]
	l := &linuxNode{node: f.node, queue: r.Queue}
	f.powerOff()
	l.device = rcp.New(r.Queue, f.radio, r.cfg.Radio)
	resume, stop := iter.Pull(func(yield func(struct{}) bool) {
		l.yield = yield
		driver, err := radio.Open(l)
		if err == nil {
			l.Host, err = station.NewHost(l.node, driver, l, r.cfg.Radio.Line(), slot, station.Origin{})
		}
		for err == nil {
			err = l.Serve(l.Now().Add(slot))
		}
		if t.Context().Err() == nil || driver.Counters() != (radio.Counters{}) {
			t.Errorf("%s stopped at %v: %v", name, r.Queue.Now(), err)
		}
	})
	t.Cleanup(stop)
	l.timer = r.Queue.NewTimer(func() { resume() })
	l.timer.Set(0)
	l.device.Output = func(b []byte) {
		l.arrived = append(l.arrived, b...)
		l.timer.Set(r.Queue.Now())
	}
	return l
}

func (l *linuxNode) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	if len(l.arrived) == 0 {
		l.timer.Set(max(time.Duration(deadline), l.queue.Now()))
		if !l.yield(struct{}{}) {
			return 0, fs.ErrClosed
		}
	}
	n := copy(buf, l.arrived)
	l.arrived = l.arrived[n:]
	return n, nil
}

func (l *linuxNode) Write(buf []byte) error {
	l.device.Input(buf)
	return nil
}

func (l *linuxNode) Now() slotclock.HostTime { return slotclock.HostTime(l.queue.Now()) }
func (*linuxNode) Close() error              { return nil }
