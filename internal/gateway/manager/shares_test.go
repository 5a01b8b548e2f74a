package manager

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// The ladder has two branches, gw-a1-a2-a3 and gw-b1-b2, and a weaker rung from b2 to a2.
const a1, a2, a3, b1, b2 frame.Addr = 1, 2, 3, 4, 5

func ladder() synth.Network {
	n := synth.Network{
		Gateway: "gw", Unsecured: true, NoMargin: true, NoBackup: true,
		Nodes: []synth.Node{{Name: "gw"}, {Name: "a1"}, {Name: "a2"}, {Name: "a3"}, {Name: "b1"}, {Name: "b2"}},
		Links: []synth.Link{{A: "gw", B: "a1"}, {A: "a1", B: "a2"}, {A: "a2", B: "a3"}, {A: "gw", B: "b1"}, {A: "b1", B: "b2"}, {A: "b2", B: "a2"}},
	}
	n.Flows = []synth.Flow{{Name: "fast", From: "b2", To: "gw", Period: 100}, {Name: "slow", From: "a3", To: "gw", Period: 30_000}}
	return n
}

// sharing returns a rig whose nodes have joined under protocol 2, and run a policy with its flows.
func sharing(t *testing.T, n synth.Network) *rig {
	t.Helper()
	m, gateway, err := New(Config{Start: 1, Declared: Declared{Network: n}})
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{Manager: m, gateway: gateway, now: 10}
	for _, node := range m.roster.Nodes[1:] {
		r.joinUnder(2, node)
	}
	r.answerUntil(t, func() bool { return !r.roller.Active.Forming })
	return r
}

// joinUnder has the node's parent pass on its request.
func (r *rig) joinUnder(protocol uint8, n *membership.Node) {
	j := r.request(n.Name, uint64(r.now))
	j.Protocol = protocol
	mic := frame.MICOf(j.Seal(nil, j.Session(frame.Key{}), frame.Broadcast, r.now))
	place, _ := r.roller.Active.Wire.Node(n.Addr)
	r.report(record.New(record.KindJoin, place.Parent, 0, record.Join{At: record.Stamp(r.now), Node: j.Node, Challenge: j.Challenge, MIC: mic}))
	r.Handle(&mesh.Result{Kind: mesh.Accepted, ASN: r.now, Peer: n.Addr})
}

// answerUntil plays the gateway, and nodes that get all that they are sent, until a condition holds.
func (r *rig) answerUntil(t *testing.T, done func() bool) {
	t.Helper()
	var switchAt slotclock.ASN
	ack := func(a frame.Addr, v frame.Version) {
		r.report(record.New(record.KindAck, a, 0, record.Status{At: record.Stamp(r.now), Active: r.roller.Active.Wire.Version, Staged: v, Whole: v}))
	}
	for end := r.now + 100_000; !done(); {
		if r.now > end {
			t.Fatalf("it is stuck at %+v", r.Mesh())
		}
		if switchAt != 0 && r.now >= switchAt {
			r.Handle(&mesh.Result{Kind: mesh.Switched, ASN: r.now})
			switchAt = 0
			continue
		}
		for _, n := range r.roster.Nodes[1:] {
			r.roster.Hear(n, r.now)
		}
		for _, o := range r.advance(r.now + 25).Orders {
			switch h, _ := share.ParseHeader(o.Parcel.Data); {
			case o.Kind == mesh.Post || o.Kind == mesh.Broadcast:
				ack(o.Parcel.Way[o.Parcel.Way.Len()-1].Addr(), h.Version)
			case o.Transfer != nil && r.roller.Next != nil:
				for _, n := range r.roster.Nodes[1:] {
					ack(n.Addr, r.roller.Next.Wire.Version)
				}
			case o.Kind == mesh.Switch:
				switchAt = o.At
			}
		}
	}
}

// fail has a node report that its child does not answer.
func (r *rig) fail(parent, child frame.Addr) {
	lost := slices.Repeat([]byte{byte(burst.NewOutcome(11, true))}, record.MaxOutcomes)
	r.now += 1000
	r.report(record.New(record.KindFailure, parent, uint16(child), record.LinkLog{At: record.Stamp(r.now), Outcomes: lost}))
}

func TestWaysForParcels(t *testing.T) {
	const across = mail.Direct
	type ways = map[frame.Addr]mail.Way
	stop := func(a frame.Addr) mail.Stop { return mail.Stop(a) }
	round := ways{a2: {stop(b2), stop(a2) | across}, a3: {stop(b2), stop(a2) | across, stop(a3)}, b2: {stop(b2)}}
	for _, c := range []struct {
		name  string
		fault func(*rig)
		// A zero way stands for none.
		want ways
	}{
		{"down the tree", func(*rig) {}, ways{a1: {stop(a1)}, a3: {stop(a3)}, b2: {stop(b2)}}},
		{"round a dead link", func(r *rig) { r.fail(a1, a2) }, round},
		{"round a dead relay", func(r *rig) { r.roster.Lose(r.roster.At(a1), "it is dead") }, round},
		{"round a relay that has restarted", func(r *rig) { r.joinUnder(2, r.roster.At(a1)) }, round},
		{"to a relay that has restarted", func(r *rig) { r.joinUnder(2, r.roster.At(a1)) }, ways{a1: {stop(a1)}}},
		{"not past the only relay", func(r *rig) { r.roster.Lose(r.roster.At(a2), "it is dead") }, ways{a3: {}}},
		{"no crossing without spare slots", func(r *rig) {
			r.fail(a1, a2)
			r.roller.Active.Wire.Sharing.Spare = 0
		}, ways{a1: {stop(a1)}, a2: {}, a3: {}}},
	} {
		r := sharing(t, ladder())
		c.fault(r)
		find := r.routes.ways()
		for to, want := range c.want {
			if got, ok := find(to); got != want || ok != (want != mail.Way{}) {
				t.Errorf("%s: the way to %d is %v, want %v", c.name, to, got, want)
			}
		}
	}
}

// moveFastFlow reloads the network with another phase for that flow, which is on the b branch alone.
func (r *rig) moveFastFlow(t *testing.T, n synth.Network) Config {
	t.Helper()
	n.Flows[0].Phase = 40
	if err := r.Reload(Declared{Network: n}); err != nil {
		t.Fatal(err)
	}
	return Config{Declared: Declared{Network: n}}
}

func TestANodeThatKeptItsShareIsSentItIfItSaysOtherwise(t *testing.T) {
	r := sharing(t, ladder())
	old := r.roller.Active
	r.moveFastFlow(t, ladder())
	r.answerUntil(t, func() bool { return r.roller.Active != old })
	posted := func() bool {
		return slices.ContainsFunc(r.advance(r.now+25).Orders, func(o mesh.Order) bool { return o.Kind == mesh.Post && o.Parcel.Way[0].Addr() == a3 })
	}
	fault := func() string { return r.routes.outage(r.flows.Flows[1], false) }
	n, version := r.roster.At(a3), r.roller.Active.Wire.Version
	if n.Status.Staged == version || !n.Holds(version) || posted() || fault() != "" {
		t.Fatalf("after the switch it is %+v, and its flow's fault is %q", n, fault())
	}
	r.report(record.New(record.KindStatus, a3, 0, record.Status{At: record.Stamp(r.now), Active: old.Wire.Version}))
	if !posted() || fault() == "" {
		t.Errorf("after its status it is %+v, and its flow's fault is %q", n, fault())
	}
}

func TestAMeshKeepsToProtocol1WhileItHasAnOldNode(t *testing.T) {
	r := sharing(t, ladder())
	for _, protocol := range []uint8{1, 2} {
		r.now++
		r.joinUnder(protocol, r.roster.At(a3))
		r.answerUntil(t, func() bool { return (r.roller.Active.Shares == nil) == (protocol == 1) })
		if r.roller.Active.Forming || r.Mesh().FlowsRunning == 0 {
			t.Errorf("under protocol %d the mesh is %+v", protocol, r.Mesh())
		}
	}
}

func throughJSON[T any](t *testing.T, v *T) *T {
	t.Helper()
	data, err := json.Marshal(v)
	back := new(T)
	if err == nil {
		err = json.Unmarshal(data, back)
	}
	if err != nil {
		t.Fatal(err)
	}
	return back
}

// switching returns a rig with layers and sleepers whose switch has been ordered, and what another process would resume from.
func switching(t *testing.T) (*rig, Config, *Checkpoint) {
	t.Helper()
	n := ladder()
	n.Nodes[a2].Battery = true
	r := sharing(t, n)
	r.report(record.New(record.KindStatus, b1, 0, record.SizedStatus{Status: r.roster.At(b1).Status, Memory: 4096}))
	cfg := r.moveFastFlow(t, n)
	r.answerUntil(t, func() bool { return r.roller.Ordered })
	if d := r.roller.Active; len(d.Plan.Layers) == 0 || d.Wire.Sharing.Wake < 2 {
		t.Fatalf("the policy has %d layers, and %+v", len(d.Plan.Layers), d.Wire.Sharing)
	}
	saved, err := r.Checkpoint()
	if err != nil {
		t.Fatal(err)
	}
	c := throughJSON(t, saved)
	c.Plans, cfg.Start = throughJSON(t, saved.Plans), r.now+50
	return r, cfg, c
}

func TestAMeshOfProtocol2ResumesInTheMiddleOfASwitch(t *testing.T) {
	r, cfg, c := switching(t)
	m, gateway, err := Resume(cfg, c)
	if err != nil {
		t.Fatal(err)
	}
	was, is := r.roller, m.roller
	if !is.Active.Wire.Equal(was.Active.Wire) || !is.Next.Wire.Equal(was.Next.Wire) || !reflect.DeepEqual(is.Next.Shares, was.Next.Shares) {
		t.Errorf("the policies are %+v and %+v", is.Active.Wire, is.Next.Wire)
	}
	if n := m.roster.At(b1); n.Protocol != 2 || n.Planned().Memory != 4096 || gateway.Epoch != r.gateway.Epoch || gateway.Key != r.gateway.Key {
		t.Errorf("a node is %+v, in epoch %d", n, gateway.Epoch)
	}
	if len(gateway.Orders) != 1 {
		t.Fatalf("the orders are %+v", gateway.Orders)
	}
	o := gateway.Orders[0]
	if o.Kind != mesh.Switch || o.At != was.Save().SwitchAt || o.Changes.Base != was.Active.Wire.Version || !o.Changes.Has(b2) || o.Changes.Has(a3) {
		t.Errorf("the order is %+v", o)
	}
	m.Handle(&mesh.Result{Kind: mesh.Switched, ASN: o.At})
	orders := m.Advance(o.At + 25).Orders
	if slices.ContainsFunc(orders, func(o mesh.Order) bool { return o.Kind == mesh.Post || o.Kind == mesh.Broadcast }) || is.Next != nil || m.Mesh().FlowsRunning != 2 {
		t.Errorf("after the switch the mesh is %+v, and the orders are %+v", m.Mesh(), orders)
	}
}

func TestADamagedCheckpointOfProtocol2IsRefusedOrHarmless(t *testing.T) {
	for name, damage := range map[string]func(*savedPolicy){
		"no wake":           func(p *savedPolicy) { p.Shared.Wake = 0 },
		"no inboxes":        func(p *savedPolicy) { p.Shared.Inboxes = 0 },
		"too many inboxes":  func(p *savedPolicy) { p.Shared.Inboxes = 255 },
		"a long stride":     func(p *savedPolicy) { p.Shared.Stride = policy.MaxStride + 1 },
		"too few sleepers":  func(p *savedPolicy) { p.Shared.Sleeps = nil },
		"too few trips":     func(p *savedPolicy) { p.Shared.Trips = nil },
		"a trip of no time": func(p *savedPolicy) { p.Shared.Trips[0] = [3]int32{100, 0, 0} },
		"no trips":          func(p *savedPolicy) { clear(p.Shared.Trips) },
		"half a policy":     func(p *savedPolicy) { p.Shared.CBOR = p.Shared.CBOR[:len(p.Shared.CBOR)/2] },
		"no policy":         func(p *savedPolicy) { p.Shared = nil },
		"no layers":         func(p *savedPolicy) { p.Plan.Layers = nil },
		"an empty layer":    func(p *savedPolicy) { p.Plan.Layers[0].Slots = 0 },
		"no network":        func(p *savedPolicy) { p.Network = synth.Network{} },
		"no links":          func(p *savedPolicy) { p.Network.Links = nil },
	} {
		t.Run(name, func(t *testing.T) {
			for _, next := range []bool{false, true} {
				_, cfg, c := switching(t)
				if next {
					damage(c.Plans.Next)
				} else {
					damage(&c.Plans.Active)
				}
				if m, gateway, err := Resume(cfg, c); err == nil {
					m.Advance(cfg.Start + 25)
					m.Handle(&mesh.Result{Kind: mesh.Switched, ASN: gateway.Orders[0].At})
					if m.Advance(cfg.Start + 5000); len(m.Flows()) != 2 {
						t.Errorf("the flows are %+v", m.Flows())
					}
				}
			}
		})
	}
}
