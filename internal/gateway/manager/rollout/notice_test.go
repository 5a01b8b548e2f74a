package rollout_test

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// swap gives the slots of leaf's flow, whose first hop relay coordinates, to a flow that the gateway coordinates.
func swap(flows []synth.Flow) []synth.Flow {
	return append(move(0, 200)(flows), synth.Flow{Name: "new", From: "idle", To: "gw", Period: 400})
}

// lone returns a rig in which leaf's flow is the only one, and so takes the first slots.
func lone(t *testing.T, batteries ...frame.Addr) *rig {
	t.Helper()
	n := site(0)
	n.Flows = n.Flows[:1]
	for _, a := range batteries {
		n.Nodes[a].Battery = true
	}
	return rigOf(t, planned(t, compile.Request{Network: n}))
}

// collides reports whether a node coordinates in one plan where another node does in the other.
func collides(old, next *synth.Policy, node string) bool {
	return slices.ContainsFunc(old.Entries, func(e synth.Entry) bool {
		return e.Coordinator == node && slices.ContainsFunc(next.Entries, func(n synth.Entry) bool {
			return n.Coordinator != node && n.Slot == e.Slot && n.Offset == e.Offset
		})
	})
}

// order advances until the switch is ordered.
func (r *rig) order() mesh.Order {
	r.t.Helper()
	if r.run(5 * time.Minute); r.last().Kind != mesh.Switch {
		r.t.Fatalf("the last order is %+v", r.last())
	}
	return r.last()
}

func TestHowMuchNoticeASwitchGets(t *testing.T) {
	for _, c := range []struct {
		name            string
		change          func([]synth.Flow) []synth.Flow
		battery, silent frame.Addr
		keyless         bool
		full, sleepers  bool
	}{
		{name: "all have their shares", change: swap},
		{name: "a silent node coordinates nothing", change: swap, silent: leaf},
		{name: "a silent node's slots stay empty", change: move(0, 200), silent: relay},
		{name: "a silent node's slots go to another", change: swap, silent: relay, full: true},
		{name: "but it has never had a key", change: swap, silent: relay, keyless: true},
		{name: "a sleeper has its share", change: swap, battery: relay, sleepers: true},
		{name: "a silent sleeper cannot collide", change: swap, battery: leaf, silent: leaf, sleepers: true},
		{name: "a silent sleeper could", change: swap, battery: relay, silent: relay, full: true, sleepers: true},
		{name: "a sleeper's share stays", change: move(0, 200), battery: busy},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := lone(t, slices.DeleteFunc([]frame.Addr{c.battery}, func(a frame.Addr) bool { return a == 0 })...)
			r.changeFrom(nil, rollout.Announced, c.change)
			r.confirm(2, slices.DeleteFunc(r.changed(), func(a frame.Addr) bool { return a == c.silent })...)
			r.members[c.silent].keyless = c.keyless
			if could := c.silent != 0 && collides(r.Active.Plan, r.Next.Plan, r.members[c.silent].name); could != (c.full || c.keyless) {
				t.Fatalf("the silent node could collide: %v", could)
			}
			w := r.Active.Wire
			if next := r.Next.Wire; next.Layout != w.Layout || next.Sharing != w.Sharing {
				t.Fatalf("more than entries have changed: %+v, %+v", next.Layout, next.Sharing)
			}
			want := slotclock.ASN(w.Layout.BriefLease())
			if c.full {
				want = slotclock.ASN(w.Layout.Lease())
			}
			if c.sleepers {
				want *= slotclock.ASN(w.Sharing.Wake)
			}
			o := r.order()
			if unannounced := w.Layout.WindowOf(w.Layout.LastFlood(r.Clock.Now)); o.Notice != want || o.At < unannounced+want || o.BreakLeases {
				t.Errorf("in slot %d the order is %+v, want a notice of %d", r.Clock.Now, o, want)
			}
		})
	}
}

func TestASilentNodeIsWaitedOutWhenTheChannelsChange(t *testing.T) {
	r := lone(t)
	n := site(0).WithDefaults()
	n.Flows, n.Channels = n.Flows[:1], n.Channels[1:]
	if err := r.Start(planned(t, compile.Request{Network: n, Old: r.Active.Draft}), rollout.Announced); err != nil {
		t.Fatal(err)
	}
	r.confirm(2, relay, idle, busy)
	if o := r.order(); o.Notice != slotclock.ASN(r.Active.Wire.Layout.Lease()) {
		t.Errorf("the order is %+v", o)
	}
}

func TestASwitchBetweenProtocolsWaitsOutEveryLease(t *testing.T) {
	for next, r := range map[*compile.Draft]*rig{draft(t, nil, 0): sharedRig(t, relay), planned(t, compile.Request{Network: site(0)}): newRig(t)} {
		if err := r.Start(next, rollout.Announced); err != nil {
			t.Fatal(err)
		}
		r.confirm(2, relay, leaf, idle, busy)
		o, w := r.order(), r.Active.Wire
		if lease := slotclock.ASN(w.Layout.Lease() * int(max(w.Sharing.Wake, 1))); o.Notice != 0 || o.Changes.Base != 0 || o.At < r.Clock.Now+lease {
			t.Errorf("from %+v, in slot %d, the order is %+v", w.Sharing, r.Clock.Now, o)
		}
	}
}

// The relay hears nothing from the first order on, so it runs the first policy until its lease ends.
func TestASecondSwitchWaitsForANodeThatMissedTheFirst(t *testing.T) {
	for _, batteries := range [][]frame.Addr{nil, {relay}} {
		r := lone(t, batteries...)
		first := r.Active
		r.change(rollout.Announced, move(0, 200))
		r.confirm(2, leaf, idle, busy)
		o, l, wake := r.order(), first.Wire.Layout, uint64(first.Wire.Sharing.Wake)
		leaseEnds := l.WindowOf(l.LastFlood(r.Clock.Now)/wake*wake) + slotclock.ASN(uint64(l.Lease())*wake)
		r.Clock.Now = o.At
		r.Switched(o.At)
		r.change(rollout.Announced, swap)
		r.confirm(3, leaf, idle, busy)
		if !collides(first.Plan, r.Next.Plan, "relay") {
			t.Fatal("the third policy leaves the relay's first slots empty")
		}
		if o := r.order(); o.At < leaseEnds {
			t.Errorf("with batteries in %v: the switch is in slot %d, and the relay's lease lasts until %d", batteries, o.At, leaseEnds)
		}
	}
}

func TestARestoredSwitchIsForTheSameSlotAndNodes(t *testing.T) {
	r := lone(t)
	r.change(rollout.Announced, swap)
	was := r.order()
	r.Clock.Now += 50
	if _, err := rollout.Restore(r.Config, r.Save(), r.Active.Draft, r.Next.Draft); err != nil {
		t.Fatal(err)
	}
	if o := r.last(); o.Table == was.Table || o.At != was.At || o.Changes != was.Changes || o.BreakLeases {
		t.Errorf("the order was %+v, and is %+v", was, o)
	}
}
