package policy_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

const cycle = 1200

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// randomFlow returns a flow of up to three hops, and the runs that it encodes.
func randomFlow(random *rand.Rand, id frame.FlowID) (policy.Flow, []policy.Run) {
	f := policy.Flow{ID: id, Tag: policy.Tag(random.Uint32()), Period: []int32{12, 100, 400, cycle}[random.IntN(4)], Payload: 16}
	f.Phase, f.Pushed = random.Int32N(f.Period), random.Uint64N(8)
	for _, addr := range random.Perm(6)[:2+random.IntN(3)] {
		f.Path = append(f.Path, frame.Addr(addr))
	}
	var runs []policy.Run
	// Each hop has two stretches of the period, and a run in one or both.
	stretch := int(f.Period) / (2 * (len(f.Path) - 1))
	for k := range int(cycle / f.Period) {
		for i := range 2 * (len(f.Path) - 1) {
			if i%2 == 1 && random.IntN(2) == 0 {
				continue
			}
			gap := random.IntN(stretch)
			runs = append(runs, policy.Run{
				Instance: k, Hop: i / 2, First: int(f.Phase) + k*int(f.Period) + i*stretch + gap,
				Later:  random.Uint64N(1 << (min(stretch-gap, policy.RunSpan) - 1)),
				Offset: uint8(random.IntN(16)), Rank: random.IntN(1000),
			})
		}
	}
	f.EncodeRuns(runs)
	return f, runs
}

func TestRunsRoundTrip(t *testing.T) {
	for seed := range uint64(500) {
		f, want := randomFlow(seeded(seed), 1)
		if got, err := f.DecodeRuns(cycle); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, %v; want %v", seed, got, err, want)
		}
	}
}

func TestRunBytes(t *testing.T) {
	f := policy.Flow{Period: 10, Phase: 7, Path: []frame.Addr{1, 0}}
	runs := []policy.Run{{First: 8, Later: 0b101, Offset: 3, Rank: 2}, {First: 16, Offset: 4}}
	f.EncodeRuns(runs)
	if want := []byte{1, 0x83, 2, 5, 4, 4, 0, 0}; !bytes.Equal(f.Runs, want) {
		t.Errorf("got % x", f.Runs)
	}
	if got := slices.Collect(runs[0].Slots()); !slices.Equal(got, []int{8, 9, 11}) || runs[0].Last() != 11 {
		t.Errorf("slots %v, last %d", got, runs[0].Last())
	}
	for name, damaged := range map[string][]byte{
		"cut short":       {1, 0x83, 2, 5},
		"a byte too many": {1, 3, 2, 5, 0},
		"past the period": {9, 3, 2, 1},
		"an unknown flag": {1, 0x43, 2, 5},
	} {
		f.Runs = damaged
		if _, err := f.DecodeRuns(10); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func FuzzDecodeRuns(f *testing.F) {
	f.Add([]byte{1, 0x83, 2, 5, 4, 4, 0, 0}, int32(10), int32(10), int32(7), uint8(2))
	f.Add([]byte{}, int32(10), int32(0), int32(0), uint8(2))
	f.Add([]byte{}, int32(1<<31-1), int32(1), int32(0), uint8(1))
	f.Fuzz(func(t *testing.T, encoded []byte, cycle, period, phase int32, nodes uint8) {
		flow := policy.Flow{Period: period, Phase: phase, Runs: encoded}
		for addr := range frame.Addr(nodes) {
			flow.Path = append(flow.Path, addr)
		}
		runs, err := flow.DecodeRuns(cycle)
		if err != nil {
			return
		}
		for _, r := range runs {
			if k := policy.Instance(r.Instance); flow.InstanceAt(slotclock.ASN(r.First)) != k || flow.InstanceAt(slotclock.ASN(r.Last())) != k {
				t.Fatalf("%+v leaves its instance", r)
			}
		}
		flow.EncodeRuns(runs)
		if again, err := flow.DecodeRuns(cycle); err != nil || !slices.Equal(again, runs) {
			t.Fatalf("%v came back as %v, %v", runs, again, err)
		}
	})
}

func TestWindowsPartitionTheCycle(t *testing.T) {
	random := seeded(1)
	for range 500 {
		l := policy.Layout{Rounds: 1 + random.Int32N(12), FloodSlots: uint8(1 + random.IntN(8)), JoinSlots: uint8(random.IntN(3))}
		l.Cycle = l.Rounds*int32(l.Control()) + random.Int32N(500)
		first := slotclock.ASN(random.Uint64N(1<<26)) * slotclock.ASN(l.Cycle)
		asn := first
		for range l.Rounds {
			window := l.Window(asn)
			end := window + slotclock.ASN(l.Control())
			if length := int(end - asn); window < asn || length > l.Round() || length < l.Round()-1 {
				t.Fatalf("%+v: the round from %d has its window at %d", l, asn, window)
			}
			for ; asn < end; asn++ {
				if got := l.Window(asn); got != window {
					t.Fatalf("%+v: slot %d has window %d, want %d", l, asn, got, window)
				}
			}
		}
		if asn != first+slotclock.ASN(l.Cycle) {
			t.Fatalf("%+v: the rounds cover %d slots", l, asn-first)
		}
	}
}

func TestInstancesAndEnds(t *testing.T) {
	f := policy.Flow{Period: 10, Phase: 7, Path: []frame.Addr{1, 0, 2}, Pushed: 0b10}
	for asn, want := range map[slotclock.ASN]policy.Instance{0: -1, 6: -1, 7: 0, 16: 0, 17: 1} {
		if got := f.InstanceAt(asn); got != want {
			t.Errorf("slot %d has instance %d, want %d", asn, got, want)
		}
	}
	for hop, want := range []frame.Addr{1, 2} {
		if coordinator, responder := f.Ends(hop); coordinator != frame.Gateway || responder != want {
			t.Errorf("hop %d is between %d and %d", hop, coordinator, responder)
		}
	}
}

func TestDepth(t *testing.T) {
	p := policy.Policy{Nodes: []policy.Node{{}, {Addr: 1}, {Addr: 2, Parent: 1}, {Addr: 3, Parent: 4}, {Addr: 4, Parent: 3}}}
	const noRoute = policy.MaxHops + 1
	for addr, want := range []int{0, 1, 2, noRoute, noRoute, noRoute} {
		if got := p.Depth(frame.Addr(addr)); got != want {
			t.Errorf("node %d has depth %d, want %d", addr, got, want)
		}
	}
}
