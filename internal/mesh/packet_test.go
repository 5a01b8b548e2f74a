package mesh

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// puller is a gateway whose neighbours answer as a test says.
type puller struct {
	*GatewayNode
	delivered []Result
}

// pulled is a flow of one hop to the gateway, listed in slots 0 to 3.
func pulled(id frame.FlowID, from frame.Addr, rank int, hop policy.Hop) policy.Flow {
	f := policy.Flow{ID: id, Tag: 1, Period: benchCycle, Payload: 2, Path: []frame.Addr{from, 0}, Hops: []policy.Hop{hop}}
	if !hop.Rides {
		f.EncodeRuns([]policy.Run{{Later: 0b111, Rank: rank}})
	}
	return f
}

func pullerTable(flows ...policy.Flow) *Table {
	p := benchPolicy(1)
	p.Flows, p.Sharing, p.Nodes[2].Parent = flows, policy.Sharing{Wake: 1}, 0
	return must(NewTable(p, frame.Gateway))
}

func newPuller(flows ...policy.Flow) *puller {
	g := new(puller)
	g.GatewayNode = NewGatewayNode(GatewayConfig{Key: benchKey, First: pullerTable(flows...), Emit: func(r Result) {
		if r.Data = slices.Clone(r.Data); r.Kind == Delivered {
			g.delivered = append(g.delivered, r)
		}
	}})
	return g
}

// ask runs a slot, and returns who was asked, or 0. That node replies if it has a packet in replies.
func (g *puller) ask(asn slotclock.ASN, replies map[frame.Addr]frame.Packet) frame.Addr {
	if g.serve(asn, true).Op != Ask {
		return 0
	}
	peer := g.open[len(g.open)-1].leg.peer
	if p, answers := replies[peer]; answers {
		g.conclude(frame.Header{Kind: frame.KindReply, Src: peer}, frame.Reply{Packet: p}.Append(nil), Reception{Step: FirstStep(asn)})
	}
	return peer
}

func (g *puller) cycle(number slotclock.ASN, replies map[frame.Addr]frame.Packet) (asked []frame.Addr) {
	for slot := range slotclock.ASN(4) {
		asked = append(asked, g.ask(number*benchCycle+slot, replies))
	}
	return asked
}

func sample(data ...byte) frame.Packet { return frame.Packet{Present: true, Data: data} }

func TestASilentPeerGoesToTheBackUntilItAnswers(t *testing.T) {
	g := newPuller(pulled(2, 1, 0, policy.Hop{Patience: 6}), pulled(4, 2, 1, policy.Hop{Patience: 6}))
	second, both := map[frame.Addr]frame.Packet{2: sample(2)}, map[frame.Addr]frame.Packet{1: sample(1), 2: sample(2)}
	for i, c := range []struct {
		replies map[frame.Addr]frame.Packet
		want    []frame.Addr
	}{
		{second, []frame.Addr{1, 1, 1, 1}},
		{second, []frame.Addr{1, 1, 2, 1}},
		{second, []frame.Addr{1, 2, 1, 1}},
		{both, []frame.Addr{1, 2, 0, 0}},
		{second, []frame.Addr{1, 1, 1, 1}},
	} {
		if got := g.cycle(slotclock.ASN(i+1), c.replies); !slices.Equal(got, c.want) {
			t.Errorf("in cycle %d it asked %v, want %v", i+1, got, c.want)
		}
	}
}

func TestTwoCopiesAreDeliveredOnceAlsoAcrossASwitch(t *testing.T) {
	backup := pulled(2, 2, 1, policy.Hop{})
	backup.Backup = true
	g := newPuller(pulled(2, 1, 0, policy.Hop{}), backup)
	g.cycle(1, map[frame.Addr]frame.Packet{1: sample(1), 2: sample(1)})
	g.cycle(2, map[frame.Addr]frame.Packet{1: {}, 2: sample(2)})
	g.ask(3*benchCycle, map[frame.Addr]frame.Packet{1: sample(3)})
	g.install(pullerTable(pulled(2, 2, 0, policy.Hop{})))
	if g.ask(3*benchCycle+1, map[frame.Addr]frame.Packet{2: sample(3)}) != 2 {
		t.Error("the new route was not asked")
	}
	want := []Result{{Instance: 1}, {Instance: 2, Backup: true}, {Instance: 3}}
	if !slices.EqualFunc(g.delivered, want, func(a, b Result) bool { return a.Instance == b.Instance && a.Backup == b.Backup }) {
		t.Errorf("it delivered %+v", g.delivered)
	}
}

func TestARelayKeepsOnePacketForAFlowWhoseRouteGrewUpstream(t *testing.T) {
	relayTable := func(path ...frame.Addr) *Table {
		p, f := benchPolicy(1), policy.Flow{ID: 2, Tag: 1, Period: benchCycle, Payload: 2, Path: path}
		var runs []policy.Run
		for hop := range len(path) - 1 {
			runs = append(runs, policy.Run{Hop: hop, First: hop})
		}
		f.EncodeRuns(runs)
		p.Flows, p.Sharing, p.Nodes = []policy.Flow{f}, policy.Sharing{Wake: 1}, append(p.Nodes[:3:3], policy.Node{Addr: 3, Parent: 2, Backup: 2})
		return must(NewTable(p, 1))
	}
	longer := relayTable(3, 2, 1, 0)
	longer.inherit(relayTable(2, 1, 0))
	if in, out := longer.legs[0], longer.legs[1]; in.held != out.held {
		t.Error("what comes in on one hop would not go out on the next")
	}
}

func TestAnUnsentRequestUsesNoPatience(t *testing.T) {
	g := newPuller(pulled(2, 1, 0, policy.Hop{Patience: 2}), pulled(4, 2, 1, policy.Hop{}))
	g.ask(benchCycle, nil)
	g.ask(benchCycle+1, nil)
	g.Unsent(benchCycle + 1)
	if third, fourth := g.ask(benchCycle+2, nil), g.ask(benchCycle+3, nil); third != 1 || fourth != 2 {
		t.Errorf("it asked %d and then %d", third, fourth)
	}
}

func TestAReplyThatComesAfterASwitchIsNotDeliveredAgain(t *testing.T) {
	g := newPuller(pulled(2, 1, 0, policy.Hop{}))
	g.ask(benchCycle, nil)
	g.install(pullerTable(pulled(2, 2, 0, policy.Hop{})))
	g.conclude(frame.Header{Kind: frame.KindReply, Src: 1}, frame.Reply{Packet: sample(1)}.Append(nil), Reception{Step: FirstStep(benchCycle)})
	if g.ask(benchCycle+1, map[frame.Addr]frame.Packet{2: sample(1)}); len(g.delivered) != 1 {
		t.Errorf("it delivered %+v", g.delivered)
	}
}

func TestABundleGivesEachFlowItsOwnSample(t *testing.T) {
	lead := pulled(4, 1, 0, policy.Hop{})
	rides := policy.Hop{Rides: true, Lead: lead.HopID(0)}
	g := newPuller(pulled(2, 1, 0, rides), lead, pulled(6, 1, 0, rides))
	data := sample(6, 6).Append(frame.Packet{}.Append(sample(2).Append(nil)))
	if asked := g.cycle(1, map[frame.Addr]frame.Packet{1: sample(data...)}); !slices.Equal(asked, []frame.Addr{1, 0, 0, 0}) {
		t.Errorf("it asked %v", asked)
	}
	want := []Result{{Flow: 2, Data: []byte{2}}, {Flow: 6, Data: []byte{6, 6}}}
	if !slices.EqualFunc(g.delivered, want, func(a, b Result) bool { return a.Flow == b.Flow && slices.Equal(a.Data, b.Data) }) {
		t.Errorf("it delivered %+v", g.delivered)
	}
}

func FuzzBundle(f *testing.F) {
	f.Add(sample(6, 6).Append(sample(2).Append(nil)))
	f.Fuzz(func(t *testing.T, data []byte) {
		lead := pulled(2, 1, 0, policy.Hop{})
		g := newPuller(lead, pulled(4, 1, 0, policy.Hop{Rides: true, Lead: lead.HopID(0)}))
		g.cycle(1, map[frame.Addr]frame.Packet{1: sample(data[:min(len(data), frame.MaxPayload)]...)})
		if len(g.delivered) > 2 || slices.ContainsFunc(g.delivered, func(r Result) bool { return len(r.Data) > int(lead.Payload) }) {
			t.Fatalf("it delivered %+v", g.delivered)
		}
	})
}
