package policy_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

func TestASpareSlotTakesNothingFromAnyEntry(t *testing.T) {
	for seed := range uint64(100) {
		p := randomPolicy(seeded(seed), 1)
		var busy [cycle]bool
		var taken [cycle]uint32
		for _, f := range p.Flows {
			runs, err := f.DecodeRuns(cycle)
			if err != nil {
				t.Fatal(err)
			}
			for _, r := range runs {
				for slot := range r.Slots() {
					taken[slot%cycle] |= 1 << r.Offset
					busy[slot%cycle] = busy[slot%cycle] || f.Path[r.Hop] < 2 || f.Path[r.Hop+1] < 2
				}
			}
		}
		o, err := p.Occupancy(func(a frame.Addr) bool { return a < 2 })
		if err != nil {
			t.Fatal(err)
		}
		for slot := range cycle {
			control := slotclock.ASN(slot) >= p.Layout.Window(slotclock.ASN(slot))
			want := slot%policy.SpareEvery == 0 && !control && !busy[slot] && taken[slot]&0b11 != 0b11
			if offset, ok := o.Spare(slot, 0, 1); ok != want || ok && (offset > 1 || taken[slot]>>offset&1 == 1) {
				t.Fatalf("seed %d, slot %d: offset %d, %v; entries have offsets %b", seed, slot, offset, ok, taken[slot])
			}
		}
	}
}

func TestAnExcerptHoldsItsNodesFlowsAndIsNoBase(t *testing.T) {
	for seed := range uint64(100) {
		p, only := randomPolicy(seeded(seed), 1), []frame.Addr{2, 5}
		got, err := policy.Decode(encode(t, p.Excerpt(only), nil), nil)
		if err != nil || got.Whole() || !slices.Equal(got.Only, only) || !slices.Equal(got.Nodes, p.Nodes) {
			t.Fatalf("seed %d: got %+v, %v", seed, got, err)
		}
		if !p.Whole() || !p.Equal(randomPolicy(seeded(seed), 1)) {
			t.Fatalf("seed %d: the policy was changed", seed)
		}
		for _, f := range p.Flows {
			kept := got.Flow(f.ID)
			if (kept != nil) != (slices.Contains(f.Path, 2) || slices.Contains(f.Path, 5)) || kept != nil && !kept.Equal(&f) {
				t.Fatalf("seed %d: the flow over %v became %+v", seed, f.Path, kept)
			}
		}
		if _, err := policy.Decode(encode(t, randomPolicy(seeded(seed), 2), p), got); !errors.Is(err, policy.ErrBase) {
			t.Fatalf("seed %d: an update of an excerpt gave %v", seed, err)
		}
	}
}
