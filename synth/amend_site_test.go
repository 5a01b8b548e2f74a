package synth_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// plant is a way to load a 41-node site with 30 packets a second.
type plant struct {
	kind             traffic
	equal, scattered bool
}

func plants() []plant {
	var all []plant
	for i := range 8 {
		all = append(all, plant{[]traffic{"COL", "MIX"}[i/4], i&2 == 0, i&1 == 1})
	}
	return all
}

// build has 50 flows in slots of 10 ms, and reserves one slot in 16.
func (p plant) build(tb testing.TB, seed uint64) (synth.Network, synth.Options) {
	n, r := slowed(loaded(tb, site.Small, p.kind, seed), 96), rand.New(rand.NewPCG(seed, 4))
	for i := range n.Flows {
		f := &n.Flows[i]
		if p.equal {
			f.Period = 160
		}
		if p.scattered {
			f.Phase = synth.Slots(r.IntN(int(f.Period)))
		}
	}
	o := synth.Options{Cycle: 960}
	for slot := synth.Slots(0); slot < o.Cycle; slot += 16 {
		o.Reserved = append(o.Reserved, synth.Reserved{Slot: slot, Kind: "flood"})
	}
	return n, o
}

// losses gives the network without each link, and each relay, that p's declared
// flows use. Flows that are cut off are dropped.
func losses(n synth.Network, p *synth.Policy) []synth.Network {
	var all []synth.Network
	seen := map[[2]string]bool{}
	lose := func(a, b string) {
		if key := [2]string{min(a, b), max(a, b)}; !seen[key] {
			seen[key] = true
			rest := n
			rest.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool {
				return (l.A == a || l.B == a) && (l.A == b || l.B == b)
			})
			all = append(all, reachable(rest))
		}
	}
	for _, f := range p.Flows {
		for h := 1; h < len(f.Path) && !f.Control; h++ {
			if lose(f.Path[h-1], f.Path[h]); h > 1 && f.Path[h-1] != n.Gateway {
				lose(f.Path[h-1], f.Path[h-1])
			}
		}
	}
	return all
}

// checkKept checks that every declared flow whose path survives is as it was,
// and that offsets change only for entries with a new neighbour in time.
func checkKept(tb testing.TB, n synth.Network, old, p *synth.Policy) {
	tb.Helper()
	tree, same, kept := n.Tree(), unmoved(old, p), map[string]bool{}
	for _, f := range old.Flows {
		_, declared := same[f.Name]
		if _, ok := tree.Route(synth.Flow{Path: f.Path}); ok && declared && !f.Control {
			if kept[f.Name] = true; !same[f.Name] {
				tb.Fatalf("%s moved without cause", f.Name)
			}
		}
	}
	if !reflect.DeepEqual(only(old, kept), only(p, kept)) {
		tb.Fatal("kept hops changed places")
	}
	was, is, crowd := neighbours(old), neighbours(p), map[synth.Slots]int{}
	for _, e := range p.Entries {
		crowd[e.Slot]++
	}
	for _, e := range p.Entries {
		at := placement{slot: e.Slot, coordinator: e.Coordinator}
		// In a slot with hardly a free offset, a new entry may need a kept one's.
		if kept[e.Service[0].Flow] && crowd[e.Slot] < 15 && was[at].slots == is[at].slots && was[at].offset != e.Offset {
			tb.Fatalf("%+v changed its offset without cause", e)
		}
	}
}

type surroundings struct {
	offset int
	slots  [2]synth.Slots
}

func neighbours(p *synth.Policy) map[placement]surroundings {
	own, all := map[string][]synth.Entry{}, map[placement]surroundings{}
	for _, e := range p.Entries {
		own[e.Coordinator] = append(own[e.Coordinator], e)
	}
	for name, entries := range own {
		for i, e := range entries {
			before, after := entries[(i+len(entries)-1)%len(entries)], entries[(i+1)%len(entries)]
			all[placement{slot: e.Slot, coordinator: name}] = surroundings{e.Offset, [2]synth.Slots{before.Slot, after.Slot}}
		}
	}
	return all
}

// survey counts how losses end.
type survey struct {
	amended, replanned, hopeless int
	amending, verifying          time.Duration
}

// try amends old to n, or else plans afresh. It returns nil if neither fits.
func (s *survey) try(tb testing.TB, n synth.Network, o synth.Options, old *synth.Policy) *synth.Policy {
	n = withReports(n, o.Cycle)
	start := time.Now()
	p, err := synth.Amend(n, o, old)
	if err != nil {
		if p, err = synth.Plan(n, o); err != nil {
			s.hopeless++
		} else {
			s.replanned++
		}
		return p
	}
	s.amended++
	s.amending += time.Since(start)
	start = time.Now()
	if err := synth.Verify(n, p); err != nil {
		tb.Fatal(err)
	}
	s.verifying += time.Since(start)
	checkKept(tb, n, old, p)
	return p
}

// Each link or relay comes back before the next is lost, but the policy goes on.
func TestASiteSurvivesOneLossAfterAnother(t *testing.T) {
	var s survey
	for i, kind := range plants() {
		n, o := kind.build(t, uint64(i))
		p, r := mustVerify(t, withReports(n, o.Cycle), o), rand.New(rand.NewPCG(uint64(i), 5))
		for range 6 {
			all := losses(n, p)
			if next := s.try(t, all[r.IntN(len(all))], o, p); next != nil {
				p = next
			}
		}
	}
	if s.amended < 44 {
		t.Errorf("too few were amended: %+v", s)
	}
}

// BenchmarkAmend loses each link and relay in use on two sites, one at a time.
// In a chain, 100 random losses each amend the policy that the last one left.
func BenchmarkAmend(b *testing.B) {
	for _, mode := range []string{"single", "chain"} {
		for _, kind := range plants() {
			b.Run(fmt.Sprintf("%s/%+v", mode, kind), func(b *testing.B) {
				var s survey
				for b.Loop() {
					s = survey{}
					for seed := range uint64(2) {
						s.run(b, kind, seed, mode == "chain")
					}
				}
				b.ReportMetric(float64(s.amended), "amended")
				b.ReportMetric(float64(s.replanned), "replanned")
				b.ReportMetric(float64(s.hopeless), "hopeless")
				b.ReportMetric(s.amending.Seconds()*1e3/float64(s.amended), "ms/amend")
				b.ReportMetric(s.verifying.Seconds()*1e3/float64(s.amended), "ms/verify")
			})
		}
	}
}

func (s *survey) run(b *testing.B, kind plant, seed uint64, chain bool) {
	n, o := kind.build(b, seed)
	p, r := mustVerify(b, withReports(n, o.Cycle), o), rand.New(rand.NewPCG(seed, 5))
	if !chain {
		for _, rest := range losses(n, p) {
			s.try(b, rest, o, p)
		}
		return
	}
	for range 50 {
		all := losses(n, p)
		if next := s.try(b, all[r.IntN(len(all))], o, p); next != nil {
			p = next
		}
	}
}
