package synth_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// handMade is a sound policy that no planner made. Flow "up" is pulled from b
// to the gateway and wraps round the cycle, and "down" is pushed to c.
func handMade() (*synth.Network, *synth.Policy) {
	n := line("gw", "a", "b")
	n.Links = append(n.Links, synth.Link{A: "gw", B: "c"}, synth.Link{A: "a", B: "c"})
	n.Channels, n.MinLinkQuality = []synth.Channel{11, 12, 13, 14}, 0.9
	n.Flows = []synth.Flow{
		{Name: "up", From: "b", To: "gw", Period: 10, Phase: 9, Deadline: 6, Reliability: 0.95},
		{Name: "down", From: "gw", To: "c", Period: 10, Reliability: 0.95},
	}
	up0, up1, down := synth.Service{Flow: "up"}, synth.Service{Flow: "up", Hop: 1}, synth.Service{Flow: "down"}
	return &n, &synth.Policy{
		Format: 1, Slots: 10, Reserved: []synth.Reserved{{Slot: 5, Kind: "flood"}},
		Flows: []synth.PlannedFlow{
			// The second hop has a second try only if "down" is done by slot 2.
			{Name: "up", Path: []string{"b", "a", "gw"}, Period: 10, Phase: 9, Deadline: 6, Bound: 0.99 * (0.9 + 0.1*0.9*0.9), Response: 4},
			{Name: "down", Path: []string{"gw", "c"}, Period: 10, Deadline: 10, Bound: 0.99, Response: 3},
		},
		Entries: []synth.Entry{
			{Slot: 0, Offset: 0, Coordinator: "a", Service: []synth.Service{up0}},
			{Slot: 0, Offset: 1, Coordinator: "gw", Service: []synth.Service{down}},
			{Slot: 1, Offset: 1, Coordinator: "gw", Service: []synth.Service{up1, down}},
			{Slot: 2, Offset: 3, Coordinator: "gw", Service: []synth.Service{down, up1}},
			{Slot: 9, Offset: 0, Coordinator: "a", Service: []synth.Service{up0}},
		},
	}
}

func wantViolation(t *testing.T, err error, want string) {
	t.Helper()
	if !errors.As(err, new(*synth.Unsound)) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v\nwant %s", err, want)
	}
}

func TestVerifyFindsDamage(t *testing.T) {
	type (
		N = *synth.Network
		P = *synth.Policy
	)
	if n, p := handMade(); synth.Verify(*n, p) != nil {
		t.Fatal(synth.Verify(*n, p))
	}
	for want, damage := range map[string]func(N, P){
		`format 3 is unknown`:                                     func(_ N, p P) { p.Format = 3 },
		`a cycle of 0 slots`:                                      func(_ N, p P) { p.Slots = 0 },
		`does not divide the cycle of 15`:                         func(_ N, p P) { p.Slots = 15 },
		`flow "down": the policy leaves it out`:                   func(_ N, p P) { p.Flows = p.Flows[:1] },
		`flow "up": the policy lists it twice`:                    func(_ N, p P) { p.Flows = append(p.Flows, p.Flows[0]) },
		`flow "down": the network does not declare`:               func(n N, _ P) { n.Flows = n.Flows[:1] },
		`flow "up": its period is 0 slots`:                        func(_ N, p P) { p.Flows[0].Period = 0 },
		`flow "up": its phase is 8 slots`:                         func(_ N, p P) { p.Flows[0].Phase = 8 },
		`flow "up": its deadline is 7 slots`:                      func(_ N, p P) { p.Flows[0].Deadline = 7 },
		`flow "up": control is true`:                              func(_ N, p P) { p.Flows[0].Control = true },
		`flow "up": its path has no hop`:                          func(_ N, p P) { p.Flows[0].Path = nil },
		`flow "up": its path must run from "b" to "gw"`:           func(_ N, p P) { p.Flows[0].Path[0] = "c" },
		`flow "up": hop 0: no link joins "b" and "c"`:             func(_ N, p P) { p.Flows[0].Path[1] = "c" },
		`flow "down": its path is not the declared one`:           func(n N, _ P) { n.Flows[1].Path = []string{"gw", "a", "c"} },
		`flow "up": its path does not pass through gateway "c"`:   func(n N, _ P) { n.Gateway = "c" },
		`was measured at 0.5, below its floor`:                    func(n N, _ P) { n.Links[2].Quality = 0.5 },
		`slot 10: it is reserved, but is outside`:                 func(_ N, p P) { p.Reserved[0].Slot = 10 },
		`slot 5: it is reserved twice`:                            func(_ N, p P) { p.Reserved = append(p.Reserved, p.Reserved[0]) },
		`slot 1, node "gw": it coordinates an entry in a reserve`: func(_ N, p P) { p.Reserved[0].Slot = 1 },
		`slot -1, node "a": its entry is outside`:                 func(_ N, p P) { p.Entries[0].Slot = -1 },
		`its entry is out of order`:                               func(_ N, p P) { slices.Reverse(p.Entries) },
		`slot 0, node "a": offset 4 is out of range`:              func(_ N, p P) { p.Entries[0].Offset = 4 },
		`slot 0, node "gw": it shares offset 0 with "a"`:          func(_ N, p P) { p.Entries[1].Offset = 0 },
		`slot 1, node "gw": it repeats the channel`:               func(_ N, p P) { p.Entries[2].Offset = 0 },
		`slot 0, node "a": it repeats the channel of its entry`:   func(_ N, p P) { p.Entries[4].Offset = 1 },
		`slot 1, node "gw": its service list is empty`:            func(_ N, p P) { p.Entries[2].Service = nil },
		`slot 0, flow "x": a list names it`:                       func(_ N, p P) { p.Entries[0].Service[0].Flow = "x" },
		`slot 0, flow "up": it has no instance 1`:                 func(_ N, p P) { p.Entries[0].Service[0].Instance = 1 },
		`slot 0, flow "up": it has no hop -1`:                     func(_ N, p P) { p.Entries[0].Service[0].Hop = -1 },
		`one list has hop 1 of instance 0 twice`:                  func(_ N, p P) { p.Entries[2].Service[1] = p.Entries[2].Service[0] },
		`coordinator "c" is at neither end of hop 0`:              func(_ N, p P) { p.Entries[0].Coordinator = "c" },
		`slot 9, flow "up": hop 0 has two coordinators`:           func(_ N, p P) { p.Entries[4].Coordinator = "b" },
		`slot 1, node "a": it is in two entries`:                  func(_ N, p P) { p.Entries[0].Slot = 1 },
		`slot 1, node "gw": it is in two entries`:                 func(_ N, p P) { p.Entries[3].Slot = 1 },
		`slot 1, node "c": it runs on a battery`:                  func(n N, _ P) { n.Nodes = []synth.Node{{Name: "c", Battery: true}} },
		`slot 2, node "gw": it runs on a battery`:                 func(n N, _ P) { n.Nodes = []synth.Node{{Name: "gw", Battery: true}} },
		`slot 1, flow "up": hop 1 of instance 0 starts before`:    func(_ N, p P) { p.Entries[4].Slot = 3 },
		`slot 6, flow "up": instance 0 is served 8 slots after`:   func(_ N, p P) { p.Entries[3].Slot = 6 },
		`flow "up": hop 0 of instance 0 has no entry`:             func(_ N, p P) { p.Entries = p.Entries[1:4] },
		`flow "up": its response time is 4 slots`:                 func(_ N, p P) { p.Flows[0].Response = 3 },
		`flow "up": instance 0 has a bound of 0.8829, below`:      func(_ N, p P) { p.Entries = p.Entries[:4] },
		`flow "down": instance 0 has a bound of 0.75, below`:      func(n N, _ P) { n.Links[2].MinQuality = 0.5 },
		`a bound of 0.99, below the target of 0.9999`:             func(n N, _ P) { n.Flows[1].Reliability = 0.9999 },
		`a bound of 0.97119, and the policy claims`:               func(_ N, p P) { p.Flows[0].Bound += 1e-9 },
		`the policy claims a bound of 0.5, below`:                 func(_ N, p P) { p.Flows[0].Bound = 0.5 },
		`the policy claims a bound of NaN`:                        func(_ N, p P) { p.Flows[0].Bound = math.NaN() },
	} {
		n, p := handMade()
		damage(n, p)
		wantViolation(t, synth.Verify(*n, p), want)
	}
}

func TestVerifyHoldsUndeclaredControlFlowsToTheirClaims(t *testing.T) {
	n, p := handMade()
	n.Flows, p.Flows[1].Control = n.Flows[:1], true
	if err := synth.Verify(*n, p); err != nil {
		t.Fatal(err)
	}
	p.Flows[1].Bound = 0.9999
	wantViolation(t, synth.Verify(*n, p), `flow "down": instance 0 has a bound of`)
}

func TestVerifyCountsViolationsPastItsCap(t *testing.T) {
	u, ok := errors.AsType[*synth.Unsound](synth.Verify(star(130, 0.7), &synth.Policy{Format: 1, Slots: 100}))
	if !ok || len(u.Violations) != 100 || u.More != 30 {
		t.Fatal(u)
	}
}

// The dense chain in delivery_test.go is a second opinion: Verify must accept
// its figure and refuse anything higher, however the lists are ordered.
func TestVerifyAgreesWithTheDenseChain(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	forPolicies(t, 100, func(t *testing.T, n synth.Network, _ synth.Options, p *synth.Policy) {
		for _, e := range p.Entries {
			r.Shuffle(len(e.Service), func(i, j int) { e.Service[i], e.Service[j] = e.Service[j], e.Service[i] })
		}
		for i := range n.Flows {
			n.Flows[i].Reliability = 1e-15
		}
		exact := newChecker(t, n, p).exactDelivery()
		for i, f := range p.Flows {
			p.Flows[i].Bound = exact[f.Name]
		}
		if err := synth.Verify(n, p); err != nil {
			t.Fatal(err)
		}
		for i := range p.Flows {
			p.Flows[i].Bound += 1e-9
		}
		if u, ok := errors.AsType[*synth.Unsound](synth.Verify(n, p)); !ok || len(u.Violations) != len(p.Flows) {
			t.Fatalf("every claim is too high, and got %v", u)
		}
	})
}

// tangle serves a star's flows for some slots, each list being the next few
// flows round the star.
func tangle(flows, list int, slots synth.Slots, claim float64) (synth.Network, *synth.Policy) {
	n, p := star(flows, 0.5), &synth.Policy{Format: 1, Slots: slots}
	n.Channels = []synth.Channel{11}
	for i, f := range n.Flows {
		n.Flows[i].Period, n.Flows[i].Reliability = slots, claim
		p.Flows = append(p.Flows, synth.PlannedFlow{Name: f.Name, Path: []string{f.From, f.To}, Period: slots, Deadline: slots, Bound: claim})
	}
	for slot := range slots {
		e := synth.Entry{Slot: slot, Coordinator: "gw"}
		for k := range list {
			f := &p.Flows[(int(slot)+k)%flows]
			e.Service, f.Response = append(e.Service, synth.Service{Flow: f.Name}), slot+1
		}
		p.Entries = append(p.Entries, e)
	}
	return n, p
}

func TestVerifySurvivesStateExplosion(t *testing.T) {
	// Hops that never share a list are followed one by one.
	if err := synth.Verify(tangle(200, 1, 400, 0.75)); err != nil {
		t.Error(err)
	}
	wantViolation(t, synth.Verify(tangle(70, 2, 140, 0.5)), `slot 63, node "gw": too much to check`)
	// Of 2^40 states few can be kept, which still proves a modest claim.
	if err := synth.Verify(tangle(40, 2, 80, 0.4)); err != nil {
		t.Error(err)
	}
	wantViolation(t, synth.Verify(tangle(40, 2, 80, 0.99)), "too many states to follow exactly")
}

func BenchmarkVerify(b *testing.B) {
	run := func(name string, n synth.Network, p *synth.Policy, sound bool) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := synth.Verify(n, p); (err == nil) != sound {
					b.Fatal(err)
				}
			}
		})
	}
	for _, n := range []synth.Network{collection(1, 85, 50, 200), collection(1, 850, 500, 2000)} {
		p, err := synth.Plan(n, synth.Options{})
		if err != nil {
			b.Fatal(err)
		}
		run(fmt.Sprintf("%d nodes %d flows", len(n.Links)+1, len(n.Flows)), n, p, true)
	}
	n, p := tangle(60, 2, synth.MaxCycle, 0.5)
	for i := range n.Links {
		n.Links[i].MinQuality = 0.001
	}
	run("refusal", n, p, false)
}
