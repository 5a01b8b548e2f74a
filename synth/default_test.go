package synth_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// traffic says which ways a workload's flows go.
type traffic string

var traffics = []traffic{"COL", "DIS", "MIX", "RTB"}

// loaded gives a generated site 50 flows with periods of 1, 2 and 5 slots.
func loaded(tb testing.TB, shape site.Shape, kind traffic, seed uint64) synth.Network {
	tb.Helper()
	n, err := site.Generate(shape, seed)
	if err != nil {
		tb.Fatal(err)
	}
	return withTraffic(n, kind, 50, seed)
}

func withTraffic(n synth.Network, kind traffic, flows int, seed uint64) synth.Network {
	field := slices.DeleteFunc(n.WithDefaults().Nodes, func(node synth.Node) bool { return node.Name == n.Gateway })
	r := rand.New(rand.NewPCG(seed, 1))
	for i := range flows {
		ends := r.Perm(len(field))
		f := synth.Flow{Name: fmt.Sprint("f", i), From: field[ends[0]].Name, To: field[ends[1]].Name, Period: []synth.Slots{1, 2, 5}[i%3]}
		switch {
		case kind == "COL", kind == "MIX" && i%2 == 0:
			f.To = n.Gateway
		case kind != "RTB":
			f.From = n.Gateway
		}
		n.Flows = append(n.Flows, f)
	}
	return n
}

func slowed(n synth.Network, factor int) synth.Network {
	n.Flows = slices.Clone(n.Flows)
	for i := range n.Flows {
		n.Flows[i].Period *= synth.Slots(factor)
	}
	return n
}

// limit is the factor at which the gateway would have no slot to spare.
func limit(n synth.Network) float64 {
	slots := 0.0
	for _, f := range n.Flows {
		for _, end := range []string{f.From, f.To} {
			if end != n.Gateway {
				slots += 0.99 / 0.7 / float64(f.Period)
			}
		}
	}
	return slots
}

// fullLoad finds a factor at which the flows fit, where one less does not.
func fullLoad(n synth.Network, planner synth.Planner) int {
	low, high := int(limit(n)), int(4*limit(n))
	for high-low > 1 {
		middle := low + max(1, (high-low)/3)
		if _, err := synth.Plan(slowed(n, middle), synth.Options{Planner: planner}); err == nil {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

func worstResponse(p *synth.Policy) (worst synth.Slots) {
	for _, f := range p.Flows {
		worst = max(worst, f.Response)
	}
	return worst
}

func mustVerify(tb testing.TB, n synth.Network, o synth.Options) *synth.Policy {
	tb.Helper()
	p, err := synth.Plan(n, o)
	if err == nil {
		err = synth.Verify(n, p)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func TestDefaultFillsTheStar(t *testing.T) {
	mustVerify(t, star(63, 0.7), synth.Options{})
	mustVerify(t, star(52, 0.6), synth.Options{})
}

func TestDefaultCapacityAndResponse(t *testing.T) {
	for _, shape := range []site.Shape{site.Small, site.Large} {
		for _, kind := range traffics {
			t.Run(fmt.Sprint(shape.Nodes, kind), func(t *testing.T) {
				n := loaded(t, shape, kind, 100)
				mustVerify(t, slowed(n, int(limit(n)/0.82)), synth.Options{})

				n = slowed(n, fullLoad(n, synth.Paper))
				ours, theirs := mustVerify(t, n, synth.Options{}), mustVerify(t, n, synth.Options{Planner: synth.Paper})
				if worstResponse(ours) > worstResponse(theirs) {
					t.Errorf("worst response %d, and paper's is %d", worstResponse(ours), worstResponse(theirs))
				}
				if !inPriorityOrder(ours) {
					t.Error("lists are not in priority order, though there is room")
				}
			})
		}
	}
}

func inPriorityOrder(p *synth.Policy) bool {
	ranks := map[string]int{}
	for i, f := range p.Flows {
		ranks[f.Name] = i
	}
	return !slices.ContainsFunc(p.Entries, func(e synth.Entry) bool {
		return !slices.IsSortedFunc(e.Service, func(a, b synth.Service) int { return ranks[a.Flow] - ranks[b.Flow] })
	})
}

func TestDefaultPlansWhatPaperCan(t *testing.T) {
	for seed := range uint64(300) {
		n, o := randomCase(seed)
		o.Planner = synth.Paper
		if _, err := synth.Plan(n, o); err == nil {
			o.Planner = synth.Default
			mustVerify(t, n, o)
		}
	}
}

// Scattered phases near full load need ordering by due time across the seam.
func TestHopsKeepTheirPlacesAtFullLoad(t *testing.T) {
	reordered := 0
	for i, kind := range traffics {
		n := loaded(t, site.Small, kind, uint64(i))
		n = slowed(n, int(limit(n)/0.9))
		r := rand.New(rand.NewPCG(uint64(i), 2))
		for k, f := range n.Flows {
			n.Flows[k].Phase = synth.Slots(r.IntN(int(f.Period)))
		}
		p, err := synth.Plan(n, synth.Options{})
		if errors.As(err, new(*synth.Unschedulable)) {
			continue
		}
		if err := errors.Join(err, synth.Verify(n, p)); err != nil {
			t.Fatal(err)
		}
		newChecker(t, n, p).checkPlaces()
		if !inPriorityOrder(p) {
			reordered++
		}
	}
	if reordered == 0 {
		t.Error("no case left priority order")
	}
}

func TestTheEndNearerTheGatewayCoordinates(t *testing.T) {
	for _, kind := range traffics {
		n := loaded(t, site.Small, kind, 3)
		n = slowed(n, int(limit(n)/0.75))
		tree, p := n.Tree(), mustVerify(t, n, synth.Options{})
		c := newChecker(t, n, p)
		for _, e := range p.Entries {
			own, _ := tree.Depth(e.Coordinator)
			for _, s := range e.Service {
				for _, end := range c.link(s) {
					if depth, _ := tree.Depth(end); depth < own {
						t.Fatalf("%s: %s is nearer the gateway than the coordinator of %+v", kind, end, e)
					}
				}
			}
		}
	}
}

func TestControlFlowsDisturbNothing(t *testing.T) {
	n := loaded(t, site.Small, "MIX", 4)
	n = slowed(n, int(limit(n)/0.7))
	bare, tree := mustVerify(t, n, synth.Options{}), n.Tree()
	for _, node := range n.Nodes {
		if parent, ok := tree.Parent(node.Name); ok {
			n.Flows = append(n.Flows, synth.Flow{
				Name: "report/" + node.Name, From: node.Name, To: parent, Path: []string{node.Name, parent},
				Period: bare.Slots, Reliability: 0.9, Control: true,
			})
		}
	}
	for i, f := range mustVerify(t, n, synth.Options{}).Flows[:len(bare.Flows)] {
		if was := bare.Flows[i]; !reflect.DeepEqual(f.Path, was.Path) || f.Response != was.Response {
			t.Errorf("got %+v, and without reports %+v", f, was)
		}
	}
}

func TestDefaultRoutes(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*synth.Network)
		want   []string
	}{
		"better measured": {func(n *synth.Network) { n.Links[1].Quality, n.Links[3].Quality = 0.8, 0.95 }, []string{"x", "b", "gw"}},
		"below its floor": {func(n *synth.Network) { n.Links[1].Quality, n.Links[3].Quality = 0.6, 0.6 }, []string{"x", "d", "c", "gw"}},
		"low floors":      {func(n *synth.Network) { n.Links[1].MinQuality, n.Links[3].MinQuality = 0.2, 0.2 }, []string{"x", "d", "c", "gw"}},
		"batteries": {func(n *synth.Network) {
			n.Nodes = []synth.Node{{Name: "a", Battery: true}, {Name: "b", Battery: true}}
		}, []string{"x", "d", "c", "gw"}},
		"declared": {func(n *synth.Network) { n.Flows[0].Path = []string{"x", "d", "c", "gw"} }, []string{"x", "d", "c", "gw"}},
		"busy relay": {func(n *synth.Network) {
			n.Flows = append(n.Flows, synth.Flow{Name: "own", From: "a", To: "gw", Period: 200})
		}, []string{"x", "b", "gw"}},
	} {
		n := line("gw", "a", "x")
		n.Links = slices.Concat(n.Links, line("gw", "b", "x").Links, line("gw", "c", "d", "x").Links)
		n.Flows = []synth.Flow{{Name: "f", From: "x", To: "gw", Period: 100}}
		c.change(&n)
		if got := mustVerify(t, n, synth.Options{}).Flows[0].Path; !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
