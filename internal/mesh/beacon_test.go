package mesh

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// nextBeacon is the genuine beacon of the flood after the last one that a node heard.
func nextBeacon(f *FieldNode) frame.Beacon {
	b := f.beacon
	b.ASN, b.Relay, b.Kind, b.Cargo = b.ASN+benchCycle, 0, frame.NoCargo, nil
	return b
}

// accepts gives a node a beacon that is sealed for the step in which it arrives,
// and reports whether the node set its clock by it.
func accepts(f *FieldNode, b frame.Beacon, key frame.Key, at Step) bool {
	h := frame.Header{Kind: frame.KindBeacon, Seq: uint8(at.ASN()), PAN: 7, Dst: frame.Broadcast, Second: at.Second(), KeyIndex: 1}
	psdu := frame.NewCipher(key).Seal(b.Append(h.Append(nil)), at.ASN())
	return f.Receive(Reception{Frame: psdu, Channel: 11, Step: at}).Sync.Slot != 0
}

func TestABeaconCountsOnlyInTheStepThatItNames(t *testing.T) {
	for _, admitted := range []bool{true, false} {
		for late := -2; late <= 2; late++ {
			f := newBench().nodes[1].(*FieldNode)
			if !admitted {
				f.addr = frame.Unassigned
			}
			b := nextBeacon(f)
			b.Relay = 2
			before := f.Counters().Rejected
			got := accepts(f, b, benchKey, FirstStep(b.ASN)+Step(2+late))
			if rejected := f.Counters().Rejected > before; got != (late == 0) || rejected == got {
				t.Errorf("admitted %t, %d steps late: accepted %t, and counted as rejected %t", admitted, late, got, rejected)
			}
		}
	}
}

func TestAMemberRefusesBeaconsThatAreNotTheGateways(t *testing.T) {
	for name, c := range map[string]struct {
		key   frame.Key
		spoil func(*frame.Beacon)
	}{
		"another key":                    {frame.Key{9}, func(*frame.Beacon) {}},
		"another epoch":                  {benchKey, func(b *frame.Beacon) { b.Epoch++ }},
		"the last flood":                 {benchKey, func(b *frame.Beacon) { b.ASN -= benchCycle }},
		"a channel that the radio lacks": {benchKey, func(b *frame.Beacon) { b.Channels |= 1 << 20 }},
	} {
		f := newBench().nodes[1].(*FieldNode)
		b := nextBeacon(f)
		if c.spoil(&b); accepts(f, b, c.key, FirstStep(b.ASN)) {
			t.Errorf("it accepted a beacon of %s", name)
		}
	}
}

func TestANodeMayTransmitToTheEndOfItsLeaseAndNoLonger(t *testing.T) {
	f := newBench().nodes[1].(*FieldNode)
	end := f.beacon.ASN + slotclock.ASN(f.beacon.Lease)
	if !f.running(end-1) || f.running(end) {
		t.Errorf("in the lease's last slot it runs: %t, and in the next: %t", f.running(end-1), f.running(end))
	}
}

func TestASwitchWaitsForTheLastLease(t *testing.T) {
	b := newBench()
	last := b.gateway.beacon
	b.gateway.Obey(Order{Kind: Switch, Table: must(NewTable(benchPolicy(2), frame.Gateway)), At: b.step.ASN()})
	if end := last.ASN + slotclock.ASN(last.Lease); b.gateway.switchAt < end {
		t.Errorf("the switch is in slot %d, and a lease lasts until %d", b.gateway.switchAt, end)
	}
}
