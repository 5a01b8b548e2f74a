package membership_test

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// device is a field node as it is declared, or as it asks to join.
type device struct {
	name string
	eui  uint64
	// key is zero for a node that has been issued none.
	key frame.Key
}

var relay, leaf = device{name: "relay", key: frame.Key{1}}, device{name: "leaf", key: frame.Key{2}}

type rig struct {
	*membership.Roster
	t         *testing.T
	dir       *compile.Directory
	unsecured bool
	orders    []mesh.Order
	events    []telemetry.EventType
}

// declared returns a roster, in slot 100, that no device has joined.
func declared(t *testing.T, devices ...device) *rig {
	t.Helper()
	r := &rig{t: t}
	r.Roster = membership.New(membership.Config{
		Clock: &meshtime.Clock{Now: 100, Slot: 10 * time.Millisecond, Round: 100, Pace: 1}, PAN: 7, Seed: [32]byte{1},
		Announce: func(e telemetry.Event) { r.events = append(r.events, e.Type) },
		Order:    func(o mesh.Order) { r.orders = append(r.orders, o) },
	})
	r.declare(devices...)
	return r
}

// joined returns a roster, in slot 200, that each device joined in slot 100 with challenge 1.
func joined(t *testing.T, devices ...device) *rig {
	t.Helper()
	r := declared(t, devices...)
	for _, d := range devices {
		r.ask(d, 1, 100)
	}
	r.Clock.Now, r.orders, r.events = 200, nil, nil
	return r
}

func (r *rig) declare(devices ...device) {
	r.t.Helper()
	n, keys := synth.Network{Gateway: "gw", Nodes: []synth.Node{{Name: "gw"}}, Unsecured: r.unsecured}, map[string]frame.Key{}
	for _, d := range devices {
		if n.Nodes = append(n.Nodes, synth.Node{Name: d.name, EUI64: d.eui}); d.key != (frame.Key{}) {
			keys[d.name] = d.key
		}
	}
	var err error
	if n = n.WithDefaults(); r.dir == nil {
		r.dir, err = compile.NewDirectory(n)
	} else {
		r.dir, err = r.dir.With(n)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	r.Declare(n, keys, r.dir)
}

func (r *rig) node(d device) *membership.Node { return r.At(r.dir.Addr(d.name)) }

func (r *rig) request(d device, challenge uint64) frame.Join {
	return frame.Join{PAN: r.PAN, Epoch: r.Epoch, Node: mesh.Identity(d.name, d.eui), Challenge: challenge}
}

func sealed(j frame.Join, key frame.Key, at slotclock.ASN) record.Join {
	return record.Join{At: record.Stamp(at), Node: j.Node, Challenge: j.Challenge, MIC: frame.MICOf(j.Seal(nil, j.Session(key), frame.Broadcast, at))}
}

// ask has the gateway hear a request to join.
func (r *rig) ask(d device, challenge uint64, at slotclock.ASN) (n *membership.Node, restarted bool) {
	return r.Admit(r.At(frame.Gateway), sealed(r.request(d, challenge), d.key, at))
}

// accepts returns those that a device can open.
func (r *rig) accepts(d device, challenge uint64) (accepts []frame.Accept) {
	for _, o := range r.orders {
		if a, ok := frame.FindAccept(o.Accept[:], r.request(d, challenge).Session(d.key), r.Clock.Now); ok && o.Kind == mesh.Admit {
			accepts = append(accepts, a)
		}
	}
	return accepts
}

func (r *rig) wantEvents(want ...telemetry.EventType) {
	r.t.Helper()
	if !slices.Equal(r.events, want) {
		r.t.Errorf("the events are %v, want %v", r.events, want)
	}
}

func TestANodeComesAndGoes(t *testing.T) {
	type step = func(*rig, *membership.Node)
	lose := func(r *rig, n *membership.Node) { r.Lose(n, "it does not answer") }
	doubt := func(r *rig, n *membership.Node) { r.Doubt(n) }
	hear := func(at slotclock.ASN) step { return func(r *rig, n *membership.Node) { r.Hear(n, at) } }
	leave := func(at record.Stamp) step {
		return func(r *rig, n *membership.Node) { r.Leave(n, record.Status{At: at}) }
	}
	rejoin := func(r *rig, _ *membership.Node) { r.ask(leaf, 2, 200) }
	type events = []telemetry.EventType
	for _, c := range []struct {
		name    string
		steps   []step
		state   telemetry.NodeState
		present bool
		events  events
	}{
		{"lost", []step{lose}, telemetry.NodeLost, false, events{telemetry.NodeLoss}},
		{"lost, with word from before", []step{lose, hear(200)}, telemetry.NodeLost, false, events{telemetry.NodeLoss}},
		{"lost and heard again", []step{lose, hear(201)}, telemetry.NodeJoined, true, events{telemetry.NodeLoss, telemetry.NodeJoin}},
		{"doubted", []step{doubt, hear(200)}, telemetry.NodeJoined, false, nil},
		{"doubted and heard again", []step{doubt, hear(201)}, telemetry.NodeJoined, true, nil},
		{"left, and said so twice", []step{leave(150), leave(150), hear(201)}, telemetry.NodeAbsent, false, events{telemetry.NodeLeft}},
		{"left and came back", []step{leave(150), rejoin}, telemetry.NodeJoined, true, events{telemetry.NodeLeft, telemetry.NodeJoin}},
		{"came back before word that it left", []step{rejoin, leave(150)}, telemetry.NodeJoined, true, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := joined(t, leaf)
			n, before := r.node(leaf), r.Revision
			for _, do := range c.steps {
				do(r, n)
				r.Clock.Now++
			}
			if r.wantEvents(c.events...); n.State != c.state || n.Present() != c.present || r.Revision == before {
				t.Errorf("it is %s, present %v, at revision %d", n.State, n.Present(), r.Revision)
			}
			if all, in := r.Count(); all != 1 || (in == 1) != (c.state == telemetry.NodeJoined) {
				t.Errorf("%d of %d have joined", in, all)
			}
		})
	}
}

func TestTheGatewayIsAlwaysPresent(t *testing.T) {
	r := joined(t, leaf)
	gateway := r.At(frame.Gateway)
	r.Lose(gateway, "a log says that it does not answer")
	r.Leave(gateway, record.Status{At: 200})
	r.Doubt(gateway)
	if r.wantEvents(); gateway.State != telemetry.NodeGateway || !gateway.Present() {
		t.Errorf("it is %s", gateway.State)
	}
}

func TestASilentNodeIsLost(t *testing.T) {
	for _, c := range []struct {
		name           string
		pace           int
		heard, excused slotclock.ASN
		lostAt         slotclock.ASN
	}{
		{"since it joined", 1, 0, 0, 6101},
		{"since it was heard", 1, 150, 0, 6151},
		{"since it could be heard", 1, 150, 3000, 9001},
		{"on a mesh that reports half as often", 2, 0, 0, 12_101},
	} {
		r := joined(t, leaf)
		n := r.node(leaf)
		r.Hear(n, c.heard)
		r.Excuse(n, c.excused)
		for r.Clock.Pace = c.pace; n.Joined() && r.Clock.Now < 20_000; r.Review() {
			r.Clock.Now++
		}
		if r.wantEvents(telemetry.NodeLoss); r.Clock.Now != c.lostAt || r.LeftAt != c.lostAt || n.Trouble == "" {
			t.Errorf("%s: lost in slot %d because %q", c.name, r.Clock.Now, n.Trouble)
		}
	}
}

func TestStatusSaysWhatANodeHoldsAndWhetherItWasAway(t *testing.T) {
	const active = 2
	r := joined(t, leaf)
	n := r.node(leaf)
	for _, c := range []struct {
		name               string
		status             record.Status
		away, holds, whole bool
	}{
		{"an older policy", record.Status{At: 200, Active: 1, Whole: 1}, true, false, false},
		{"an excerpt is staged", record.Status{At: 300, Active: 1, Staged: 2, Whole: 1}, true, true, false},
		{"the excerpt is active", record.Status{At: 400, Active: 2}, false, true, false},
		{"a later policy hides the excerpt", record.Status{At: 500, Active: 2, Staged: 3, Whole: 3}, false, true, false},
		{"the whole policy", record.Status{At: 600, Active: 2, Whole: 2}, false, true, true},
		{"an overtaken status", record.Status{At: 550, Active: 1, Whole: 1}, false, true, true},
		{"a lapse", record.Status{At: 700, Active: 2, Whole: 2, Lapses: 1}, true, true, true},
		{"another soon after", record.Status{At: 800, Active: 2, Whole: 2, Lapses: 2}, false, true, true},
		{"another much later", record.Status{At: 6700, Active: 2, Whole: 2, Lapses: 3}, true, true, true},
	} {
		r.Clock.Now = max(r.Clock.Now, slotclock.ASN(c.status.At))
		if away := r.TakeStatus(n, c.status, active); away != c.away || n.Holds(active) != c.holds || n.HoldsWhole(active) != c.whole || n.Heard != r.Clock.Now {
			t.Errorf("%s: away %v, holds %v, whole %v, heard in slot %d", c.name, away, n.Holds(active), n.HoldsWhole(active), n.Heard)
		}
	}
}

func TestAddressesKeepTheGapsOfRemovedNodes(t *testing.T) {
	r := joined(t, relay, leaf)
	r.declare(leaf, device{name: "new"})
	if got := r.Addresses(); !slices.Equal(got, []string{"gw", "", "leaf", "new"}) || r.At(4) != nil {
		t.Errorf("the addresses are %q", got)
	}
}
