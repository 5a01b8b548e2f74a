package synth_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// placement is one flow's part in an entry.
type placement struct {
	slot        synth.Slots
	coordinator string
	service     synth.Service
}

func placements(p *synth.Policy) map[string][]placement {
	all := map[string][]placement{}
	for _, e := range p.Entries {
		for _, s := range e.Service {
			all[s.Flow] = append(all[s.Flow], placement{e.Slot, e.Coordinator, s})
		}
	}
	return all
}

// unmoved says which flows have the same path, coordinators and slots in both.
func unmoved(old, p *synth.Policy) map[string]bool {
	was, is, same := placements(old), placements(p), map[string]bool{}
	for _, f := range p.Flows {
		same[f.Name] = slices.Equal(was[f.Name], is[f.Name]) && slices.ContainsFunc(old.Flows, func(g synth.PlannedFlow) bool {
			return g.Name == f.Name && slices.Equal(f.Path, g.Path)
		})
	}
	return same
}

// only cuts the service lists down to some flows.
func only(p *synth.Policy, flows map[string]bool) map[string][]synth.Service {
	lists := map[string][]synth.Service{}
	for _, e := range p.Entries {
		key := fmt.Sprint(e.Slot, " ", e.Coordinator)
		for _, s := range e.Service {
			if flows[s.Flow] {
				lists[key] = append(lists[key], s)
			}
		}
	}
	return lists
}

// reachable drops the flows that have no route.
func reachable(n synth.Network) synth.Network {
	tree := n.Tree()
	n.Flows = slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool {
		_, ok := tree.Route(f)
		return !ok
	})
	return n
}

func withReports(n synth.Network, period synth.Slots) synth.Network {
	n = n.WithDefaults()
	tree := n.Tree()
	for _, node := range n.Nodes {
		if parent, ok := tree.Parent(node.Name); ok {
			n.Flows = append(n.Flows, synth.Flow{
				Name: "report/" + node.Name, From: node.Name, To: parent, Path: []string{node.Name, parent},
				Period: period, Reliability: 0.6, Control: true,
			})
		}
	}
	return n
}

// disturb makes one random change.
func disturb(r *rand.Rand, n synth.Network, o synth.Options) (synth.Network, synth.Options) {
	n = n.WithDefaults()
	link, node := r.IntN(len(n.Links)), r.IntN(len(n.Nodes))
	switch kind := r.IntN(8); {
	case kind == 0 && len(n.Links) > 1:
		n.Links = slices.Delete(n.Links, link, link+1)
	case kind == 1:
		n.Links[link].MinQuality = 0.5 + r.Float64()/2
	case kind == 2:
		n.Nodes[node].Battery = !n.Nodes[node].Battery && n.Nodes[node].Name != n.Gateway
	case kind == 3:
		n.Channels = []synth.Channel{11, 12, 13, 14, 15, 16, 17, 18}[:1+r.IntN(8)]
	case kind == 4:
		o.Reserved = []synth.Reserved{{Slot: synth.Slots(r.IntN(int(o.Cycle))), Kind: "join"}}
	case kind == 5 && len(n.Flows) > 1:
		n.Flows = n.Flows[1:]
	case kind == 6 && len(n.Flows) > 0:
		f := &n.Flows[r.IntN(len(n.Flows))]
		f.Phase, f.Reliability = synth.Slots(r.IntN(int(f.Period))), 0.95
	default:
		l := n.Links[link]
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("new", r.Uint32()), From: l.A, To: l.B, Period: o.Cycle})
	}
	return reachable(n), o
}

func TestRepeatedAmendmentsAreSoundAndSettled(t *testing.T) {
	tried, amended, plannable := 0, 0, 0
	for seed := range uint64(150) {
		n, o := randomCase(seed)
		o.Planner = synth.Default
		r := rand.New(rand.NewPCG(seed, 7))
		old, err := synth.Plan(withReports(n, o.Cycle), o)
		for step := 0; step < 6 && err == nil; step++ {
			if same, err := synth.Amend(withReports(n, o.Cycle), o, old); err != nil || !reflect.DeepEqual(same.Entries, old.Entries) {
				t.Fatalf("seed %d, step %d: with nothing changed, the entries differ (%v)", seed, step, err)
			}
			n, o = disturb(r, n, o)
			full := withReports(n, o.Cycle)
			tried++
			var p *synth.Policy
			if p, err = synth.Amend(full, o, old); errors.As(err, new(*synth.Unschedulable)) {
				if old, err = synth.Plan(full, o); err == nil {
					plannable++
				}
				continue
			} else if err != nil {
				t.Fatalf("seed %d, step %d: %v", seed, step, err)
			}
			amended++
			if err := synth.Verify(full, p); err != nil {
				t.Fatalf("seed %d, step %d: %v", seed, step, err)
			}
			newChecker(t, full, p).checkPlaces()
			if bare, err := synth.Amend(n, o, old); err == nil {
				if declared := unmoved(bare, bare); !reflect.DeepEqual(only(bare, declared), only(p, declared)) {
					t.Fatalf("seed %d, step %d: control flows moved a declared one", seed, step)
				}
			} else if len(n.Channels) > 3 {
				t.Fatalf("seed %d, step %d: without control flows: %v", seed, step, err)
			}
			old = p
		}
	}
	t.Logf("%d changes: %d amended, %d more planned afresh", tried, amended, plannable)
	if amended < 300 || plannable > amended/8 {
		t.Error("too few were amended")
	}
}

func TestAmendIsPlanWithoutAPolicyOfTheSameCycle(t *testing.T) {
	n := star(5, 0.7)
	o := synth.Options{Cycle: 200}
	for _, old := range []*synth.Policy{nil, mustPlan(t, n, synth.Options{})} {
		if p, err := synth.Amend(n, o, old); err != nil || !reflect.DeepEqual(p, mustPlan(t, n, o)) {
			t.Errorf("the result is not Plan's (%v)", err)
		}
	}
}

func TestALowerFloorMovesOnlyItsOwnFlow(t *testing.T) {
	n := star(20, 0.7)
	old := mustPlan(t, n, synth.Options{})
	n.Links[3].MinQuality = 0.3
	p, err := synth.Amend(n, synth.Options{}, old)
	if err = errors.Join(err, synth.Verify(n, p)); err != nil {
		t.Fatal(err)
	}
	for name, same := range unmoved(old, p) {
		if same == (name == "f3") {
			t.Errorf("%s: kept is %t", name, same)
		}
	}
}

func TestAmendNamesTheFlowThatDoesNotFit(t *testing.T) {
	n := star(3, 0.7)
	old := mustPlan(t, n, synth.Options{})
	n.Flows = append(n.Flows, synth.Flow{Name: "urgent", From: "n0", To: "gw", Period: 100, Deadline: 4})
	var late *synth.Unschedulable
	if _, err := synth.Amend(n, synth.Options{}, old); !errors.As(err, &late) || late.Flow != "urgent" || late.Node != "gw" {
		t.Fatalf("got %v", err)
	}
	mustPlan(t, n, synth.Options{})
}

func TestRankedNeedsNoRoutes(t *testing.T) {
	n := line("gw", "a", "b")
	n.Flows = []synth.Flow{
		{Name: "report", From: "a", To: "gw", Period: 10, Control: true},
		{Name: "lost", From: "c", To: "gw", Period: 100},
		{Name: "near", From: "a", To: "gw", Period: 100},
		{Name: "far", From: "b", To: "gw", Period: 100},
		{Name: "fast", From: "c", To: "gw", Period: 50},
		{Name: "first", From: "a", To: "gw", Period: 200, Priority: new(1)},
	}
	var names []string
	for _, f := range n.Ranked() {
		names = append(names, f.Name)
	}
	if want := []string{"first", "fast", "far", "near", "lost", "report"}; !slices.Equal(names, want) {
		t.Errorf("got %v, want %v", names, want)
	}
}
