package station

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/radio"
)

func efr32(t *testing.T) rcp.Profile {
	p, err := rcp.ProfileNamed("efr32")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEveryVendorKeepsToTheGrid(t *testing.T) {
	for _, p := range rcp.Profiles() {
		r := newVendorRig(t, p, true, ask, beacon, beacon)
		r.run(30 * time.Second)
		if len(r.sent) < int(30*time.Second/r.slot)-4 || r.host.Missed > 0 {
			t.Errorf("%s sent %d frames; %+v", p.Name, len(r.sent), r.host.Counters)
		}
		for _, at := range r.sent {
			if _, into := r.host.Grid().Locate(r.host.remote.extend(at.Stamp())); (into - timing.TxOffset).Abs() > p.Tick+us {
				t.Fatalf("%s sent a frame %v into its slot", p.Name, into)
			}
		}
	}
}

// An EFR32 restarts at a second transmit and refuses a channel, so either shows.
func TestAPostponedFrameIsLeftAloneReportedOrNot(t *testing.T) {
	for lose := range 2 {
		p := efr32(t)
		p.TargetShift, p.LoseDoneEvery = 4*ms, lose
		r := newVendorRig(t, p, false, beacon, ask, beacon, await)
		r.run(5 * time.Second)
		if len(r.sent) < 200 || r.host.Missed > 0 || r.host.remote.Counters().Refused > 0 {
			t.Errorf("%d frames; %+v, %+v", len(r.sent), r.host.Counters, r.host.remote.Counters())
		}
	}
}

func TestAReplyNeverFollowsAFrameThatStillWaits(t *testing.T) {
	r := newVendorRig(t, efr32(t), true, ask)
	r.node.response.Reply = ask.Frame
	r.run(time.Second)
	for i := 0; i < 100 && !r.host.remote.holding(); i++ {
		r.run(ms)
	}
	if err := r.host.remote.Send(ask.Frame, 12, r.host.remote.Now().Add(5*ms), false); err == nil {
		t.Error("a second frame was handed over")
	}
	r.run(time.Second)
}

func TestOnWakeTellsOnlyTheHostsOwnLateness(t *testing.T) {
	r := newRig(t, 1_000_000, true, ask, beacon, mesh.Action{}, await)
	r.run(100 * ms)
	var late []time.Duration
	r.host.OnWake = func(d time.Duration) { late = append(late, d) }
	r.run(3 * time.Second)
	if len(late) < 299 || slices.Min(late) < 0 || slices.Max(late) > 100*us {
		t.Errorf("%d wakes, from %v to %v late", len(late), slices.Min(late), slices.Max(late))
	}
	r.queue.RunUntil(r.queue.Now() + 50*ms)
	if r.run(10 * ms); slices.Max(late) < 35*ms || slices.Max(late) > 50*ms {
		t.Errorf("a stall of 50 ms showed as %v", slices.Max(late))
	}
}

func TestServeDoesNotAllocate(t *testing.T) {
	r := newRig(t, 1_000_000, false, ask, beacon, await)
	r.host.OnWake = func(time.Duration) {}
	r.run(40 * time.Second)
	if n := testing.AllocsPerRun(1, func() { r.sent = r.sent[:0]; r.run(3 * time.Second) }); n > 0 {
		t.Errorf("%v allocations in 300 slots", n)
	}
}

func TestEveryVendorsStampsMeanTheDelimiter(t *testing.T) {
	for _, p := range rcp.Profiles() {
		r := newVendorRig(t, p, true, ask)
		for i := 0; i < 10_000 && len(r.sent) == 0; i++ {
			r.run(100 * us)
		}
		want := r.sent[0].Add(r.line.Tail(frame.RequestSize) + timing.Turnaround)
		e, err := r.host.remote.Next(r.port.Now().Add(r.slot))
		if err == nil && e.Kind == radio.Sent {
			e, err = r.host.remote.Next(r.port.Now().Add(r.slot))
		}
		if off := e.At.Until(want); err != nil || e.Kind != radio.Received || off.Abs() > 2*us {
			t.Errorf("%s: an event of kind %d is off by %v: %v", p.Name, e.Kind, off, err)
		}
	}
}
