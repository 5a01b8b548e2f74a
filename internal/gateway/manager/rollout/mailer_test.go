package rollout_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// sharedRig returns a rig of protocol 2 for the site, with some nodes on batteries.
func sharedRig(t *testing.T, batteries ...frame.Addr) *rig {
	t.Helper()
	n := site(0)
	for _, a := range batteries {
		n.Nodes[a].Battery = true
	}
	return rigOf(t, planned(t, compile.Request{Network: n}))
}

// change begins to roll out the active policy with its declared flows changed.
func (r *rig) change(haste rollout.Haste, change func([]synth.Flow) []synth.Flow) {
	r.t.Helper()
	r.changeFrom(r.Active.Draft, haste, change)
}

// changeFrom keeps what it can of an old draft, which may be nil.
func (r *rig) changeFrom(old *compile.Draft, haste rollout.Haste, change func([]synth.Flow) []synth.Flow) {
	r.t.Helper()
	n := r.Active.Network
	n.Flows = change(slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool { return f.Control }))
	if err := r.Start(planned(r.t, compile.Request{Network: n, Old: old}), haste); err != nil {
		r.t.Fatal(err)
	}
}

// move changes the phase of one flow.
func move(flow int, phase synth.Slots) func([]synth.Flow) []synth.Flow {
	return func(flows []synth.Flow) []synth.Flow {
		flows[flow].Phase = phase
		return flows
	}
}

// changed lists the nodes whose share differs in the next policy.
func (r *rig) changed() (addrs []frame.Addr) {
	for _, n := range r.Next.Wire.Nodes[1:] {
		if !bytes.Equal(r.Active.Shares[n.Addr], r.Next.Shares[n.Addr]) {
			addrs = append(addrs, n.Addr)
		}
	}
	return addrs
}

// sent returns the orders of a kind that have a parcel for a node.
func (r *rig) sent(kind mesh.OrderKind, to frame.Addr) []mesh.Order {
	return slices.DeleteFunc(slices.Clone(r.orders), func(o mesh.Order) bool { return o.Kind != kind || o.Parcel.Way[0].Addr() != to })
}

// addressees lists whom parcels were posted to, in order.
func (r *rig) addressees() (addrs []frame.Addr) {
	for _, o := range r.orders {
		if o.Kind == mesh.Post {
			addrs = append(addrs, o.Parcel.Way[0].Addr())
		}
	}
	return addrs
}

// flagged returns the last order that set the beacons' flags.
func (r *rig) flagged() mesh.Order {
	for _, o := range slices.Backward(r.orders) {
		if o.Kind == mesh.Flag {
			return o
		}
	}
	return mesh.Order{}
}

// until advances until a condition holds, and reports whether it did in time.
func (r *rig) until(limit time.Duration, done func() bool) bool {
	start := r.Clock.Now
	for r.Advance(); !done() && r.Clock.Since(start) < limit; r.Advance() {
		r.Clock.Now += 10
	}
	return done()
}

// gives reports whether an order's parcel takes a node that runs old to its share of a policy.
func gives(o mesh.Order, p *rollout.Policy, old []byte) bool {
	h, _ := share.ParseHeader(o.Parcel.Data)
	got, err := share.Apply(o.Parcel.Data, old)
	return err == nil && h.Version == p.Wire.Version && bytes.Equal(got, p.Shares[o.Parcel.Way[0].Addr()])
}

func TestOnlyNodesWhoseShareChangedAreSentAnything(t *testing.T) {
	r := sharedRig(t)
	if r.run(time.Minute); len(r.orders) > 0 {
		t.Fatalf("a mesh at rest is ordered %+v", r.orders)
	}
	r.change(rollout.Orderly, move(0, 200))
	changed := r.changed()
	if !slices.Contains(changed, leaf) || slices.Contains(changed, busy) {
		t.Fatalf("the shares of %v have changed", changed)
	}
	r.run(time.Second)
	if got := r.addressees(); !slices.Equal(slices.Sorted(slices.Values(got)), changed) || got[len(got)-1] != leaf {
		t.Errorf("parcels went to %v, want %v with the farthest last", got, changed)
	}
	if first := r.orders[0]; first.Kind != mesh.Flag || !first.Rolling || r.Ordered {
		t.Errorf("the first order is %+v", first)
	}
	r.confirm(2, changed...)
	r.orders = nil
	if took := r.run(time.Minute); took > 0 || len(r.orders) != 1 || r.last().Kind != mesh.Switch {
		t.Fatalf("after %v the orders are %+v", took, r.orders)
	}
	o := r.last()
	r.Switched(o.At)
	for _, a := range []frame.Addr{relay, leaf, idle, busy} {
		if is := slices.Contains(changed, a); o.Changes.Base != 1 || o.Changes.Has(a) != is || (r.members[a].keptAt == o.At) == is {
			t.Errorf("node %d is %+v after %+v", a, r.members[a], o)
		}
	}
	r.orders = nil
	if r.run(time.Minute); len(r.orders) != 1 || r.last().Kind != mesh.Flag || r.last().Rolling {
		t.Errorf("after the switch the orders are %+v", r.orders)
	}
}

func TestANodeThatLacksTheOldShareDoesNotKeepIt(t *testing.T) {
	r := sharedRig(t)
	r.members[busy].whole = nil
	r.change(rollout.Announced, move(0, 200))
	r.Advance()
	if r.Switched(r.last().At); r.members[busy].Holds(2) {
		t.Error("it is taken to hold the new policy")
	}
}

func TestADifferenceGoesFirstAndThenTheFloodsAndTheWholeShare(t *testing.T) {
	r := sharedRig(t)
	r.change(rollout.Orderly, move(1, 300))
	r.until(5*time.Minute, func() bool { return false })
	posts, floods, old := r.sent(mesh.Post, busy), r.sent(mesh.Broadcast, busy), r.Active.Shares[busy]
	if len(floods) == 0 || len(floods) >= len(posts) {
		t.Fatalf("%d were posted, and %d flooded", len(posts), len(floods))
	}
	for _, o := range slices.Concat(posts, floods) {
		if !gives(o, r.Next, old) {
			t.Fatalf("%+v does not give the share", o)
		}
	}
	first, last := posts[0], posts[len(posts)-1]
	if gives(first, r.Next, nil) || 2*len(first.Parcel.Data) > len(old) {
		t.Errorf("the first has %d bytes, for a share of %d", len(first.Parcel.Data), len(old))
	}
	if !gives(last, r.Next, nil) || !gives(floods[len(floods)-1], r.Next, nil) || last.Parcel.Number == first.Parcel.Number {
		t.Errorf("the last, number %d, is not a new message with the whole share", last.Parcel.Number)
	}
	if again := posts[1].Parcel; again.Number != first.Parcel.Number || !bytes.Equal(again.Data, first.Parcel.Data) {
		t.Error("the second try does not build on what has come of the first")
	}
}

func TestANodeWithNoWayGetsItsShareInTheFloods(t *testing.T) {
	r := sharedRig(t)
	r.members[leaf] = member{noWay: true}
	r.Advance()
	if floods := r.sent(mesh.Broadcast, leaf); len(floods) != 1 || !gives(floods[0], r.Active, nil) || len(r.addressees()) > 0 || !r.flagged().Rolling {
		t.Errorf("the orders are %+v", r.orders)
	}
}

func TestAShareWaitsForTheAccept(t *testing.T) {
	r := sharedRig(t)
	r.members[leaf] = member{unsent: true}
	if r.run(time.Minute); len(r.orders) > 0 {
		t.Fatalf("the orders are %+v", r.orders)
	}
	r.members[leaf].unsent = false
	for posts := 1; posts <= 2; posts++ {
		r.Accepted(leaf)
		if !r.until(time.Second, func() bool { return len(r.sent(mesh.Post, leaf)) == posts }) {
			t.Errorf("after accept %d the orders are %+v", posts, r.orders)
		}
	}
}

func TestTheActiveShareGoesBeforeTheNext(t *testing.T) {
	r := sharedRig(t)
	r.members[relay].whole = nil
	r.change(rollout.Orderly, move(0, 200))
	r.Advance()
	if posts := r.sent(mesh.Post, relay); len(posts) != 1 || !gives(posts[0], r.Active, nil) {
		t.Fatalf("first it is sent %+v", posts)
	}
	r.confirm(1, relay)
	r.run(time.Second)
	if posts := r.sent(mesh.Post, relay); len(posts) != 2 || !gives(posts[1], r.Next, r.Active.Shares[relay]) {
		t.Errorf("then it is sent %+v", posts)
	}
}

func TestANodeThatMissedTheSwitchIsSentADifferenceFromWhatItRuns(t *testing.T) {
	r := sharedRig(t)
	old := r.Active.Shares[busy]
	r.change(rollout.Announced, move(1, 300))
	r.Advance()
	r.Switched(r.last().At)
	r.orders = nil
	r.Accepted(busy)
	r.run(time.Second)
	if posts := r.sent(mesh.Post, busy); len(posts) != 1 || !gives(posts[0], r.Active, old) || gives(posts[0], r.Active, nil) {
		t.Errorf("it is sent %+v", posts)
	}
}

// crowd returns a rig of many nodes next to the gateway, and one more behind the last.
// A roll-out has begun that changes every share.
func crowd(t *testing.T) *rig {
	t.Helper()
	const nodes = 400
	n := synth.Network{Gateway: "gw", NoMargin: true, Nodes: []synth.Node{{Name: "gw"}}}
	for i := range nodes {
		name, parent := fmt.Sprint("n", i), "gw"
		if i == nodes-1 {
			parent = fmt.Sprint("n", i-1)
		}
		n.Nodes, n.Links = append(n.Nodes, synth.Node{Name: name}), append(n.Links, synth.Link{A: parent, B: name})
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: 6000})
	}
	r := rigOf(t, planned(t, compile.Request{Network: n}))
	for i := range n.Flows {
		n.Flows[i].Period = 5000
	}
	if err := r.Start(planned(t, compile.Request{Network: n}), rollout.Orderly); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestOnlySoMuchIsOnItsWayAtOnce(t *testing.T) {
	r := crowd(t)
	r.run(time.Second)
	if first := len(r.addressees()); first < 2 || first >= len(r.changed()) {
		t.Fatalf("%d of %d shares went out with no answer", first, len(r.changed()))
	}
	r.until(5*time.Second, func() bool {
		r.confirm(2, r.addressees()...)
		return r.Ordered
	})
	if got := r.addressees(); !r.Ordered || !slices.Equal(got, r.changed()) {
		t.Errorf("with prompt answers %d parcels went out, and the switch is ordered: %v", len(got), r.Ordered)
	}
}

func TestSilentNodesDoNotKeepTheWindowToThemselves(t *testing.T) {
	r := crowd(t)
	for r.Advance(); !r.Ordered && r.Clock.Since(0) < 30*time.Minute; r.Advance() {
		r.Clock.Now += 100
	}
	if !r.Ordered {
		served := slices.Compact(slices.Sorted(slices.Values(r.addressees())))
		t.Errorf("no switch is ordered, and %d of %d nodes were never sent their share", len(r.changed())-len(served), len(r.changed()))
	}
}

func TestASilentNodeDelaysASwitchOnlySoLong(t *testing.T) {
	for _, batteries := range [][]frame.Addr{nil, {relay}} {
		r := sharedRig(t, batteries...)
		r.change(rollout.Orderly, move(0, 200))
		r.confirm(2, relay, idle, busy)
		if took := r.run(5 * time.Minute); !r.Ordered || took < 5*time.Second {
			t.Errorf("with batteries in %v: after %v, ordered %v", batteries, took, r.Ordered)
		}
	}
}

// Such a node is heard, but hears no accept.
func TestANodeThatKeepsAskingToJoinDelaysASwitchOnlySoLong(t *testing.T) {
	r := sharedRig(t)
	r.members[leaf].whole = nil
	r.change(rollout.Orderly, move(0, 200))
	r.confirm(2, relay, idle, busy)
	for range 60 {
		r.Accepted(leaf)
		r.run(10 * time.Second)
	}
	if !r.Ordered {
		t.Error("no switch is ordered in ten minutes")
	}
}

func TestASleeperIsWokenBeforeItIsSentAnything(t *testing.T) {
	r := sharedRig(t, relay)
	r.change(rollout.Orderly, move(0, 200))
	w, woken := r.Active.Wire, r.Clock.Now
	if r.Advance(); !r.flagged().Awake || w.Sharing.Wake < 2 {
		t.Fatalf("with %+v the orders are %+v", w.Sharing, r.orders)
	}
	round := w.Layout.LastFlood(woken) + 1
	for round%uint64(w.Sharing.Wake) != 0 {
		round++
	}
	sent := r.until(time.Minute, func() bool { return len(r.sent(mesh.Post, relay))+len(r.sent(mesh.Post, leaf)) > 0 })
	if heard := w.Layout.WindowOf(round) + slotclock.ASN(w.Layout.FloodSlots); !sent || r.Clock.Now < heard || r.Clock.Now > heard+r.Clock.Rounds(1) {
		t.Errorf("it hears a flood in slot %d, and is sent its share in %d", heard, r.Clock.Now)
	}
	r.confirm(2, r.changed()...)
	r.run(time.Minute)
	r.Switched(r.last().At)
	if r.run(5 * time.Minute); r.flagged().Awake {
		t.Error("the mesh does not go back to sleep")
	}
}

func TestAChangeThatNoSleeperSharesWakesNobody(t *testing.T) {
	r := sharedRig(t, idle)
	r.Clock.Now += r.Clock.Slots(10 * time.Minute)
	r.change(rollout.Orderly, move(0, 200))
	if slices.Contains(r.changed(), idle) {
		t.Fatal("the sleeper's share has changed")
	}
	r.confirm(2, r.changed()...)
	if took := r.run(time.Minute); took > 0 || r.flagged().Awake {
		t.Errorf("after %v the orders are %+v", took, r.orders)
	}
}

func TestASleeperThatLacksItsShareIsNeverGivenUp(t *testing.T) {
	r := sharedRig(t, leaf)
	r.members[leaf].whole = nil
	r.run(5 * time.Minute)
	tries := len(r.sent(mesh.Post, leaf))
	if r.run(2 * time.Hour); tries == 0 || len(r.sent(mesh.Post, leaf)) == tries {
		t.Errorf("it is present, and is sent nothing in two hours after %d tries", tries)
	}
}

func TestNodesThatHoldSharesAreFloodedNoDifference(t *testing.T) {
	for _, channels := range []int{1, 4, 16} {
		n := site(0).WithDefaults()
		n.Channels = n.Channels[:channels]
		r := rigOf(t, planned(t, compile.Request{Network: n}))
		if err := r.Start(planned(t, compile.Request{Network: n, Whole: true}), rollout.Orderly); err != nil {
			t.Fatal(err)
		}
		if r.Advance(); received(r.last(), nil) == nil {
			t.Errorf("on %d channels the first transfer of a whole policy needs a base that no node has", channels)
		}
	}
}

func TestAShareIsTimedFromTheArrivalOfThoseBeforeIt(t *testing.T) {
	untilSentAgain := func(othersArrive bool) time.Duration {
		r := sharedRig(t)
		start := r.Clock.Now
		r.change(rollout.Orderly, move(0, 200))
		if r.run(2 * time.Second); othersArrive {
			r.confirm(2, slices.DeleteFunc(r.changed(), func(a frame.Addr) bool { return a == leaf })...)
		}
		if !r.until(time.Minute, func() bool { return len(r.sent(mesh.Post, leaf)) == 2 }) {
			t.Fatal("the share was not sent again")
		}
		return r.Clock.Since(start)
	}
	if alone, behind := untilSentAgain(false), untilSentAgain(true); behind < alone+time.Second {
		t.Errorf("it is sent again after %v, and after %v if the others took 2 s", alone, behind)
	}
}
