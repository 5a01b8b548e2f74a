package compile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

func draftOf(t *testing.T, n synth.Network) *Draft {
	t.Helper()
	d, err := PreviewDraft(n, synth.Options{})
	if err == nil {
		err = synth.Verify(d.Network, d.Plan)
	}
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// line runs from the gateway, n0, over so many hops.
func line(hops int) synth.Network {
	n := synth.Network{Gateway: "n0"}
	for i := range hops {
		n.Links = append(n.Links, synth.Link{A: fmt.Sprint("n", i), B: fmt.Sprint("n", i+1)})
	}
	return n
}

func TestTheFloodOfADeepMeshMakesWayForAFastFlow(t *testing.T) {
	for _, hops := range []int{7, 20} {
		for _, period := range []synth.Slots{10, 5} {
			t.Run(fmt.Sprintf("%d hops, %d slots", hops, period), func(t *testing.T) {
				n := line(hops)
				n.Flows = []synth.Flow{{Name: "fast", From: "n1", To: "n0", Period: period}}
				d := draftOf(t, n)
				if l, f := d.Wire.Layout, declaredOf(d.Plan)[0]; l.Stride < 2 || !l.Valid() || f.Response > period || f.Bound < 0.99 {
					t.Errorf("%+v under %+v", f, l)
				}
				n.Flows[0].Period = 1000
				if l := draftOf(t, n).Wire.Layout; l.Stride > 1 {
					t.Errorf("a slow flow has %+v", l)
				}
			})
		}
	}
}

// fan has leaves that reach the gateway by any of the relays, with a flow each.
func fan(leaves int, relays ...synth.Node) synth.Network {
	n := synth.Network{Gateway: "gw", Nodes: relays}
	for _, relay := range relays {
		n.Links = append(n.Links, synth.Link{A: "gw", B: relay.Name})
	}
	for i := range leaves {
		name := fmt.Sprint("n", i)
		for _, relay := range relays {
			n.Links = append(n.Links, synth.Link{A: relay.Name, B: name})
		}
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: 1000, Priority: new(i)})
	}
	return n
}

func TestANodeWithLittleMemoryIsRoutedRound(t *testing.T) {
	relayed := func(d *Draft) int {
		return len(slices.DeleteFunc(declaredOf(d.Plan), func(f synth.PlannedFlow) bool { return !slices.Contains(f.Path, "small") }))
	}
	free := draftOf(t, fan(40, synth.Node{Name: "small"}, synth.Node{Name: "big"}))
	memory := max(free.Costs["small"].Memory/4, leastMemory)
	d := draftOf(t, fan(40, synth.Node{Name: "small", Memory: memory}, synth.Node{Name: "big"}))
	if need := d.Costs["small"].Memory; need > memory || need < 2*len(d.Shares[1]) || relayed(d) >= relayed(free) {
		t.Errorf("it needs %d of %d bytes for %d flows, and had %d", need, memory, relayed(d), relayed(free))
	}
}

func TestABottleneckWithLittleMemoryIsRefusedByName(t *testing.T) {
	n := fan(40, synth.Node{Name: "small", Memory: 1024}).WithDefaults()
	dir := directoryOf(t, n)
	_, err := dir.Running(Request{Network: n})
	if r, ok := errors.AsType[*Refusal](err); !ok || r.Node != "small" || !Misfit(err) || !strings.Contains(err.Error(), `"small"`) {
		t.Fatalf("got %v", err)
	}
	d, err := dir.Fit(Request{Network: n})
	if err != nil {
		t.Fatal(err)
	}
	if d.Costs["small"].Memory > 1024 || d.Skipped["n0"] != "" || !strings.Contains(d.Skipped["n39"], "memory") {
		t.Errorf("it needs %d bytes without %q", d.Costs["small"].Memory, d.Skipped)
	}
}

// A share also has a route to each node behind its own in the tree.
func TestANodeWithLittleMemoryIsNotGivenTooMuchOfTheTree(t *testing.T) {
	n := fan(300, synth.Node{Name: "small", Memory: leastMemory}, synth.Node{Name: "big"})
	n.Flows, n.NoMargin = n.Flows[:1], true
	for i, l := range n.Links {
		if n.Links[i].Quality = 0.8; l.A == "small" || l.B == "small" {
			n.Links[i].Quality = 0.99
		}
	}
	n = n.WithDefaults()
	if d, err := directoryOf(t, n).Fit(Request{Network: n}); err != nil || len(d.Skipped) > 0 {
		t.Errorf("with another relay at hand, one flow gave %v", err)
	}
}

func TestWhatProtocol1CannotSayIsRefusedAndSkipped(t *testing.T) {
	n := star(2)
	n.Flows[1].Period = 360_000
	n = n.WithDefaults()
	dir := directoryOf(t, n)
	if d, err := dir.Running(Request{Network: n}); err != nil || d.Shares == nil {
		t.Fatalf("protocol 2 gave %v", err)
	}
	_, err := dir.Running(Request{Network: n, Whole: true})
	if !errors.As(err, new(*Refusal)) || !Misfit(err) || !strings.Contains(err.Error(), "protocol 1") {
		t.Errorf("got %v", err)
	}
	d, err := dir.Fit(Request{Network: n, Whole: true})
	if err != nil {
		t.Fatal(err)
	}
	if len(d.Skipped) != 1 || !strings.Contains(d.Skipped["n1"], "protocol 1") || d.Shares != nil {
		t.Errorf("skipped %q", d.Skipped)
	}
}

func TestAWholePolicyLosesNothingOnTheAir(t *testing.T) {
	for seed := range uint64(3) {
		n := mixed(seed)
		d, err := directoryOf(t, n).Fit(Request{Network: n, Whole: true})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		d.Wire.Version = 1
		message, err := policy.Encode(d.Wire, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := policy.Decode(message, nil); err != nil || !got.Equal(d.Wire) || len(d.Plan.Layers) > 0 {
			t.Errorf("seed %d: %+v came back as %+v: %v", seed, d.Wire, got, err)
		}
	}
}

func TestWhatABatteryNodeDraws(t *testing.T) {
	costs := func(period synth.Slots, capacity float64) map[string]Cost {
		n := line(4)
		n.Nodes = []synth.Node{{Name: "n2", Battery: true}, {Name: "n4", Battery: true, CapacityMAh: capacity}}
		n.Flows = []synth.Flow{{Name: "up", From: "n4", To: "n0", Period: period}}
		d := draftOf(t, n)
		dir := directoryOf(t, n.WithDefaults())
		for name, want := range map[string]bool{"n0": false, "n1": false, "n2": true, "n3": true, "n4": true} {
			if node, _ := d.Wire.Node(dir.Addr(name)); node.Sleeps != want {
				t.Errorf("%s is %+v", name, node)
			}
		}
		return d.Costs
	}
	slow, fast, doubled := costs(6000, 1000), costs(200, 1000), costs(6000, 2000)
	for _, mains := range []string{"n1", "n3"} {
		if c := slow[mains]; c.Memory == 0 || c != (Cost{Memory: c.Memory}) {
			t.Errorf("%s has %+v", mains, c)
		}
	}
	leaf, relay, power := slow["n4"], slow["n2"], synth.Power{}.WithDefaults()
	if leaf.RadioOn <= 0 || leaf.RadioOn > 0.003 || relay.RadioOn <= leaf.RadioOn || relay.RadioOn > 0.01 || fast["n4"].RadioOn < 2*leaf.RadioOn {
		t.Errorf("the leaf has %+v, the relay %+v, and a busy leaf %+v", leaf, relay, fast["n4"])
	}
	mAh := leaf.MeanUA / 1000 * leaf.LifeYears * 365.25 * 24
	if leaf.MeanUA < power.SleepUA+1000*power.RadioMA*leaf.RadioOn || mAh < 999 || mAh > 1001 || doubled["n4"].LifeYears != 2*leaf.LifeYears {
		t.Errorf("%+v uses %g mAh of 1000, and with 2000 it has %+v", leaf, mAh, doubled["n4"])
	}
}
