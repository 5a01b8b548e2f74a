package rollout_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Flows come from leaf by way of relay, and from busy. None relies on idle.
const relay, leaf, idle, busy frame.Addr = 1, 2, 3, 4

type member struct {
	name         string
	lost, cutOff bool
	// keyless has never been admitted, unsent waits for its accept, and noWay cannot be reached by post.
	keyless, unsent, noWay bool
	// It has all of the policies in whole, and a part of excerpt.
	whole   []frame.Version
	excerpt frame.Version
	// keptAt is when it was last said to keep its share.
	keptAt slotclock.ASN
}

func (m *member) Joined() bool                    { return !m.lost }
func (m *member) Present() bool                   { return !m.lost }
func (m *member) Holds(v frame.Version) bool      { return m.excerpt == v || m.HoldsWhole(v) }
func (m *member) HoldsWhole(v frame.Version) bool { return slices.Contains(m.whole, v) }
func (m *member) Called() string                  { return m.name }
func (m *member) HasKey() bool                    { return !m.keyless }
func (m *member) Listens() bool                   { return !m.unsent }

func (m *member) Keep(v frame.Version, asn slotclock.ASN) {
	m.whole, m.keptAt = append(m.whole, v), asn
}

// rig is a roller whose members all have its first policy.
type rig struct {
	*rollout.Roller
	t       *testing.T
	members []member
	orders  []mesh.Order
}

// newRig returns one of protocol 1.
func newRig(t *testing.T) *rig {
	t.Helper()
	return rigOf(t, draft(t, nil, 0))
}

// rigOf takes a draft whose nodes are declared in order of address.
func rigOf(t *testing.T, first *compile.Draft) *rig {
	t.Helper()
	r := &rig{t: t}
	for _, n := range first.Network.Nodes {
		r.members = append(r.members, member{name: n.Name, whole: []frame.Version{1}})
	}
	way := func(a frame.Addr) (mail.Way, bool) { return mail.Way{mail.Stop(a)}, !r.members[a].noWay }
	var err error
	r.Roller, err = rollout.New(rollout.Config{
		Clock:  &meshtime.Clock{Now: 1000, Slot: 10 * time.Millisecond, Round: first.Wire.Layout.Round(), Pace: 1},
		Order:  func(o mesh.Order) { r.orders = append(r.orders, o) },
		Member: func(a frame.Addr) rollout.Member { return &r.members[a] },
		CutOff: func(a frame.Addr) bool { return r.members[a].cutOff },
		Ways:   func() func(frame.Addr) (mail.Way, bool) { return way },
	}, first)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// site has leaf's flow at a phase.
func site(phase synth.Slots) synth.Network {
	n := synth.Network{
		Gateway: "gw", NoMargin: true,
		Nodes: []synth.Node{{Name: "gw"}, {Name: "relay"}, {Name: "leaf"}, {Name: "idle"}, {Name: "busy"}},
		Links: []synth.Link{{A: "gw", B: "relay"}, {A: "relay", B: "leaf"}, {A: "gw", B: "idle"}, {A: "gw", B: "busy"}},
		Flows: []synth.Flow{{Name: "moved", From: "leaf", To: "gw", Period: 400, Phase: phase}},
	}
	for i := range 30 {
		n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: "busy", To: "gw", Period: 400})
	}
	return n
}

// draft plans the site under protocol 1. It keeps what it can of an old draft.
func draft(t *testing.T, old *compile.Draft, phase synth.Slots) *compile.Draft {
	t.Helper()
	return planned(t, compile.Request{Network: site(phase), Old: old, Whole: true})
}

func planned(t *testing.T, r compile.Request) *compile.Draft {
	t.Helper()
	r.Network = r.Network.WithDefaults()
	dir, err := compile.NewDirectory(r.Network)
	if err != nil {
		t.Fatal(err)
	}
	d, err := dir.Running(r)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// start begins to roll out a policy that moves leaf's flow.
func (r *rig) start(haste rollout.Haste) {
	r.t.Helper()
	if err := r.Start(draft(r.t, r.Active.Draft, 200), haste); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) confirm(v frame.Version, addrs ...frame.Addr) {
	for _, a := range addrs {
		r.members[a].whole = append(r.members[a].whole, v)
	}
}

// run advances for a time, or until the switch is ordered. It returns how long that took.
func (r *rig) run(limit time.Duration) time.Duration {
	start := r.Clock.Now
	for r.Advance(); !r.Ordered && r.Clock.Since(start) < limit; r.Advance() {
		r.Clock.Now += 10
	}
	return r.Clock.Since(start)
}

func (r *rig) last() mesh.Order {
	r.t.Helper()
	if len(r.orders) == 0 {
		r.t.Fatal("nothing was ordered")
	}
	return r.orders[len(r.orders)-1]
}

// received returns what a node with a base policy, or none, makes of a flood. It is nil if that is nothing.
func received(o mesh.Order, base *policy.Policy) *policy.Policy {
	var d fountain.Decoder
	for i := 0; o.Transfer != nil && i < 2*o.Transfer.Blocks()+20; i++ {
		if message, _ := d.Add(o.Transfer.Append(nil, o.Fragment+uint16(i))); message != nil {
			p, _ := policy.Decode(message, base)
			return p
		}
	}
	return nil
}

func TestAnUnsoundPolicyIsNeverFlooded(t *testing.T) {
	for _, c := range []struct {
		name string
		give func(*rig, *compile.Draft) error
	}{
		{"New", func(r *rig, d *compile.Draft) error { _, err := rollout.New(r.Config, d); return err }},
		{"Start", func(r *rig, d *compile.Draft) error { return r.Start(d, rollout.Orderly) }},
		{"Start in haste", func(r *rig, d *compile.Draft) error { return r.Start(d, rollout.Immediate) }},
		{"Replace", func(r *rig, d *compile.Draft) error { return r.Replace(d) }},
	} {
		r, d := newRig(t), draft(t, nil, 0)
		d.Plan.Entries = d.Plan.Entries[1:]
		if err := c.give(r, d); !errors.As(err, new(*synth.Unsound)) {
			t.Errorf("%s: a policy short of an entry gave %v", c.name, err)
		}
		if r.run(time.Minute); len(r.orders) > 0 || r.Next != nil || r.Active.Draft == d {
			t.Errorf("%s: the orders are %+v", c.name, r.orders)
		}
	}
}

func TestADroppedPolicyLeavesTheAirAndItsVersionIsNotGivenAgain(t *testing.T) {
	r := newRig(t)
	r.start(rollout.Orderly)
	if r.Advance(); r.last().Transfer == nil {
		t.Fatal("it was not flooded")
	}
	r.Drop()
	r.orders = nil
	r.confirm(2, relay, leaf, idle, busy)
	if r.run(time.Minute); len(r.orders) != 1 || r.last().Kind != mesh.Flood || r.last().Transfer != nil || r.Active.Wire.Version != 1 {
		t.Errorf("the orders are %+v", r.orders)
	}
	r.start(rollout.Orderly)
	if r.Advance(); r.Next.Wire.Version != 3 || r.Ordered {
		t.Errorf("the next policy is version %d, ordered %v", r.Next.Wire.Version, r.Ordered)
	}
}

func TestWhomASwitchWaitsFor(t *testing.T) {
	const patience = 8 * time.Second
	for _, c := range []struct {
		name    string
		haste   rollout.Haste
		lacking frame.Addr
		is      member
		// floods is the least number of transfers before the switch, which is ordered in a range of times.
		floods      int
		least, most time.Duration
	}{
		{"all have it", rollout.Orderly, frame.Gateway, member{}, 0, 0, 0},
		{"a lost node", rollout.Orderly, leaf, member{lost: true}, 0, 0, 0},
		{"a node that is cut off", rollout.Orderly, leaf, member{cutOff: true}, 1, time.Second, patience},
		{"a node without flows", rollout.Orderly, idle, member{}, 2, patience, 2 * patience},
		{"a relay", rollout.Orderly, relay, member{}, 4, 2 * patience, time.Minute},
		{"a relay, when announced", rollout.Announced, relay, member{}, 1, 0, 0},
		{"a relay, when immediate", rollout.Immediate, relay, member{}, 1, 0, 0},
	} {
		r := newRig(t)
		r.start(c.haste)
		r.confirm(2, relay, leaf, idle, busy)
		r.members[c.lacking] = c.is
		r.confirm(1, c.lacking)
		if took := r.run(2 * time.Minute); took < c.least || took > c.most || len(r.orders) <= c.floods || r.last().Kind != mesh.Switch {
			t.Errorf("%s: %d orders in %v", c.name, len(r.orders), took)
		}
	}
}

func TestASwitchWaitsOutTheLeasesAndThePacketsUnderWay(t *testing.T) {
	r := newRig(t)
	old, next := r.Active, draft(t, r.Active.Draft, 200)
	for now := slotclock.ASN(1000); now < 1400; now += 3 {
		r.Clock.Now, r.Ordered = now, false
		if err := r.Start(next, rollout.Announced); err != nil {
			t.Fatal(err)
		}
		r.Advance()
		o, leaseEnds := r.last(), now+slotclock.ASN(old.Wire.Layout.Lease())
		if o.Kind != mesh.Switch || o.BreakLeases || o.At <= leaseEnds || o.At > leaseEnds+420 || o.At >= old.Wire.Layout.Window(o.At) {
			t.Errorf("in slot %d the order is %+v", now, o)
		}
		for _, f := range slices.Concat(old.Plan.Flows, next.Plan.Flows) {
			if age := (synth.Slots(o.At) - f.Phase) % f.Period; f.Name == "moved" && age > 0 && age < f.Response {
				t.Errorf("a switch in slot %d cuts a packet off after %d of %d slots", o.At, age, f.Response)
			}
		}
	}
}

func TestASwitchIsOrderedOnce(t *testing.T) {
	for _, haste := range []rollout.Haste{rollout.Orderly, rollout.Announced, rollout.Immediate} {
		r := newRig(t)
		r.start(haste)
		r.confirm(2, relay, leaf, idle, busy)
		next := r.Next
		r.Advance()
		r.Advance()
		o, immediate := r.last(), haste == rollout.Immediate
		if len(r.orders) != 1 || o.Table != next.Table || o.BreakLeases != immediate || (o.At == r.Clock.Now) != immediate || r.Active == next {
			t.Errorf("haste %d: the orders are %+v", haste, r.orders)
		}
		if r.Switched(o.At); r.Active != next || r.Active.Since != o.At || r.Next != nil || r.Ordered {
			t.Errorf("haste %d: after the switch the roller is %+v", haste, r.Roller)
		}
	}
}

func TestAReplacementChangesNothingOnTheAir(t *testing.T) {
	r, same := newRig(t), draft(t, nil, 0)
	r.Clock.Now = 2000
	if err := r.Replace(same); err != nil {
		t.Fatal(err)
	}
	if r.run(time.Minute); r.Active.Draft != same || r.Active.Wire.Version != 1 || r.Active.Since != 1000 || len(r.orders) > 0 {
		t.Errorf("version %d is active since %d, after %+v", r.Active.Wire.Version, r.Active.Since, r.orders)
	}
}

func TestADifferenceIsSentUntilItsBaseIsInDoubt(t *testing.T) {
	r := newRig(t)
	r.start(rollout.Orderly)
	r.run(time.Minute)
	for pass, o := range r.orders[:4] {
		p := received(o, r.Active.Wire)
		if p == nil || !p.Equal(r.Next.Wire) || (received(o, nil) == nil) != (pass < 3) || pass < 3 && o.Transfer.Blocks() >= r.Next.Floods() {
			t.Errorf("pass %d takes %d of %d floods, and gives %+v", pass, o.Transfer.Blocks(), r.Next.Floods(), p)
		}
		if pass > 0 && o.Fragment <= r.orders[pass-1].Fragment {
			t.Errorf("pass %d repeats fragment %d", pass, o.Fragment)
		}
	}
}

func TestANodeThatRestartsGetsItsOwnPartFirst(t *testing.T) {
	r := newRig(t)
	r.members[leaf] = member{}
	r.Advance()
	if p := received(r.last(), nil); p == nil || !slices.Equal(p.Only, []frame.Addr{leaf}) {
		t.Fatalf("first it is sent %+v", p)
	}
	r.members[leaf].excerpt = 1
	r.Advance()
	if p := received(r.last(), nil); p == nil || !p.Equal(r.Active.Wire) {
		t.Fatalf("then it is sent %+v", p)
	}
	// It can run without the rest, so the floods do not go on for ever.
	r.orders = nil
	if r.run(10 * time.Minute); len(r.orders) != 8 || r.last().Transfer != nil {
		t.Errorf("the orders are %+v", r.orders)
	}
}
