package synth_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

// roughCase is a meshed site with flows of every kind, some of which can be bundled.
func roughCase(t *testing.T, seed uint64) (synth.Network, synth.Options) {
	r := rand.New(rand.NewPCG(seed, 14))
	n, err := site.Generate(site.Shape{Nodes: 8 + r.IntN(16), MeanDegree: 3.5 + 2*r.Float64()}, seed)
	if err != nil {
		t.Fatal(err)
	}
	n.Bundling = synth.Bundling(r.IntN(3))
	n.Channels = [][]synth.Channel{nil, nil, {11, 15, 20, 25, 26, 12}, {11, 15, 20}}[r.IntN(4)]
	for i := range n.Links {
		n.Links[i].MinQuality = []float64{0, 0, 0, 0.6, 0.9}[r.IntN(5)]
	}
	n.Nodes[r.IntN(len(n.Nodes))].Battery = r.IntN(2) == 0
	periods := [][]synth.Slots{{120}, {120, 240, 600}, {120, 6000}, {130, 170, 7001}}[r.IntN(4)]
	scattered, margin := r.IntN(3) == 0, r.IntN(3)
	for i := range 4 + r.IntN(22) {
		f := synth.Flow{
			Name: fmt.Sprint("f", i), From: n.Nodes[r.IntN(len(n.Nodes))].Name, To: n.Gateway, Period: periods[r.IntN(len(periods))],
			Payload: []int{2, 8, 8, 16, 36, 80}[r.IntN(6)], Reliability: []float64{0.8, 0.95, 0.99}[r.IntN(3)], AutoPhase: r.IntN(4) == 0, Margin: margin,
		}
		switch r.IntN(8) {
		case 0, 1, 2:
			f.From, f.To = f.To, f.From
		case 3:
			f.To = n.Nodes[r.IntN(len(n.Nodes))].Name
		case 4:
			l := n.Links[r.IntN(len(n.Links))]
			f.From, f.To, f.Path = l.A, l.B, []string{l.A, l.B}
		case 5:
			f.Deadline, f.Priority = f.Period*2/3, new(r.IntN(3))
		}
		if scattered {
			f.Phase = synth.Slots(r.IntN(int(f.Period)))
		}
		if f.From != f.To {
			n.Flows = append(n.Flows, f)
		}
	}
	return n.WithDefaults(), synth.Options{Cycles: n.Layerings(100, 1000)[0], Reserved: []synth.Reserved{{Slot: 7}, {Slot: 8}}}
}

func mustProtect(t *testing.T, n synth.Network, o synth.Options, plain, old *synth.Policy) *synth.Policy {
	t.Helper()
	p, err := synth.Protect(n, o, plain, old)
	if err == nil {
		err = errors.Join(synth.Verify(n, plain), synth.Verify(n, p), synth.Verify(n, p.Unrolled(n)))
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// forProtected runs a test on each of so many cases that fit, and fails if few of them have bundles or backups.
func forProtected(t *testing.T, cases uint64, test func(t *testing.T, n synth.Network, o synth.Options, plain, p *synth.Policy)) {
	var bundled, backed uint64
	for seed := range cases {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n, o := roughCase(t, seed)
			plain, err := synth.Plan(n, o)
			if errors.As(err, new(*synth.Unschedulable)) {
				return
			} else if err != nil {
				t.Fatal(err)
			}
			p := mustProtect(t, n, o, plain, nil)
			if p.Bundled() {
				bundled++
			}
			if len(p.Flat().Flows) > len(p.Flows) {
				backed++
			}
			test(t, n, o, plain, p)
		})
	}
	if bundled < cases/8 || backed < cases/2 {
		t.Errorf("of %d cases, %d have bundles and %d have backups", cases, bundled, backed)
	}
}

func TestABackupLowersNoBound(t *testing.T) {
	t.Parallel()
	forProtected(t, 120, func(t *testing.T, n synth.Network, o synth.Options, plain, p *synth.Policy) {
		n.NoBackup = true
		for i, f := range mustProtect(t, n, o, plain, nil).Flows {
			if f.Backup != nil || p.Flows[i].Bound < f.Bound-1e-9 {
				t.Errorf("with backups it is %+v, and without %+v", p.Flows[i], f)
			}
		}
		var read synth.Policy
		var file bytes.Buffer
		if err := errors.Join(json.NewEncoder(&file).Encode(p), json.Unmarshal(file.Bytes(), &read)); err != nil || !reflect.DeepEqual(read.Flows, p.Flows) {
			t.Errorf("its file reads back as other flows: %v", err)
		}
	})
}

func TestProtectedPoliciesCanBeAmended(t *testing.T) {
	t.Parallel()
	forProtected(t, 80, func(t *testing.T, n synth.Network, o synth.Options, _, p *synth.Policy) {
		same, err := synth.Amend(n, o, p)
		if err != nil {
			t.Fatal(err)
		}
		o.NoNewBackups = true
		if again := mustProtect(t, n, o, same, p); len(again.Flat().Flows) != len(p.Flat().Flows) {
			t.Errorf("with no change, %d flows and backups became %d", len(p.Flat().Flows), len(again.Flat().Flows))
		}
		o.NoNewBackups = false
		for round := range 3 {
			lost := p.Flows[round%len(p.Flows)].Path
			n.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool { return joins(synth.Part{A: l.A, B: l.B}, lost[0], lost[1]) })
			n.Flows = slices.Clone(n.Flows)
			n.Flows[round%len(n.Flows)].Payload = 30
			plain, err := synth.Amend(n, o, p)
			if err != nil {
				return
			}
			p = mustProtect(t, n, o, plain, p)
		}
	})
}

// joins reports whether an exchange between two nodes needs a part.
func joins(p synth.Part, a, b string) bool {
	return p.Node == a || p.Node == b || p == synth.Part{A: a, B: b} || p == synth.Part{A: b, B: a}
}

func floorsOf(n synth.Network) func(a, b string) float64 {
	floors := map[[2]string]float64{}
	for _, l := range n.Links {
		floors[[2]string{l.A, l.B}], floors[[2]string{l.B, l.A}] = n.Floor(l), n.Floor(l)
	}
	return func(a, b string) float64 { return floors[[2]string{a, b}] }
}

// below reports whether so few arrivals are most unlikely under a bound.
func (c tally) below(bound float64) bool {
	mean := c.released * (1 - bound)
	return c.released-c.arrived > mean+5*math.Sqrt(mean)+2
}

func TestDeliveryKeepsToTheBoundsThroughAnyOneLoss(t *testing.T) {
	t.Parallel()
	forProtected(t, 40, func(t *testing.T, n synth.Network, _ synth.Options, _, p *synth.Policy) {
		const slots = 60_000
		r, floors := rand.New(rand.NewPCG(1, 2)), floorsOf(n)
		parts := synth.PlannedFlow{Path: p.Flows[0].Path}.Unprotected(n.Gateway)
		for _, dead := range []synth.Part{{}, parts[0], parts[len(parts)-1]} {
			tallies := execute(p, r, slots, func(a, b string) float64 {
				if joins(dead, a, b) {
					return 0
				}
				return floors(a, b)
			})
			for _, f := range p.Flows {
				crosses := func(part synth.Part) bool {
					return part == dead || part == synth.Part{Node: dead.Node, A: dead.B, B: dead.A}
				}
				bound := f.Bound
				switch {
				case dead.Node == f.Path[0] || dead.Node == f.Path[len(f.Path)-1] || slices.ContainsFunc(f.SinglePoints, crosses):
					if bound = 0; tallies[f.Name].arrived > 0 {
						t.Errorf("%s got through without %v", f.Name, dead)
					}
				case slices.ContainsFunc(synth.PlannedFlow{Path: f.Path}.Unprotected(n.Gateway), crosses):
					bound = f.Backup.Bound
				}
				if tallies[f.Name].below(bound) {
					t.Errorf("without %v, %s has a bound of %g and gave %+v", dead, f.Name, bound, tallies[f.Name])
				}
			}
		}
	})
}

func TestASilentPeerStarvesItsListOnlyWithoutPatience(t *testing.T) {
	n := star(55, 0.7)
	plain := mustVerify(t, n, synth.Options{})
	dead := synth.Part{Node: plain.Flows[3].Path[0]}
	starved := func(p *synth.Policy) (count int) {
		tallies := execute(p, rand.New(rand.NewPCG(1, 2)), 100_000, func(a, b string) float64 {
			if joins(dead, a, b) {
				return 0
			}
			return 0.7
		})
		for _, f := range p.Flows {
			if f.Path[0] != dead.Node && tallies[f.Name].below(f.Bound) {
				count++
			}
		}
		return count
	}
	if without, with := starved(plain), starved(mustProtect(t, n, synth.Options{}, plain, nil)); without == 0 || with > 0 {
		t.Errorf("%d flows fell below their bounds without patience, and %d with it", without, with)
	}
}

func TestBoundsAllowForAShortPatience(t *testing.T) {
	n := star(55, 0.7)
	p := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), nil)
	for i := range p.Flows {
		p.Flows[i].Patience = []int{2}
	}
	wantViolation(t, synth.Verify(n, p), "below the target")
	tallies, lost := execute(p, rand.New(rand.NewPCG(1, 2)), 200_000, floorsOf(n)), false
	for i, bound := range p.Bounds(floorsOf(n)) {
		f := p.Flows[i]
		if lost = lost || tallies[f.Name].below(f.Bound); tallies[f.Name].below(bound) {
			t.Errorf("%s has a bound of %g and gave %+v", f.Name, bound, tallies[f.Name])
		}
	}
	if !lost {
		t.Error("going to the back so soon cost no flow anything")
	}
}

func linked(pairs ...string) (links []synth.Link) {
	for _, pair := range pairs {
		links = append(links, synth.Link{A: pair[:1], B: pair[1:]})
	}
	return links
}

func TestARouteLeavesAWayForItsBackup(t *testing.T) {
	// The shortest route, s a b g, cuts across both of the separate ones.
	n := synth.Network{Gateway: "g", Links: linked("sa", "ab", "bg", "sc", "cd", "db", "ae", "ef", "fg"), Flows: []synth.Flow{{Name: "f", From: "s", To: "g", Period: 100}}}
	if f := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), nil).Flows[0]; f.SurvivingBound < 0.99 || f.SinglePoints != nil {
		t.Errorf("it is %+v, with the backup %+v", f, f.Backup)
	}
}

func TestWhatTwoRoutesMustShareIsNamed(t *testing.T) {
	n := synth.Network{Gateway: "g", Links: linked("sa", "sb", "ac", "bc", "cg", "tg"), Flows: []synth.Flow{
		{Name: "partly", From: "s", To: "g", Period: 100}, {Name: "not", From: "g", To: "t", Period: 200},
	}}
	flows := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), nil).Flows
	if f := flows[0]; f.Backup == nil || f.SurvivingBound != 0 || !slices.Equal(f.SinglePoints, []synth.Part{{Node: "c"}, {A: "c", B: "g"}}) {
		t.Errorf("it is %+v", f)
	}
	if f := flows[1]; f.Backup != nil || !slices.Equal(f.SinglePoints, []synth.Part{{A: "g", B: "t"}}) {
		t.Errorf("it is %+v", f)
	}
}

func TestBackupsGoByPriorityAndPassNoBattery(t *testing.T) {
	n := synth.Network{Gateway: "g", Bundling: synth.BundlingOff, Links: linked("sg", "sa", "ag")}
	for i := range 30 {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "s", To: "g", Period: 100, Priority: new(-i)})
	}
	flows := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), nil).Flows
	count := slices.IndexFunc(flows, func(f synth.PlannedFlow) bool { return f.Backup == nil })
	if count < 5 || flows[0].Name != "f29" || slices.ContainsFunc(flows[count+3:], func(f synth.PlannedFlow) bool { return f.Backup != nil }) {
		t.Errorf("the first %d have backups, of %+v", count, flows)
	}
	n.Flows = n.Flows[:1]
	old := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), nil)
	n.Nodes = []synth.Node{{Name: "a", Battery: true}}
	if f := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), nil).Flows[0]; f.Backup != nil {
		t.Errorf("it has the backup %+v", f.Backup)
	}
	n.Links = append(n.Links, linked("sb", "bg")...)
	if f := mustProtect(t, n, synth.Options{}, mustVerify(t, n, synth.Options{}), old).Flows[0]; f.Backup == nil || f.Backup.Path[1] != "b" {
		t.Errorf("with a mains relay it has the backup %+v", f.Backup)
	}
}

func TestBundledBackupsOfOneTripCanBeUnrolled(t *testing.T) {
	n, o := synth.Network{Gateway: "g", Bundling: synth.BundlingOff, Links: linked("sg", "sa", "ag")}, synth.Options{Cycles: []synth.Slots{100}}
	for i := range 4 {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "s", To: "g", Period: 100 << (i % 2), Deadline: 100})
	}
	plain := mustVerify(t, n, o)
	n.Bundling = synth.BundlingOn
	if u := mustProtect(t, n, o, plain, nil).Unrolled(n); u.Format != synth.PolicyFormat || u.Flows[0].Backup.Bundles == nil {
		t.Errorf("it has format %d, and the backup %+v", u.Format, u.Flows[0].Backup)
	}
}

func TestASlowFlowMakesWayForAFastOnesBackup(t *testing.T) {
	n := synth.Network{Gateway: "g", Bundling: synth.BundlingOff, Links: linked("sg", "sa", "ag", "tg")}
	n.Flows = []synth.Flow{{Name: "fast", From: "s", To: "g", Period: 50}}
	for i := range 60 {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "t", To: "g", Period: 500})
	}
	for _, cycles := range [][]synth.Slots{{500}, {50, 500}} {
		o := synth.Options{Cycles: cycles}
		if f := mustProtect(t, n, o, mustVerify(t, n, o), nil).Flows[0]; f.SurvivingBound == 0 {
			t.Errorf("in cycles of %v it is %+v", cycles, f)
		}
	}
}
