package policy_test

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// randomPolicy draws each node and flow from two variants or leaves it out, so
// that two policies share some parts and differ in others.
func randomPolicy(random *rand.Rand, version frame.Version) *policy.Policy {
	p := &policy.Policy{Version: version, Layout: policy.Layout{Cycle: cycle, Rounds: 12, FloodSlots: 3}, Channels: []byte{11, 26}}
	for i := range random.IntN(8) {
		if v := random.IntN(3); v > 0 {
			p.Nodes = append(p.Nodes, policy.Node{Addr: frame.Addr(i), Lane: uint8(v)})
		}
		if v := random.IntN(3); v > 0 {
			f, _ := randomFlow(seeded(uint64(3*i+v)), frame.FlowID(i))
			p.Flows = append(p.Flows, f)
		}
	}
	return p
}

func smallPolicy() *policy.Policy {
	p := &policy.Policy{
		Version: 1, Layout: policy.Layout{Cycle: 20, Rounds: 1, FloodSlots: 2, JoinSlots: 1}, Channels: []byte{11, 26},
		Nodes: []policy.Node{{Steps: 2}, {Addr: 1, First: 1, Steps: 2}},
	}
	for i := range 2 {
		f := policy.Flow{ID: frame.FlowID(i), Tag: 5, Period: 20, Path: []frame.Addr{1, 0}}
		f.EncodeRuns([]policy.Run{{Later: 3, Rank: i}})
		p.Flows = append(p.Flows, f)
	}
	return p
}

func encode(t testing.TB, p, base *policy.Policy) []byte {
	t.Helper()
	message, err := policy.Encode(p, base)
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func same(a, b *policy.Policy) bool {
	return a.Version == b.Version && a.Layout == b.Layout && slices.Equal(a.Channels, b.Channels) && slices.Equal(a.Nodes, b.Nodes) &&
		slices.EqualFunc(a.Flows, b.Flows, func(f, g policy.Flow) bool { return reflect.DeepEqual(f, g) })
}

func TestADeltaGivesTheSamePolicyAsAWhole(t *testing.T) {
	for seed := range uint64(300) {
		base, want := randomPolicy(seeded(seed), 1), randomPolicy(seeded(seed+1000), 2)
		for _, from := range []*policy.Policy{nil, base} {
			if got, err := policy.Decode(encode(t, want, from), base); err != nil || !same(got, want) {
				t.Fatalf("seed %d: got %+v, %v; want %+v", seed, got, err, want)
			}
		}
		if !same(base, randomPolicy(seeded(seed), 1)) {
			t.Fatalf("seed %d: the base was changed", seed)
		}
	}
}

func TestADeltaNeedsItsBase(t *testing.T) {
	base, next := smallPolicy(), smallPolicy()
	next.Version = 2
	delta := encode(t, next, base)
	if len(delta) > 32 {
		t.Errorf("a new version alone takes %d bytes", len(delta))
	}
	for _, wrong := range []*policy.Policy{nil, next} {
		if _, err := policy.Decode(delta, wrong); !errors.Is(err, policy.ErrBase) {
			t.Errorf("base %v gave %v", wrong, err)
		}
	}
	base.Nodes[1].Lane++
	if _, err := policy.Decode(delta, base); err == nil {
		t.Error("a base with other contents was accepted")
	}
}

func TestImpossiblePoliciesAreRefusedAtBothEnds(t *testing.T) {
	for name, damage := range map[string]func(*policy.Policy){
		"no version":        func(p *policy.Policy) { p.Version = 0 },
		"no rounds":         func(p *policy.Policy) { p.Layout.Rounds = 0 },
		"crowded rounds":    func(p *policy.Policy) { p.Layout.Rounds = 7 },
		"no flood":          func(p *policy.Policy) { p.Layout.FloodSlots = 0 },
		"no channels":       func(p *policy.Policy) { p.Channels = nil },
		"channel 0":         func(p *policy.Policy) { p.Channels[0] = 0 },
		"channel 27":        func(p *policy.Policy) { p.Channels[0] = 27 },
		"a node twice":      func(p *policy.Policy) { p.Nodes[1].Addr = 0 },
		"a reserved node":   func(p *policy.Policy) { p.Nodes[1].Addr = frame.Unassigned },
		"flows reversed":    func(p *policy.Policy) { slices.Reverse(p.Flows) },
		"no period":         func(p *policy.Policy) { p.Flows[0].Period = 0 },
		"an uneven period":  func(p *policy.Policy) { p.Flows[0].Period = 19 },
		"a late phase":      func(p *policy.Policy) { p.Flows[0].Phase = 20 },
		"a large payload":   func(p *policy.Policy) { p.Flows[0].Payload = frame.MaxPayload + 1 },
		"a hop to itself":   func(p *policy.Policy) { p.Flows[0].Path[0] = 0 },
		"a hop to everyone": func(p *policy.Policy) { p.Flows[0].Path[0] = frame.Broadcast },
		"no runs":           func(p *policy.Policy) { p.Flows[0].Runs = nil },
	} {
		p := smallPolicy()
		damage(p)
		if _, err := policy.Encode(p, nil); err == nil {
			t.Errorf("%s was encoded", name)
		}
		message, err := policy.Seal(p)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := policy.Decode(message, nil); err == nil {
			t.Errorf("%s was decoded", name)
		}
	}
}

// runIfAccepted builds every member's table from an update, and runs the gateway's.
func runIfAccepted(t *testing.T, message []byte) {
	p, err := policy.Decode(message, smallPolicy())
	if err != nil {
		return
	}
	addrs := []frame.Addr{frame.Gateway}
	for _, f := range p.Flows {
		addrs = append(addrs, f.Path...)
	}
	slices.Sort(addrs)
	for _, addr := range slices.Compact(addrs) {
		table, err := mesh.NewTable(p, addr)
		_, member := p.Node(addr)
		if member != (err == nil) {
			t.Fatalf("node %d, for which member is %t, has the error %v", addr, member, err)
		}
		if !member || addr != frame.Gateway {
			continue
		}
		g := mesh.NewGatewayNode(mesh.GatewayConfig{First: table, Emit: func(mesh.Result) {}})
		var step mesh.Step
		for range 50 {
			step = g.Next(step)
			if a := g.Act(step); len(a.Frame)+frame.FCS > frame.MaxPSDU || a.Op != mesh.Sleep && frame.AllChannels>>a.Channel&1 == 0 {
				t.Fatalf("no radio can do %+v", a)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	next := smallPolicy()
	next.Version, next.Flows, next.Nodes[1].Lane = 2, next.Flows[1:], 1
	f.Add(encode(f, next, nil))
	f.Add(encode(f, next, smallPolicy()))
	f.Fuzz(runIfAccepted)
}

// The hash stops nearly all that FuzzDecode makes, so this target supplies it.
func FuzzDecodeSealed(f *testing.F) {
	strange := smallPolicy()
	strange.Flows[0].Path[0] = 12
	for _, p := range []*policy.Policy{smallPolicy(), strange} {
		seed, err := cbor.Marshal(p)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var p policy.Policy
		if cbor.Unmarshal(encoded, &p) != nil {
			return
		}
		message, err := policy.Seal(&p)
		if err != nil {
			t.Fatal(err)
		}
		runIfAccepted(t, message)
	})
}
