package policy

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

func TestStridedControlSlotsCountBackFromTheRoundsEnd(t *testing.T) {
	for _, stride := range []uint8{0, 1, 2, 3, 8} {
		l := Layout{Cycle: 100, Rounds: 3, FloodSlots: 3, JoinSlots: 1, ContentionSlots: 1, Stride: stride}
		apart, places := max(int(stride), 1), map[slotclock.ASN]int{}
		for round := 1; round <= 9; round++ {
			for place := range 5 {
				places[slotclock.ASN(round*100/3-1-(4-place)*apart)] = place + 1
			}
		}
		if !l.Valid() || l.Span() != 4*apart+1 || l.Lease() != 8*34+l.Span() || l.BriefLease() != 3*34+l.Span() {
			t.Errorf("stride %d: valid %t, span %d, leases %d and %d", stride, l.Valid(), l.Span(), l.Lease(), l.BriefLease())
		}
		var floods uint64
		for asn := range slotclock.ASN(300) {
			next := asn
			for places[next] == 0 {
				next++
			}
			if places[asn] == 1 {
				floods++
			}
			if l.Place(asn) != places[asn]-1 || l.NextControl(asn) != next || l.LastFlood(asn) != max(floods, 1)-1 {
				t.Fatalf("stride %d, slot %d: place %d, next %d, last flood %d", stride, asn, l.Place(asn), l.NextControl(asn), l.LastFlood(asn))
			}
		}
	}
}

func TestStridesThatABeaconCannotDescribeAreInvalid(t *testing.T) {
	for name, l := range map[string]Layout{
		"longer than a round": {Cycle: 12, Rounds: 1, FloodSlots: 3, JoinSlots: 1, Stride: 4},
		"two join slots":      {Cycle: 1000, Rounds: 1, FloodSlots: 3, JoinSlots: 2, Stride: 2},
		"too wide":            {Cycle: 1000, Rounds: 1, FloodSlots: 3, JoinSlots: 1, Stride: MaxStride + 1},
		"too long a flood":    {Cycle: 1000, Rounds: 1, FloodSlots: 16, JoinSlots: 1, Stride: 8},
	} {
		if l.Valid() {
			t.Errorf("%s is valid", name)
		}
	}
}

func TestSpareSlotsAreInTheMarkedPartsAndNoControlSlots(t *testing.T) {
	l, s := Layout{Cycle: 64, Rounds: 1, FloodSlots: 1, JoinSlots: 1, Stride: 2}, Sharing{Spare: 1<<1 | 3<<30}
	for asn := range slotclock.ASN(128) {
		if slot := asn % 64; s.SpareAt(l, asn) != (slot == 2 || slot == 3 || slot == 60 || slot == 62) {
			t.Errorf("slot %d is spare: %t", asn, s.SpareAt(l, asn))
		}
	}
}

func TestInboxesAreTheHighestOffsets(t *testing.T) {
	for _, c := range []struct {
		inboxes  uint8
		node     frame.Addr
		channels int
		want     uint8
	}{{3, 0, 16, 15}, {3, 5, 16, 13}, {0, 5, 16, 15}, {9, 5, 2, 0}} {
		if got := (Sharing{Inboxes: c.inboxes}).Inbox(c.node, c.channels); got != c.want {
			t.Errorf("%+v gave %d", c, got)
		}
	}
}
