package synth_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

const day = 24 * 3600 * 100

// withPeriods is a star with a flow of each period.
func withPeriods(periods ...synth.Slots) synth.Network {
	n := star(len(periods), 0.7)
	for i, period := range periods {
		n.Flows[i].Period = period
	}
	return n
}

// planLayered tries the layerings in order, with two slots in 50 reserved.
func planLayered(n synth.Network, o synth.Options) (p *synth.Policy, _ synth.Options, err error) {
	for _, o.Cycles = range n.Layerings(100, 6000) {
		o.Reserved = nil
		for slot := synth.Slots(20); slot < o.Cycles[0]; slot += 25 {
			o.Reserved = append(o.Reserved, synth.Reserved{Slot: slot, Kind: "flood"})
		}
		if p, err = synth.Plan(n, o); err == nil {
			break
		}
	}
	return p, o, err
}

// randomMix is a small mesh under a light load, with periods from 50 ms to a day.
func randomMix(seed uint64) synth.Network {
	r := rand.New(rand.NewPCG(seed, 13))
	nodes := 3 + r.IntN(12)
	n := randomTree(r, nodes)
	n.MinLinkQuality = []float64{0.7, 0.8, 0.95}[r.IntN(3)]
	for range nodes {
		l := synth.Link{A: fmt.Sprint(r.IntN(nodes)), B: fmt.Sprint(r.IntN(nodes))}
		if l.A != l.B && !slices.ContainsFunc(n.Links, func(o synth.Link) bool { return o == l || o.A == l.B && o.B == l.A }) {
			n.Links = append(n.Links, l)
		}
	}
	tree, load := n.Tree(), 0.0
	for i := range 1 + r.IntN(24) {
		f := synth.Flow{Name: fmt.Sprint("f", i), From: fmt.Sprint(1 + r.IntN(nodes-1)), To: "0"}
		hops, _ := tree.Depth(f.From)
		if r.IntN(4) == 0 {
			f.From, f.To = f.To, f.From
		}
		f.Period = synth.Slots(5 * math.Pow(day/5, r.Float64()))
		f.Phase, f.Deadline = synth.Slots(r.IntN(int(f.Period))), f.Period
		if r.IntN(4) == 0 {
			f.Deadline = min(f.Period, synth.Slots(50+r.IntN(1000)))
		}
		tries := math.Ceil(math.Log(0.01/float64(hops)) / math.Log(1-n.MinLinkQuality))
		if share := tries * float64(hops) / float64(f.Deadline); load+share <= 0.3 || i == 0 && share <= 0.6 {
			load, n.Flows = load+share, append(n.Flows, f)
		}
	}
	return n
}

func checkLayered(t *testing.T, n synth.Network, o synth.Options, p *synth.Policy) {
	t.Helper()
	if err := synth.Verify(n, p); err != nil {
		t.Fatal(err)
	}
	for i, bound := range p.Bounds(func(_, _ string) float64 { return n.WithDefaults().MinLinkQuality }) {
		if bound < p.Flows[i].Bound-1e-6 {
			t.Fatalf("Bounds gives %v to %+v", bound, p.Flows[i])
		}
	}
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			if !o.BorrowSpare && e.Offset >= len(n.WithDefaults().Channels)-o.SpareOffsets {
				t.Fatalf("%+v is on a spare offset", e)
			}
		}
	}
	if len(p.Flows) > 0 {
		slowest := p.Flows[len(p.Flows)-1]
		replay(t, p, int64(slowest.Phase)+3*int64(slowest.Period), max(3000, int64(slowest.Response)))
	}
}

func TestRandomMixes(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n := randomMix(seed)
			p, o, err := planLayered(n, synth.Options{SpareOffsets: int(seed % 3)})
			if err != nil {
				t.Fatal(err, n.Layerings(100, 6000), n.Flows)
			}
			checkLayered(t, n, o, p)
			for _, f := range p.Flows {
				if trip := f.Trips(); o.Cycles[trip.Layer]/trip.Period > 256 && n.Cycle() > synth.MaxCycle {
					t.Errorf("%+v has too many trips in %v", f, o.Cycles)
				}
			}
			if same, err := synth.Amend(n, o, p); err != nil || !reflect.DeepEqual(same.Entries, p.Entries) || !reflect.DeepEqual(same.Layers, p.Layers) {
				t.Fatalf("amending nothing changed the policy: %v", err)
			}
			// One link fails, one flow comes, and one more offset is spare.
			o.SpareOffsets++
			n.Flows = append(n.Flows, synth.Flow{Name: "new", From: "1", To: "0", Period: 1009 << (seed % 8)})
			if n.Links[0].Quality = 0.1; n.Validate() != nil {
				n.Links[0].Quality = 0
			}
			amended, err := synth.Amend(n, o, p)
			if errors.As(err, new(*synth.Unschedulable)) && n.Links[0].Quality != 0 {
				t.Skip("the detour is too long")
			} else if err != nil {
				t.Fatal(err)
			}
			checkLayered(t, n, o, amended)
		})
	}
}

func TestLayerings(t *testing.T) {
	for _, c := range []struct {
		periods []synth.Slots
		want    string
	}{
		{nil, "[[100]]"},
		{[]synth.Slots{5}, "[[100]]"},
		{[]synth.Slots{20, 300}, "[[300]]"},
		{[]synth.Slots{20, 6000}, "[[100 6000] [6000]]"},
		{[]synth.Slots{360_000}, "[[6000 60000]]"},
		{[]synth.Slots{5, day}, "[[100 60000]]"},
		{[]synth.Slots{1600, 30_000}, "[[1600 24000]]"},
		{[]synth.Slots{400, 800, 1600, 3200, 6000}, "[[3200 48000] [48000]]"},
		{[]synth.Slots{12_000}, "[[6000 12000] [12000]]"},
	} {
		n := withPeriods(c.periods...)
		if got := fmt.Sprint(n.Layerings(100, 6000)); got != c.want {
			t.Errorf("periods %v: got %s, want %s", c.periods, got, c.want)
		}
		if p, err := synth.Plan(n, synth.Options{}); err != nil || synth.Verify(n, p) != nil || (p.Format == 1) != (n.Cycle() <= synth.MaxCycle) {
			t.Errorf("periods %v with no cycles: %v", c.periods, err)
		}
	}
}

func TestWrongCyclesAndSpareOffsets(t *testing.T) {
	for _, o := range []synth.Options{
		{Cycles: []synth.Slots{100, 150}}, {Cycles: []synth.Slots{100, 100}}, {Cycles: []synth.Slots{0}}, {Cycles: []synth.Slots{synth.MaxCycle + 1}},
		{Cycles: []synth.Slots{100}, Cycle: 100}, {Cycles: []synth.Slots{100, 200}, Reserved: []synth.Reserved{{Slot: 100}}},
		{SpareOffsets: -1}, {SpareOffsets: 16},
	} {
		if _, err := synth.Plan(star(1, 0.7), o); err == nil || errors.As(err, new(*synth.Unschedulable)) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func TestASlowFlowWithAShortDeadlineMovesDown(t *testing.T) {
	n := withPeriods(append(slices.Repeat([]synth.Slots{200}, 30), 360_000)...)
	n.Flows[30].Deadline = 10
	o := synth.Options{Cycles: []synth.Slots{200, 60_000}}
	p, err := synth.Plan(n, o)
	if err != nil {
		t.Fatal(err)
	}
	checkLayered(t, n, o, p)
	if f := p.Flows[0]; f.Trip != (synth.Trip{Period: 200}) {
		t.Errorf("got %+v", f)
	}
	// One trip in 1800 is taken.
	if duty := p.DutyCycles()["n30"]; math.Abs(duty-4.0/360_000) > 1e-12 {
		t.Errorf("got a duty cycle of %v", duty)
	}
}

func TestUnrolled(t *testing.T) {
	for seed := range uint64(40) {
		n, r := randomMix(seed), rand.New(rand.NewPCG(seed, 1))
		n.Channels = []synth.Channel{11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26}[:[]int{1, 2, 3, 4, 6, 16}[seed%6]]
		for i := range n.Flows {
			period := []synth.Slots{125, 400, 600, 3000, 12_000}[r.IntN(5)]
			n.Flows[i].Period, n.Flows[i].Deadline, n.Flows[i].Phase = period, 0, synth.Slots(r.IntN(int(period)))
		}
		p, o, err := planLayered(n, synth.Options{})
		if err != nil {
			t.Fatal(seed, err)
		}
		checkLayered(t, n, o, p)
		u := p.Unrolled(n)
		if checkLayered(t, n, o, u); u.Format != synth.PolicyFormat {
			t.Errorf("seed %d: cycles %v were not unrolled", seed, o.Cycles)
		}
	}
	n := withPeriods(360_000)
	if p, _, err := planLayered(n, synth.Options{}); err != nil || p.Unrolled(n) != p {
		t.Errorf("an hour was unrolled: %v", err)
	}
}

func TestChannelsDoNotRepeatBetweenLayers(t *testing.T) {
	n := withPeriods(slices.Repeat([]synth.Slots{25, 6000, 6000, 6000, 6000}, 3)...)
	n.Channels = []synth.Channel{11, 12, 13, 14, 15, 16}
	p, _, err := planLayered(n, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	channels := make([]int, p.Layers[0].Slots)
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			for slot := int(e.Slot); slot < len(channels); slot += int(l.Slots) {
				channels[slot] = 1 + (slot+e.Offset)%6
			}
		}
	}
	if channels = slices.DeleteFunc(channels, func(c int) bool { return c == 0 }); len(slices.Compact(slices.Clone(channels))) != len(channels) {
		t.Errorf("the gateway repeats a channel: %v", channels)
	}
}

func TestSpareOffsetsAreBorrowedLast(t *testing.T) {
	// Three flows away from the gateway must all run at once.
	n := line("gw", "a", "b", "c", "d", "e", "f")
	n.Channels, n.MinLinkQuality = []synth.Channel{11, 12, 13, 14}, 1
	for _, path := range [][]string{{"a", "b"}, {"c", "d"}, {"e", "f"}} {
		n.Flows = append(n.Flows, synth.Flow{Name: path[0], From: path[0], To: path[1], Path: path, Period: 9, Deadline: 1})
	}
	if late := mustNotFit(t, n, synth.Options{SpareOffsets: 2}); late.Flow != "e" {
		t.Errorf("got %v, want the third flow to be late", late)
	}
	o := synth.Options{SpareOffsets: 2, BorrowSpare: true}
	old := mustPlan(t, n, o)
	n.Flows = n.Flows[1:]
	amended, err := synth.Amend(n, o, old)
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range []*synth.Policy{old, amended} {
		for _, e := range p.Entries {
			if e.Offset >= len(p.Entries) {
				t.Errorf("%d entries use offset %d", len(p.Entries), e.Offset)
			}
		}
	}
}

func TestRoutesKeepWithinMemory(t *testing.T) {
	// The way through "small" is shorter, and it has room for five flows.
	n := line("gw", "small", "hub", "far", "near")
	n.Links = append(n.Links, synth.Link{A: "near", B: "gw"})
	for i := range 12 {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "hub", To: "gw", Period: 6000})
	}
	old := mustPlan(t, n, synth.Options{})
	n.Nodes = []synth.Node{{Name: "small", Memory: 512}}
	for _, from := range []*synth.Policy{nil, old} {
		p, err := synth.Amend(n, synth.Options{}, from)
		if err != nil {
			t.Fatal(err)
		}
		if through := slices.DeleteFunc(p.Flows, func(f synth.PlannedFlow) bool { return f.Path[1] != "small" }); len(through) != 5 {
			t.Errorf("%d flows pass the small node", len(through))
		}
	}
}

func TestAmendPlacesAgainWhatAShorterLayerDisplaces(t *testing.T) {
	n := withPeriods(append(slices.Repeat([]synth.Slots{6000}, 20), 20)...)
	before := n
	before.Flows, n.Flows[20].Deadline = n.Flows[:20], 5
	o := synth.Options{Cycles: []synth.Slots{100, 6000}}
	old, err := synth.Plan(before, o)
	if err != nil {
		t.Fatal(err)
	}
	p, err := synth.Amend(n, o, old)
	if err != nil {
		t.Fatal(err)
	}
	checkLayered(t, n, o, p)
}
