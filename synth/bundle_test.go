package synth_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// sensors has a flow of 8 bytes for each field node of a site, changed by a function.
func sensors(tb testing.TB, count int, seed uint64, change func(i int, f *synth.Flow)) synth.Network {
	n, err := site.Generate(site.Shape{Nodes: count + 1, MeanDegree: 14}, seed)
	if err != nil {
		tb.Fatal(err)
	}
	for i, node := range n.Nodes {
		if node.Name != n.Gateway {
			f := synth.Flow{Name: node.Name, From: node.Name, To: n.Gateway, Period: 100, Payload: 8}
			change(i, &f)
			n.Flows = append(n.Flows, f)
		}
	}
	return n
}

func TestBundlesCarryWhatSingleSamplesCannot(t *testing.T) {
	for name, change := range map[string]func(int, *synth.Flow){
		"up":               func(int, *synth.Flow) {},
		"down":             func(_ int, f *synth.Flow) { f.From, f.To = f.To, f.From },
		"scattered phases": func(i int, f *synth.Flow) { f.Phase = synth.Slots(i * 37 % 100) },
		"own deadlines":    func(i int, f *synth.Flow) { f.Deadline = synth.Slots(100 - i%20) },
		"chosen phases":    func(_ int, f *synth.Flow) { f.Deadline, f.AutoPhase = 50, true },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := sensors(t, 120, 1, change)
			if p := mustVerify(t, n, synth.Options{}); !p.Bundled() || p.Format != synth.LayeredFormat {
				t.Errorf("it has no bundles, or format %d", p.Format)
			}
			n.Bundling = synth.BundlingOff
			if _, err := synth.Plan(n, synth.Options{}); !errors.As(err, new(*synth.Unschedulable)) {
				t.Errorf("without bundles the error is %v", err)
			}
		})
	}
}

func TestFlowsThatFitApartAreBundledOnlyIfAsked(t *testing.T) {
	n := sensors(t, 30, 1, func(int, *synth.Flow) {})
	if p := mustVerify(t, n, synth.Options{}); p.Bundled() || p.Format != synth.PolicyFormat {
		t.Errorf("it has bundles, or format %d", p.Format)
	}
	n.Bundling = synth.BundlingOn
	if !mustVerify(t, n, synth.Options{}).Bundled() {
		t.Error("it has no bundles")
	}
}

func TestChosenPhasesMakeRoomAndThenStay(t *testing.T) {
	n := star(20, 0.7)
	n.Bundling = synth.BundlingOff
	for i := range n.Flows {
		n.Flows[i].Deadline = 10
	}
	if _, err := synth.Plan(n, synth.Options{}); err == nil {
		t.Fatal("they fit with one phase")
	}
	for i := range n.Flows {
		n.Flows[i].AutoPhase = true
	}
	p := mustVerify(t, n, synth.Options{})
	n.Flows = n.Flows[1:]
	next, err := synth.Amend(n, synth.Options{}, p)
	if err == nil {
		err = synth.Verify(n, next)
	}
	if err != nil || !slices.EqualFunc(p.Flows[1:], next.Flows, func(a, b synth.PlannedFlow) bool { return a.Phase == b.Phase }) {
		t.Errorf("%+v became %+v: %v", p.Flows, next, err)
	}
}

func TestAnAmendmentKeepsTheRestOfABundle(t *testing.T) {
	n := sensors(t, 120, 2, func(int, *synth.Flow) {})
	p := mustVerify(t, n, synth.Options{})
	// The flow that a list names goes, and those that ride with it stay.
	gone := p.Entries[len(p.Entries)-1].Service[0].Flow
	n.Flows = slices.DeleteFunc(n.Flows, func(f synth.Flow) bool { return f.Name == gone })
	next, err := synth.Amend(n, synth.Options{}, p)
	if err == nil {
		err = synth.Verify(n, next)
	}
	if err != nil {
		t.Fatal(err)
	}
	rest := slices.DeleteFunc(slices.Clone(p.Flows), func(f synth.PlannedFlow) bool { return f.Name == gone })
	if !slices.EqualFunc(rest, next.Flows, func(a, b synth.PlannedFlow) bool { return a.Response == b.Response && slices.Equal(a.Path, b.Path) }) {
		t.Error("some flow has moved")
	}
}

func TestABundleOutlastsAFlowThatMissesItsNewTarget(t *testing.T) {
	n := synth.Network{Gateway: "g", Bundling: synth.BundlingOn, Links: linked("sg")}
	for i := range 3 {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "s", To: "g", Period: 100})
	}
	p := mustVerify(t, n, synth.Options{})
	for i := range n.Flows {
		stricter := n.WithDefaults()
		stricter.Flows[i].Reliability = 0.9999
		next, err := synth.Amend(stricter, synth.Options{}, p)
		if err == nil {
			err = synth.Verify(stricter, next)
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func BenchmarkBundles(b *testing.B) {
	for _, count := range []int{84, 120, 200} {
		n := sensors(b, count, 1, func(int, *synth.Flow) {})
		b.Run(fmt.Sprint(count+1, "-nodes"), func(b *testing.B) {
			for b.Loop() {
				p, err := synth.Plan(n, synth.Options{})
				if err == nil {
					_, err = synth.Protect(n, synth.Options{}, p, nil)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
