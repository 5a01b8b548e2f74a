package compile

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

func randomNetwork(t *testing.T, seed uint64) (synth.Network, *Directory) {
	t.Helper()
	n, err := site.Generate(site.Small, seed)
	if err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(seed, 0))
	for c := range []int{2, 4, 16}[seed%3] {
		n.Channels = append(n.Channels, synth.Channel(11+c))
	}
	for i := range 12 {
		ends, period := r.Perm(len(n.Nodes)), 200<<r.IntN(3)
		n.Flows = append(n.Flows, synth.Flow{
			Name: fmt.Sprint("f", i), From: n.Nodes[ends[0]].Name, To: n.Nodes[ends[1]].Name,
			Period: synth.Slots(period), Phase: synth.Slots(r.IntN(period)),
		})
	}
	n = n.WithDefaults()
	dir, err := NewDirectory(n)
	if err != nil {
		t.Fatal(err)
	}
	return n, dir
}

// entriesOf reads a plan's entries back from its form on the air.
func entriesOf(t *testing.T, dir *Directory, plan *synth.Policy, flows []policy.Flow) map[string][]synth.Service {
	t.Helper()
	ranks, entries := map[string]int{}, map[string][]synth.Service{}
	for _, f := range flows {
		name := fmt.Sprintf("report/%d", f.Path[0])
		for _, planned := range plan.Flows {
			if policy.TagOf(planned.Name) == f.Tag {
				name = planned.Name
			}
		}
		runs, err := f.DecodeRuns(int32(plan.Slots))
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range runs {
			coordinator, _ := f.Ends(r.Hop)
			for slot := range r.Slots() {
				key, s := fmt.Sprint(slot%int(plan.Slots), r.Offset, " ", dir.Name(coordinator)), synth.Service{Flow: name, Instance: r.Instance, Hop: r.Hop}
				ranks[fmt.Sprint(key, s)], entries[key] = r.Rank, append(entries[key], s)
			}
		}
	}
	for key, list := range entries {
		slices.SortFunc(list, func(a, b synth.Service) int { return ranks[fmt.Sprint(key, a)] - ranks[fmt.Sprint(key, b)] })
	}
	return entries
}

func sameEntries(t *testing.T, dir *Directory, plan *synth.Policy, flows []policy.Flow) {
	t.Helper()
	want := map[string][]synth.Service{}
	for _, e := range plan.Entries {
		want[fmt.Sprint(e.Slot, e.Offset, " ", e.Coordinator)] = e.Service
	}
	if !reflect.DeepEqual(entriesOf(t, dir, plan, flows), want) {
		t.Error("the entries on the air are not the plan's")
	}
}

func TestTheAirCarriesExactlyThePlan(t *testing.T) {
	for seed := range uint64(9) {
		n, dir := randomNetwork(t, seed)
		d, err := dir.Running(Request{Network: n, Whole: true})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		sameEntries(t, dir, d.Plan, d.Wire.Flows)
		if share := float64(len(d.Plan.Reserved)) / float64(d.Plan.Slots); d.Plan.Slots != n.Cycle() || share == 0 || share > 0.09 {
			t.Errorf("seed %d: a cycle of %d slots became %d, with %.3f reserved", seed, n.Cycle(), d.Plan.Slots, share)
		}
	}
}

func TestHopsMayChangePlacesInAList(t *testing.T) {
	n := synth.Network{Gateway: "gw", Flows: []synth.Flow{{Name: "x", From: "a", To: "gw"}, {Name: "y", From: "b", To: "gw"}}}.WithDefaults()
	dir, err := NewDirectory(n)
	if err != nil {
		t.Fatal(err)
	}
	x, y := synth.Service{Flow: "x"}, synth.Service{Flow: "y"}
	plan := &synth.Policy{
		Slots: 10,
		Flows: []synth.PlannedFlow{{Name: "x", Path: []string{"a", "gw"}, Period: 10}, {Name: "y", Path: []string{"b", "gw"}, Period: 10}},
		Entries: []synth.Entry{
			{Slot: 0, Coordinator: "gw", Service: []synth.Service{x, y}},
			{Slot: 1, Coordinator: "gw", Service: []synth.Service{y, x}},
		},
	}
	sameEntries(t, dir, plan, dir.wireFlows(n, plan, nil))
}

func TestNoNodeHearsAnotherOverItsParent(t *testing.T) {
	for seed := range uint64(9) {
		n, dir := randomNetwork(t, seed)
		nodes, length, err := dir.planFlood(n, nil, false)
		if err != nil {
			t.Fatal(err)
		}
		slots := length.least
		for _, l := range n.Links {
			for _, pair := range [][2]string{{l.A, l.B}, {l.B, l.A}} {
				listener, other := nodes[dir.Addr(pair[0])], nodes[dir.Addr(pair[1])]
				parent := nodes[listener.Parent]
				if listener.First+listener.Steps > 2*slots || listener.Addr != 0 && listener.First <= parent.First {
					t.Errorf("seed %d: %+v does not follow %+v within %d slots", seed, listener, parent, slots)
				}
				for step := range 2 * int(slots) {
					if listener.Addr != 0 && other != parent && other.Lane == parent.Lane && other.Relays(step) && parent.Relays(step) {
						t.Errorf("seed %d: at %s, %+v drowns the parent %+v", seed, pair[0], other, parent)
					}
				}
			}
		}
	}
}

func TestEveryNodeHasARide(t *testing.T) {
	n, dir := randomNetwork(t, 2)
	running, err := dir.Running(Request{Network: n})
	if err != nil {
		t.Fatal(err)
	}
	forming, err := dir.Forming(Request{Network: n})
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range []*Draft{running, forming} {
		if rides := ridesOf(d.Wire); len(rides) != len(n.Nodes)-1 {
			t.Errorf("%d of %d nodes can send records", len(rides), len(n.Nodes)-1)
		}
	}
}

func TestAFormingEntryVisitsEveryChannel(t *testing.T) {
	for channels := 1; channels <= 16; channels++ {
		for _, j := range []job{{Request: Request{Whole: true}}, {nodes: make([]policy.Node, 2)}, {nodes: make([]policy.Node, 100)}} {
			j.Network.Channels = make([]synth.Channel, channels)
			for floodSlots := range uint8(12) {
				visited := map[int]bool{}
				for lap := range channels {
					visited[lap*int(j.formingLayout(j.fewestRounds(), floodSlots).Cycle)%channels] = true
				}
				if len(visited) != channels {
					t.Errorf("with a flood of %d slots it visits %d of %d", floodSlots, len(visited), channels)
				}
			}
		}
	}
}

func TestFlowsThatTheAirCannotCarryAreRefused(t *testing.T) {
	// The two names have the same 32-bit FNV-1a hash.
	_, err := Preview(synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "a"}}, Flows: []synth.Flow{
		{Name: "costarring", From: "a", To: "gw", Period: 100},
		{Name: "liquid", From: "a", To: "gw", Period: 100},
	}}, synth.Options{})
	faults, _ := errors.AsType[synth.Faults](err)
	if len(faults) != 1 || !strings.Contains(faults[0].Cause, "costarring") {
		t.Errorf("got %v", err)
	}
}

func TestARepairSendsOnlyTheFlowsThatMoved(t *testing.T) {
	n, dir := randomNetwork(t, 2)
	old, err := dir.Running(Request{Network: n, Whole: true})
	if err != nil {
		t.Fatal(err)
	}
	path := old.Plan.Flows[0].Path
	a, b := path[1], path[2]
	n.Links = slices.DeleteFunc(n.Links, func(l synth.Link) bool { return l.A == a && l.B == b || l.A == b && l.B == a })
	next, err := dir.Running(Request{Network: n, Old: old, Whole: true})
	if err != nil {
		t.Fatal(err)
	}
	sameEntries(t, dir, next.Plan, next.Wire.Flows)
	for _, f := range old.Plan.Flows {
		route := " " + strings.Join(f.Path, " ") + " "
		broken := strings.Contains(route, " "+a+" "+b+" ") || strings.Contains(route, " "+b+" "+a+" ")
		if id := dir.FlowID(f.Name); !f.Control && slices.Equal(slotsOf(old.Wire, id), slotsOf(next.Wire, id)) == broken {
			t.Errorf("flow %s over %v, without %s-%s: moved is not %v", f.Name, f.Path, a, b, broken)
		}
	}
	old.Wire.Version, next.Wire.Version = 1, 2
	whole, _ := Transfer(next.Wire, nil)
	if change, err := Transfer(next.Wire, old.Wire); err != nil || 2*change.Blocks() > whole.Blocks() {
		t.Errorf("the change takes %d fragments, and the whole %d: %v", change.Blocks(), whole.Blocks(), err)
	}
}

func slotsOf(p *policy.Policy, id frame.FlowID) (slots []int) {
	runs, _ := p.Flow(id).DecodeRuns(p.Layout.Cycle)
	for _, r := range runs {
		slots = slices.AppendSeq(slots, r.Slots())
	}
	return slots
}
