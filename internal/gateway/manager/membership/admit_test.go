package membership_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

func TestOnlyDeclaredNodesAreAdmitted(t *testing.T) {
	for _, c := range []struct {
		name               string
		asks               device
		unsecured          bool
		otherEpoch         frame.Epoch
		admitted, stranger bool
		rejected           uint64
	}{
		{name: "a declared node", asks: leaf, admitted: true},
		{name: "a stranger with a member's key", asks: device{name: "stranger", key: leaf.key}, stranger: true},
		{name: "the gateway's name", asks: device{name: "gw"}, stranger: true},
		{name: "another node's key", asks: device{name: "relay", key: leaf.key}, rejected: 1},
		{name: "a request to an earlier run", asks: leaf, otherEpoch: 2, rejected: 1},
		{name: "a node without a key", asks: device{name: "keyless"}},
		{name: "the public key on a secured mesh", asks: device{name: "leaf"}, rejected: 1},
		{name: "the public key on an unsecured mesh", asks: device{name: "keyless"}, unsecured: true, admitted: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := declared(t)
			r.unsecured = c.unsecured
			r.declare(relay, leaf, device{name: "keyless"})
			request := r.request(c.asks, 1)
			request.Epoch ^= c.otherEpoch
			n, restarted := r.Admit(r.At(frame.Gateway), sealed(request, c.asks.key, 90))
			if (n != nil) != c.admitted || restarted != c.admitted || r.Rejected != c.rejected || (len(r.Strangers) == 1) != c.stranger {
				t.Fatalf("got %+v, with %d rejected and %d strangers", n, r.Rejected, len(r.Strangers))
			}
			if !c.admitted {
				if _, in := r.Count(); in > 0 || len(r.orders) > 0 || !c.stranger && r.node(c.asks).Trouble == "" {
					t.Errorf("%d have joined, the orders are %+v and the trouble is %q", in, r.orders, r.node(c.asks).Trouble)
				}
				return
			}
			key, index := r.NetworkKey()
			if got := r.accepts(c.asks, 1); !slices.Equal(got, []frame.Accept{{Addr: n.Addr, KeyIndex: index, Key: key}}) || !n.Present() {
				t.Errorf("the accepts are %+v", got)
			}
			r.wantEvents(telemetry.NodeJoin)
		})
	}
}

func TestOnlyALaterRequestIsAnswered(t *testing.T) {
	for _, c := range []struct {
		name                string
		challenge           uint64
		at, now             slotclock.ASN
		answered, restarted bool
	}{
		{"an earlier challenge, replayed", 1, 100, 200, false, false},
		{"the last request, replayed", 2, 150, 200, false, false},
		{"a replay once its stamp has come round again", 1, 100, 200 + 1<<16, false, false},
		{"the same challenge, asked again", 2, 160, 200, true, false},
		{"a new challenge", 3, 160, 200, true, true},
	} {
		r := joined(t, leaf)
		r.ask(leaf, 2, 150)
		r.TakeStatus(r.node(leaf), record.Status{At: 155, Active: 1}, 1)
		r.Clock.Now, r.orders = c.now, nil
		_, restarted := r.ask(leaf, c.challenge, c.at)
		if (len(r.orders) > 0) != c.answered || restarted != c.restarted || r.node(leaf).Holds(1) == c.restarted {
			t.Errorf("%s: %d orders, restarted %v, status %+v", c.name, len(r.orders), restarted, r.node(leaf).Status)
		}
	}
}

// An accept's nonce is its ASN, so two under one session must never share one.
func TestAcceptsInOneSlotGetASNsOfTheirOwn(t *testing.T) {
	for _, c := range []struct {
		name   string
		fourth func(*rig)
	}{
		{"the next network key", func(r *rig) {
			r.declare(relay)
			r.Review()
		}},
		{"being removed and let back in", func(r *rig) {
			r.declare()
			r.Review()
			r.declare(relay)
			r.ask(relay, 1, 195)
		}},
	} {
		r := joined(t, relay, leaf)
		for at := range slotclock.ASN(3) {
			r.ask(relay, 1, 190+at)
		}
		c.fourth(r)
		var asns []uint32
		for _, o := range r.orders {
			if o.Kind == mesh.Admit {
				asns = append(asns, binary.LittleEndian.Uint32(o.Accept[:]))
			}
		}
		if len(r.accepts(relay, 1)) != 4 || !slices.Equal(asns, []uint32{200, 201, 202, 203}) {
			t.Errorf("%s: four accepts were sealed for the ASNs %v", c.name, asns)
		}
	}
}

func TestStrangersAreBounded(t *testing.T) {
	r := declared(t, leaf)
	for i := range 1000 {
		r.ask(device{name: fmt.Sprint(i)}, 1, 100)
		r.ask(device{name: "regular"}, 1, 100)
	}
	if r.wantEvents(telemetry.Stranger); len(r.Strangers) != 64 || r.Strangers[62].EUI != mesh.Identity("999", 0) {
		t.Fatalf("there are %d strangers", len(r.Strangers))
	}
	for range 2 {
		r.Clock.Now += r.Clock.Slots(10 * time.Second)
		r.ask(device{name: "regular"}, 1, r.Clock.Now)
	}
	r.wantEvents(telemetry.Stranger, telemetry.Stranger)
	if r.declare(leaf, device{name: "regular"}); len(r.Strangers) != 63 {
		t.Errorf("there are %d strangers after one was declared", len(r.Strangers))
	}
}

func TestFormatEUI(t *testing.T) {
	if got := membership.FormatEUI(0x00124b0001020aff); got != "00:12:4b:00:01:02:0a:ff" {
		t.Errorf("got %s", got)
	}
}
