package sim

import (
	"bytes"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// startRelayed returns a chain whose node "a" hears the gateway only through a
// relay with no key. The relay drops a frame if delay gives a negative time.
func startRelayed(t *testing.T, delay func(frame.Header) time.Duration) *Run {
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, Events: []Event{
		// The reload never comes. It only puts the relay's radio in the plant.
		{At: time.Hour, Kind: Reload, Network: chainWithSpare()},
		{Kind: SetLink, Node: "spare", Peer: "a", Quality: 1},
	}})
	gateway, relay := r.index["gw"], r.fields[r.index["spare"]].radio
	for _, ch := range r.cfg.Network.Channels {
		r.links.SetOneWay(gateway, r.index["a"], radio.Channel(ch), 0, 0)
	}
	r.air.OnTransmit = func(node int, ch radio.Channel, psdu []byte) {
		if node != gateway {
			return
		}
		h, _, _ := frame.Peek(psdu)
		if d, kept := delay(h), bytes.Clone(psdu); d >= 0 {
			r.Queue.At(r.Queue.Now()+d, func() { relay.Send(kept, ch, relay.Now().Add(timing.Preamble), false) })
		}
	}
	return r
}

// behind returns how long after the plant's present time a node's slot of that number begins.
func behind(r *Run, name string) time.Duration {
	f, asn := r.fields[r.index[name]], r.Queue.Now()/r.cfg.Network.Slot
	return f.radio.When(f.station.Grid().Time(slotclock.ASN(asn), 0)) - asn*r.cfg.Network.Slot
}

func TestAKeylessRelayCannotWalkAClockBack(t *testing.T) {
	t.Parallel()
	const from, span = time.Minute, 30 * time.Second
	var r *Run
	var before time.Duration
	// It knows the node's clock, and sends each beacon as late as the node will take it.
	r = startRelayed(t, func(h frame.Header) time.Duration {
		switch {
		case r.Queue.Now() <= from:
			return 0
		case h.Kind == frame.KindBeacon:
			return max(behind(r, "a")-before, 0) + 2*time.Millisecond
		}
		return max(behind(r, "a")-before, 0)
	})
	until(t, r, from)
	before = behind(r, "a")
	for d := time.Second; d <= span; d += time.Second {
		until(t, r, from+d)
		for _, name := range []string{"a", "c"} {
			// The node's own crystal may be slow too.
			if late, most := behind(r, name)-before, 1100*time.Microsecond+d*(250+maxPPM)/1e6; late > most {
				t.Fatalf("after %v, %s takes setpoints %v late", d, name, late)
			}
		}
	}
	if late := behind(r, "a") - before; late < 2*time.Millisecond {
		t.Errorf("the relay moved the clock by %v, so its beacons were not taken", late)
	}
}

func TestNodesFollowAGatewayThatComesBackWithItsSlotsMoved(t *testing.T) {
	t.Parallel()
	const from, gap, usual = time.Minute, 3 * time.Second, time.Millisecond
	for _, moved := range []time.Duration{-time.Millisecond, -500 * time.Microsecond, time.Millisecond} {
		var r *Run
		r = startRelayed(t, func(frame.Header) time.Duration {
			switch now := r.Queue.Now(); {
			case now < from:
				return usual
			case now < from+gap:
				return -1
			}
			return usual + moved
		})
		until(t, r, from-5*time.Second)
		earlier := behind(r, "c")
		until(t, r, from)
		want := 6*behind(r, "c") - 5*earlier + moved
		for at := r.Queue.Now(); at < from+25*time.Second; at += 500 * time.Millisecond {
			until(t, r, at)
			for _, name := range []string{"a", "b", "c"} {
				if r.fields[r.index[name]].node.Addr() == frame.Unassigned {
					t.Fatalf("after a move of %v, %s had to rejoin", moved, name)
				}
			}
		}
		until(t, r, from+25*time.Second)
		if off := behind(r, "c") - want; off.Abs() > 150*time.Microsecond {
			t.Errorf("after a move of %v, the last node is off by %v", moved, off)
		}
	}
}
