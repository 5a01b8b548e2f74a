package membership_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// confirm has a device say, a little later, that it has a network key.
func (r *rig) confirm(d device, index uint8) {
	r.Clock.Now += r.Clock.Slots(5 * time.Second)
	r.TakeStatus(r.node(d), record.Status{At: record.Stamp(r.Clock.Now), KeyIndex: index}, 1)
	r.Review()
}

func (r *rig) keyIndex() uint8 {
	_, index := r.NetworkKey()
	return index
}

func TestARemovedNodeIsNotSentTheNewKey(t *testing.T) {
	for _, c := range []struct {
		name    string
		devices []device
	}{
		{"it is no longer declared", []device{relay}},
		{"it has no join key", []device{relay, {name: "leaf"}}},
		{"it has another join key", []device{relay, {name: "leaf", key: frame.Key{3}}}},
		{"it has another EUI-64", []device{relay, {name: "leaf", eui: 9, key: leaf.key}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := joined(t, relay, leaf)
			old, _ := r.NetworkKey()
			r.declare(c.devices...)
			r.Review()
			sent := r.accepts(relay, 1)
			if len(sent) != 1 || len(r.orders) != 1 || sent[0].Key == old || r.keyIndex() != 1 {
				t.Fatalf("the relay was sent %+v, in %d orders", sent, len(r.orders))
			}
			r.confirm(relay, sent[0].KeyIndex)
			if key, index := r.NetworkKey(); key != sent[0].Key || index != 2 || r.orders[1].Kind != mesh.Rekey || r.orders[1].KeyIndex != 2 {
				t.Errorf("key %d is in force, after %+v", index, r.orders)
			}
			r.ask(leaf, 2, r.Clock.Now)
			r.Hear(r.node(leaf), r.Clock.Now)
			if n := r.node(leaf); n.Admitted || n.Joined() || len(r.orders) != 2 {
				t.Errorf("the old device got back in: %+v", n)
			}
			if !slices.Equal(r.events[:2], []telemetry.EventType{telemetry.NodeRemoved, telemetry.KeyReplaced}) {
				t.Errorf("the events are %v", r.events)
			}
		})
	}
}

func TestTheKeyStaysUnlessAHolderIsRemoved(t *testing.T) {
	r := joined(t, relay)
	for _, devices := range [][]device{{relay}, {relay, leaf}, {relay}} {
		r.declare(devices...)
		r.Review()
	}
	if r.wantEvents(); len(r.orders) > 0 {
		t.Errorf("the orders are %+v", r.orders)
	}
}

// Two devices with one address and one key would use the same nonces.
func TestAReplacementDeviceWaitsForTheNewKey(t *testing.T) {
	r, replacement := joined(t, relay, leaf), device{name: "leaf", key: frame.Key{3}}
	r.declare(relay, replacement)
	if r.ask(replacement, 2, 200); r.node(leaf).Admitted || len(r.orders) > 0 {
		t.Error("it was admitted while the old device had the key")
	}
	r.confirm(relay, 2)
	r.ask(replacement, 2, 200)
	if got := r.accepts(replacement, 2); !r.node(leaf).Admitted || r.keyIndex() != 2 || len(got) != 1 || got[0].KeyIndex != 2 {
		t.Errorf("under key %d it was sent %+v", r.keyIndex(), got)
	}
}

func TestAKeyThatARemovedNodeWasSentNeverComesIntoForce(t *testing.T) {
	third := device{name: "third", key: frame.Key{3}}
	r := joined(t, relay, leaf, third)
	r.declare(relay, leaf)
	r.Review()
	exposed := r.accepts(leaf, 1)[0]
	r.declare(relay)
	if r.confirm(relay, exposed.KeyIndex); r.keyIndex() != 1 {
		t.Fatalf("key %d is in force", r.keyIndex())
	}
	r.confirm(relay, r.accepts(relay, 1)[1].KeyIndex)
	if key, index := r.NetworkKey(); key == exposed.Key || index != 3 {
		t.Errorf("key %d is in force", index)
	}
}

func TestMembersThatDoNotConfirmDelayTheKeyOnlyForAWhile(t *testing.T) {
	var devices []device
	for i := range byte(21) {
		devices = append(devices, device{name: fmt.Sprint("n", i), key: frame.Key{i + 1}})
	}
	r := joined(t, devices...)
	r.declare(devices[1:]...)
	if r.Review(); len(r.orders) != 9 {
		t.Errorf("%d nodes were sent the key at once", len(r.orders))
	}
	for r.keyIndex() == 1 && r.Clock.Since(200) < 2*time.Minute {
		for _, d := range devices[1:] {
			r.Hear(r.node(d), r.Clock.Now)
		}
		r.Clock.Now += 25
		r.Review()
	}
	for _, d := range devices[1:] {
		if sent := len(r.accepts(d, 1)); sent != 4 {
			t.Errorf("%s was sent the key %d times", d.name, sent)
		}
	}
	r.wantEvents(telemetry.NodeRemoved, telemetry.KeyReplaced)
}

func TestKeyIndexesWrapPastZero(t *testing.T) {
	r := joined(t, leaf)
	for i := range 300 {
		r.declare()
		if r.Review(); int(r.keyIndex()) != (i+1)%255+1 {
			t.Fatalf("removal %d gave key %d", i, r.keyIndex())
		}
		r.declare(leaf)
		r.Clock.Now++
		r.ask(leaf, 1, r.Clock.Now)
	}
}

func TestEachRunHasItsOwnKeyAndEpoch(t *testing.T) {
	r := declared(t)
	other := membership.New(membership.Config{Clock: r.Clock, Seed: [32]byte{2}})
	key, _ := r.NetworkKey()
	if otherKey, _ := other.NetworkKey(); key == otherKey || r.Epoch == other.Epoch {
		t.Error("two seeds gave the same key or epoch")
	}
}
