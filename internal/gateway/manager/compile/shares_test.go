package compile

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// mixed is a random tree with periods from a second to a day, and a battery node for an odd seed.
func mixed(seed uint64) synth.Network {
	r := rand.New(rand.NewPCG(seed, 1))
	n := synth.Network{Gateway: "n0", Nodes: []synth.Node{{Name: "n0"}}}
	for c := range []int{2, 4, 16}[seed%3] {
		n.Channels = append(n.Channels, synth.Channel(11+c))
	}
	periods := []synth.Slots{100, 170, 400, 1600, 6000, 30_000, 360_000, 8_640_000}
	for i := 1; i <= 10; i++ {
		name, period := fmt.Sprint("n", i), periods[r.IntN(len(periods))]
		n.Nodes = append(n.Nodes, synth.Node{Name: name, Battery: seed%2 == 1 && i == 3})
		n.Links = append(n.Links, synth.Link{A: fmt.Sprint("n", r.IntN(min(i, 5))), B: name})
		f := synth.Flow{Name: name, From: name, To: "n0", Period: period, Phase: synth.Slots(r.IntN(int(period)))}
		if i%4 == 0 {
			f.From, f.To = f.To, f.From
		}
		n.Flows = append(n.Flows, f)
	}
	return n.WithDefaults()
}

var mixedDrafts = sync.OnceValues(func() (drafts []*Draft, err error) {
	for seed := range uint64(6) {
		d, err := PreviewDraft(mixed(seed), synth.Options{})
		if err != nil {
			return nil, fmt.Errorf("seed %d: %w", seed, err)
		}
		drafts = append(drafts, d)
	}
	return drafts, nil
})

// eachMixed runs a test on drafts that it must not change, some of which are layered.
func eachMixed(t *testing.T, test func(*testing.T, *Directory, *Draft)) {
	t.Helper()
	drafts, err := mixedDrafts()
	if err != nil || !slices.ContainsFunc(drafts, func(d *Draft) bool { return len(d.Plan.Layers) > 0 }) {
		t.Fatalf("there is no layered draft: %v", err)
	}
	for seed, d := range drafts {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { test(t, directoryOf(t, mixed(uint64(seed))), d) })
	}
}

// commonCycle is the slots after which every layer, and the slots for alarms, repeat.
func commonCycle(p *synth.Policy) int {
	common := policy.SpareEvery
	for _, l := range p.AllLayers() {
		common *= int(l.Slots) / arith.GCD(common, int(l.Slots))
	}
	return common
}

// duty is a node's part in a slot, and leg one hop in it.
type (
	duty struct {
		node, coordinator frame.Addr
		slot, offset      int
	}
	leg struct {
		from, to  frame.Addr
		flow      frame.FlowID
		trip, hop int
	}
)

// dutiesOfPlan has the legs of a coordinator in the order of its list.
func dutiesOfPlan(dir *Directory, p *synth.Policy) map[duty][]leg {
	duties, common := map[duty][]leg{}, commonCycle(p)
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			for _, s := range e.Service {
				f := p.Flows[slices.IndexFunc(p.Flows, func(f synth.PlannedFlow) bool { return f.Name == s.Flow })]
				one := leg{dir.Addr(f.Path[s.Hop]), dir.Addr(f.Path[s.Hop+1]), dir.FlowID(f.Name), s.Instance, s.Hop}
				if f.Control {
					one.flow = reportID(dir.Addr(f.Path[0]))
				}
				for slot := int(e.Slot); slot < common; slot += int(l.Slots) {
					for _, node := range []frame.Addr{one.from, one.to} {
						at := duty{node, dir.Addr(e.Coordinator), slot, e.Offset}
						duties[at] = append(duties[at], one)
					}
				}
			}
		}
	}
	return duties
}

func addDutiesOfShare(t *testing.T, duties map[duty][]leg, s *share.Share, common int) {
	t.Helper()
	ranks := map[duty]map[leg]int{}
	for _, v := range s.Visits {
		runs, err := v.DecodeRuns(s.Layout.Cycle)
		if err != nil {
			t.Fatal(err)
		}
		cycle := int(v.Trips(s.Layout.Cycle).Cycle)
		for _, r := range runs {
			coordinator, _ := v.Ends(r.Hop)
			one := leg{v.Path[r.Hop], v.Path[r.Hop+1], v.ID, r.Instance, int(v.FirstHop) + r.Hop}
			for first := range r.Slots() {
				for slot := first % cycle; slot < common; slot += cycle {
					at := duty{s.Self.Addr, coordinator, slot, int(r.Offset)}
					if duties[at] = append(duties[at], one); ranks[at] == nil {
						ranks[at] = map[leg]int{}
					}
					ranks[at][one] = r.Rank
				}
			}
		}
	}
	for at, rank := range ranks {
		slices.SortFunc(duties[at], func(a, b leg) int { return rank[a] - rank[b] })
	}
}

func TestSharesRunExactlyThePlan(t *testing.T) {
	eachMixed(t, func(t *testing.T, dir *Directory, d *Draft) {
		if err := synth.Verify(d.Network, d.Plan); err != nil {
			t.Fatal(err)
		}
		got, want, common := map[duty][]leg{}, dutiesOfPlan(dir, d.Plan), commonCycle(d.Plan)
		gateway, err := share.Cut(d.Wire, func(a frame.Addr) bool { return a == frame.Gateway })
		if err != nil {
			t.Fatal(err)
		}
		addDutiesOfShare(t, got, gateway[frame.Gateway], common)
		for _, encoded := range d.Shares {
			s, err := share.Decode(encoded)
			if err != nil {
				t.Fatal(err)
			}
			addDutiesOfShare(t, got, s, common)
		}
		for at, legs := range want {
			// Only a coordinator knows the order.
			if !slices.Equal(got[at], legs) && (at.node == at.coordinator || len(got[at]) != len(legs) || slices.ContainsFunc(legs, func(l leg) bool { return !slices.Contains(got[at], l) })) {
				t.Fatalf("%+v: the share has %+v, and the plan %+v", at, got[at], legs)
			}
		}
		if len(got) != len(want) {
			t.Errorf("the shares have %d duties, and the plan %d", len(got), len(want))
		}
	})
}

func TestNoEntryIsInAControlSlotOrAnInboxThatIsSpare(t *testing.T) {
	check := func(t *testing.T, dir *Directory, d *Draft) {
		w := d.Wire
		for at := range dutiesOfPlan(dir, d.Plan) {
			asn := slotclock.ASN(at.slot)
			inbox := slices.ContainsFunc(w.Nodes, func(n policy.Node) bool { return int(w.Sharing.Inbox(n.Addr, len(w.Channels))) == at.offset })
			if w.Layout.Place(asn) >= 0 || inbox && w.Sharing.SpareAt(w.Layout, asn) {
				t.Fatalf("%+v under %+v and %+v", at, w.Layout, w.Sharing)
			}
		}
	}
	eachMixed(t, func(t *testing.T, dir *Directory, d *Draft) {
		check(t, dir, d)
		n := d.Network
		n.Flows = slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool { return f.Control })
		n.Flows = append(n.Flows, synth.Flow{Name: "new", From: "n10", To: "n9", Period: n.Flows[0].Period})
		n = n.WithDefaults()
		dir = directoryOf(t, n)
		for _, plan := range []func(Request) (*Draft, error){dir.Running, dir.Forming} {
			next, err := plan(Request{Network: n, Old: d})
			if err != nil {
				t.Fatal(err)
			}
			check(t, dir, next)
		}
	})
}

// walkAlarm follows an alarm from the end of a slot. It crosses each hop at its last repeat.
func walkAlarm(w *policy.Policy, busy map[frame.Addr][]bool, node policy.Node, raised int) (slots int) {
	asn, common := raised, len(busy[frame.Gateway])
	for ; node.Addr != frame.Gateway; node, _ = w.Node(node.Parent) {
		own, parents := busy[node.Addr], busy[node.Parent]
		for left := w.Repeats; left > 0; {
			asn += policy.SpareEvery - asn%policy.SpareEvery
			if !own[asn%common] && !parents[asn%common] && w.Sharing.SpareAt(w.Layout, slotclock.ASN(asn)) {
				left--
			}
		}
	}
	return asn + 1 - raised
}

func TestAlarmBoundsAreThoseOfAWalk(t *testing.T) {
	bounded := 0
	eachMixed(t, func(t *testing.T, dir *Directory, d *Draft) {
		w, common, busy := d.Wire, commonCycle(d.Plan), map[frame.Addr][]bool{}
		for _, node := range w.Nodes {
			busy[node.Addr] = make([]bool, common)
		}
		for at := range dutiesOfPlan(dir, d.Plan) {
			busy[at.node][at.slot] = true
		}
		for i, node := range w.Nodes {
			bound, longest := int(d.Plan.Nodes[i].Alarm), 0
			if parent, _ := w.Node(node.Parent); parent.Sleeps && bound > 0 {
				t.Errorf("%+v has a bound, behind a node that sleeps", node)
			}
			for raised := 0; raised < common && bound > 0; raised += policy.SpareEvery {
				longest = max(longest, walkAlarm(w, busy, node, raised))
			}
			if bounded += min(bound, 1); bound != longest {
				t.Errorf("%+v has a bound of %d slots, and an alarm can take %d", node, bound, longest)
			}
		}
	})
	if bounded == 0 {
		t.Error("no node has a bound")
	}
}

func TestASavedDraftComesBackTheSame(t *testing.T) {
	eachMixed(t, func(t *testing.T, dir *Directory, d *Draft) {
		numbered, wire := *d, *d.Wire
		numbered.Wire, wire.Version = &wire, 7
		saved, err := numbered.Save()
		if err != nil {
			t.Fatal(err)
		}
		got, err := saved.Restore(dir)
		if err != nil {
			t.Fatal(err)
		}
		if got.Wire.Version != 7 || !got.Wire.Equal(d.Wire) || got.borrows != d.borrows || !reflect.DeepEqual(got.Shares, d.Shares) || !reflect.DeepEqual(got.Costs, d.Costs) {
			t.Errorf("got %+v, want %+v", got, d)
		}
	})
}
