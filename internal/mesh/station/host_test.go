package station

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// wrap is when a radio's 32-bit count of microseconds starts again.
const wrap = 1 << 32 * us

func (*script) Read(slotclock.ASN) {}
func (*script) Reopened()          {}

// rig is a host on a virtual co-processor whose clock drifts and wraps after
// 20 s, and a peer on the same clock that may answer its requests.
type rig struct {
	t      *testing.T
	queue  vtime.Queue
	links  *air.Links
	own    *air.Radio
	device *rcp.Device
	port   *rcp.Port
	line   timing.Line
	slot   time.Duration
	node   script
	host   *Host
	// sent holds the time of each frame that the host put on the air.
	sent []slotclock.RadioTime
}

func newRig(t *testing.T, baud int, replies bool, actions ...mesh.Action) *rig {
	profile := rcp.DefaultProfile()
	profile.Baud = baud
	return newVendorRig(t, profile, replies, actions...)
}

func newVendorRig(t *testing.T, profile rcp.Profile, replies bool, actions ...mesh.Action) *rig {
	r := &rig{t: t, links: air.NewLinks(2), line: profile.Line(), node: script{actions: actions, response: mesh.Response{Done: true}}}
	r.slot = r.line.ShortestSlot(16)
	r.links.Set(0, 1, 1)
	medium := air.New(&r.queue, r.links, air.Config{})
	clock := air.Clock{Offset: wrap - 20*time.Second, PPM: 40}
	r.own = medium.NewRadio(0, clock)
	medium.OnTransmit = func(node int, _ radio.Channel, _ []byte) {
		if node == 0 {
			r.sent = append(r.sent, r.own.Now().Add(timing.Preamble))
		}
	}
	if peer := medium.NewRadio(1, clock); replies {
		peer.Listen(ask.Channel)
		peer.OnReceive = func(f air.Frame) { peer.Send(make([]byte, 86), f.Channel, peer.Now().Add(timing.Turnaround), false) }
	}
	r.device = rcp.New(&r.queue, r.own, profile)
	r.port = rcp.NewPort(&r.queue, r.device)
	r.open(Origin{ASN: 1000})
	return r
}

func (r *rig) open(origin Origin) {
	r.t.Helper()
	driver, err := radio.Open(r.port)
	if err == nil {
		r.host, err = NewHost(&r.node, driver, r.port, r.line, r.slot, origin)
	}
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) serve(d time.Duration) error {
	for until := r.port.Now().Add(d); r.port.Now() < until; {
		if err := r.host.Serve(until); err != nil {
			return err
		}
	}
	return nil
}

func (r *rig) run(d time.Duration) {
	r.t.Helper()
	if err := r.serve(d); err != nil {
		r.t.Fatal(err)
	}
}

// slotsSent returns the slot of each frame, all of which must be on the grid.
func (r *rig) slotsSent() (slots []slotclock.ASN) {
	r.t.Helper()
	for _, at := range r.sent {
		asn, offset := r.host.Grid().Locate(r.host.remote.extend(at.Stamp()))
		if (offset - timing.TxOffset).Abs() > us {
			r.t.Fatalf("a frame went %v into slot %d", offset, asn)
		}
		slots = append(slots, asn)
	}
	return slots
}

func TestEverySlotIsServedAcrossTheWrap(t *testing.T) {
	for _, c := range []struct {
		baud    int
		replies bool
		actions []mesh.Action
	}{
		{1_000_000, true, []mesh.Action{ask, ask, beacon}},
		{1_000_000, false, []mesh.Action{ask, ask, beacon}},
		{460_800, true, []mesh.Action{ask, beacon}},
		{115_200, true, []mesh.Action{ask, ask, beacon}},
		{115_200, false, []mesh.Action{ask, ask, beacon}},
		{115_200, false, []mesh.Action{beacon}},
	} {
		r := newRig(t, c.baud, c.replies, c.actions...)
		r.run(time.Minute)
		slots := r.slotsSent()
		if want := int(time.Minute/r.slot) - 4; len(slots) < want || int(slots[len(slots)-1]-slots[0]) != len(slots)-1 || r.host.Missed > 0 {
			t.Errorf("%d baud: %d frames, want %d in a row; %+v", c.baud, len(slots), want, r.host.Counters)
		}
		asked := slices.DeleteFunc(slots[:len(slots)-1], func(asn slotclock.ASN) bool {
			return !c.replies || r.node.Act(mesh.FirstStep(asn)).Op != mesh.Ask
		})
		if len(r.node.heard) < len(asked) || !slices.Equal(r.node.heard[:len(asked)], asked) {
			t.Errorf("%d baud: %d replies do not match %d requests", c.baud, len(r.node.heard), len(asked))
		}
		if off := r.host.remote.Now().Sub(r.own.Now()); off.Abs() > 50*us {
			t.Errorf("%d baud, replies %v, %d actions: the host has the radio's clock wrong by %v", c.baud, c.replies, len(c.actions), off)
		}
	}
}

func TestAStalledHostSendsNothingLate(t *testing.T) {
	r := newRig(t, 1_000_000, true, ask)
	r.run(time.Second)
	r.queue.RunUntil(r.queue.Now() + 3*time.Second)
	r.run(time.Second)
	slots := r.slotsSent()
	skipped := int(slots[len(slots)-1]-slots[0]) + 1 - len(slots)
	if skipped < 299 || skipped > 301 || int(r.host.Missed) != skipped || len(r.node.unsent) != skipped {
		t.Errorf("%d slots skipped, %d missed, %d unsent", skipped, r.host.Missed, len(r.node.unsent))
	}
}

func TestABusyChannelIsReportedUnsent(t *testing.T) {
	r := newRig(t, 1_000_000, false, mesh.Action{Op: mesh.Call, Channel: 15, Frame: ask.Frame})
	r.links.Jam([]radio.Channel{15}, 1)
	first := r.host.last.ASN() + 1
	r.run(100 * ms)
	if len(r.sent) > 0 || len(r.node.unsent) < 5 || r.node.unsent[0] != first {
		t.Errorf("sent %v, unsent %v from slot %d", r.sent, r.node.unsent, first)
	}
}

func TestALostProbeIsNotSilence(t *testing.T) {
	r := newRig(t, 1_000_000, false, ask)
	output := r.device.Output
	r.device.Output = nil
	r.run(1700 * ms)
	if r.host.unanswered == 0 {
		t.Fatal("no probe was lost")
	}
	r.device.Output = output
	r.run(10 * time.Second)
}

func TestSlotsGoOnAfterASilentRadio(t *testing.T) {
	r := newRig(t, 1_000_000, false, ask)
	r.run(10 * time.Second)
	r.device.PowerOff()
	if err := r.serve(4 * time.Second); !errors.Is(err, ErrSilent) {
		t.Fatalf("got %v", err)
	}
	before := r.host.Grid()
	origin := r.host.Origin()
	r.queue.RunUntil(r.queue.Now() + 20*time.Second)
	r.device.PowerOn()
	r.open(origin)
	r.sent = nil
	r.run(time.Second)
	// While the radio is away the host's clock keeps the slots, and it is 40 ppm slower.
	asn := r.slotsSent()[0]
	if shift := r.sent[0].Sub(before.Time(asn, timing.TxOffset)); (shift - 800*us).Abs() > 100*us {
		t.Errorf("slot %d moved by %v", asn, shift)
	}
}
