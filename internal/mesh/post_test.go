package mesh

import (
	"bytes"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/alloctest"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/share"
)

const sharedEpoch frame.Epoch = 2

// sharedPolicy is benchPolicy under protocol 2, with offset 1 as the inbox in every slot.
func sharedPolicy(version frame.Version) *policy.Policy {
	p := benchPolicy(version)
	p.Sharing = policy.Sharing{Wake: 1, Inboxes: 1, Spare: 1<<policy.SpareParts - 1}
	return p
}

// newSharedBench returns a chain whose nodes have all got their shares by post.
func newSharedBench(p *policy.Policy) *bench {
	b := newGatewayBench(p, sharedEpoch)
	b.gateway.Obey(Order{Kind: Flag, Awake: true})
	for addr := frame.Addr(1); addr <= 2; addr++ {
		b.join(benchConfig(addr))
		b.post(p, addr)
		b.run(10)
	}
	b.gateway.Obey(Order{Kind: Flag})
	b.run(1)
	return b
}

func (b *bench) field(addr frame.Addr) *FieldNode { return b.nodes[addr].(*FieldNode) }

func shareOf(p *policy.Policy, addr frame.Addr) []byte { return must(NewTable(p, addr)).Encode() }

// parcelOf holds all of a node's share.
func parcelOf(p *policy.Policy, addr frame.Addr) mail.Parcel {
	return mail.Parcel{Way: mail.Way{mail.Stop(addr)}, Number: uint8(p.Version), Data: share.Message(p.Version, shareOf(p, addr), nil)}
}

func (b *bench) post(p *policy.Policy, addr frame.Addr) {
	b.gateway.Obey(Order{Kind: Post, Parcel: parcelOf(p, addr)})
}

// stage gives nodes their shares of a coming policy.
func (b *bench) stage(p *policy.Policy, nodes ...frame.Addr) []Result {
	b.gateway.Obey(Order{Kind: Flag, Rolling: true})
	for _, addr := range nodes {
		b.post(p, addr)
	}
	return b.run(6)
}

// grown returns the policy with more flows from node 2, which make its share long.
func grown(p *policy.Policy, flows int) *policy.Policy {
	for id := range flows {
		f := policy.Flow{ID: frame.FlowID(1 + id), Tag: 2, Period: benchCycle, Path: []frame.Addr{2, 1}}
		f.EncodeRuns([]policy.Run{{First: 6, Rank: id}})
		p.Flows = append(p.Flows, f)
	}
	return p
}

// acks returns the bodies of a node's acks.
func acks[B record.Status | record.SizedStatus](results []Result, origin frame.Addr) (bodies []B) {
	for _, r := range results {
		if r.Kind == Reported && r.Record.Kind == record.KindAck && r.Record.Origin == origin {
			if body, err := record.Open[B](r.Record); err == nil {
				bodies = append(bodies, body)
			}
		}
	}
	return bodies
}

// saysStaged reports whether node 2 has said that it has staged version 2.
func saysStaged(results []Result) bool {
	return slices.ContainsFunc(acks[record.Status](results, 2), func(s record.Status) bool { return s.Staged == 2 })
}

// carriers has the bench note the kinds of frame that carry parcels.
func (b *bench) carriers() map[frame.Kind]int {
	kinds := map[frame.Kind]int{}
	b.sent = func(h frame.Header, msg []byte) {
		request, _ := frame.ParseRequest(msg)
		poll, _ := frame.ParsePoll(msg)
		beacon, _ := frame.ParseBeacon(msg)
		e, _ := beacon.Extension()
		if len(map[frame.Kind][]byte{frame.KindRequest: request.Parcels, frame.KindPoll: poll.Parcels, frame.KindBeacon: e.Parcels}[h.Kind]) > 0 {
			kinds[h.Kind]++
		}
	}
	return kinds
}

func TestANodeWithNoPolicyGetsItsShareByPoll(t *testing.T) {
	p := sharedPolicy(1)
	b := newGatewayBench(p, sharedEpoch)
	kinds := b.carriers()
	b.lost = func(_ int, h frame.Header) bool { return h.Kind == frame.KindRequest }
	for addr := frame.Addr(1); addr <= 2; addr++ {
		f := b.join(benchConfig(addr))
		if b.run(2); f.Running() {
			t.Fatalf("node %d runs with no share", addr)
		}
		b.post(p, addr)
		if b.run(6); !f.Running() {
			t.Fatalf("node %d does not run; parcels went in %v", addr, kinds)
		}
	}
	b.lost = nil
	if delivered, _, losses := tally(b.run(4)); delivered != 4 || losses > 1 || kinds[frame.KindPoll] == 0 {
		t.Errorf("%d delivered and %d lost; parcels went in %v", delivered, losses, kinds)
	}
}

func TestALongShareArrivesByEachCarrierAlone(t *testing.T) {
	for name, c := range map[string]struct {
		order   OrderKind
		carrier frame.Kind
		// first changes the policy so that nothing else can carry parcels.
		first func(*policy.Policy)
	}{
		"polls":  {Post, frame.KindPoll, func(p *policy.Policy) { p.Flows = nil }},
		"floods": {Broadcast, frame.KindBeacon, func(*policy.Policy) {}},
		"requests": {Post, frame.KindRequest, func(p *policy.Policy) {
			p.Sharing.Spare = 0
			p.Flows[0].EncodeRuns([]policy.Run{{}, {Hop: 1, First: 2}})
		}},
		"entries that are not needed": {Post, frame.KindPoll, func(p *policy.Policy) {
			p.Sharing.Spare, p.Flows[0].Payload = 0, frame.Room
		}},
	} {
		first, next := sharedPolicy(1), grown(sharedPolicy(2), 15)
		c.first(first)
		b := newGatewayBench(first, sharedEpoch)
		for addr := frame.Addr(1); addr <= 2; addr++ {
			b.join(benchConfig(addr))
			b.gateway.Obey(Order{Kind: Broadcast, Parcel: parcelOf(first, addr)})
			b.run(6)
		}
		kinds := b.carriers()
		b.gateway.Obey(Order{Kind: Flag, Rolling: true})
		b.gateway.Obey(Order{Kind: c.order, Parcel: parcelOf(next, 2)})
		results := b.run(20)
		if got := b.field(2).store.staged; got == nil || !bytes.Equal(got.bytes, shareOf(next, 2)) || len(kinds) != 1 || kinds[c.carrier] < 4 {
			t.Errorf("%s: it has staged %+v, and parcels went in %v", name, got, kinds)
		}
		if delivered, _, losses := tally(results); delivered != 20*len(first.Flows) || losses > 0 || !saysStaged(results) {
			t.Errorf("%s: %d delivered and %d lost, with the acks %+v", name, delivered, losses, acks[record.Status](results, 2))
		}
	}
}

func TestADifferenceIsTakenOnlyOnItsOwnBase(t *testing.T) {
	next := grown(sharedPolicy(2), 1)
	for base, want := range map[*policy.Policy]bool{sharedPolicy(1): true, grown(sharedPolicy(1), 2): false} {
		b, parcel := newSharedBench(sharedPolicy(1)), parcelOf(next, 2)
		parcel.Data = share.Message(2, shareOf(next, 2), shareOf(base, 2))
		b.gateway.Obey(Order{Kind: Post, Parcel: parcel})
		if results := b.stage(next); saysStaged(results) != want || len(acks[record.Status](results, 2)) == 0 || !b.field(2).Running() {
			t.Errorf("on its own base: %t; the acks are %+v", want, acks[record.Status](results, 2))
		}
	}
}

func TestAFullRelayRefusesAndNothingIsLost(t *testing.T) {
	b, next := newSharedBench(sharedPolicy(1)), grown(sharedPolicy(2), 120)
	relay, most, refusals := b.field(1), 0, map[frame.Kind]int{}
	b.sent = func(h frame.Header, msg []byte) {
		if answer, _ := frame.ParseAnswer(msg); h.Kind == frame.KindFull || h.Kind == frame.KindAnswer && answer.Full {
			refusals[h.Kind]++
		}
		most = max(most, relay.post.queue.Size())
	}
	// The last hop is dead until the relay has refused in both ways.
	b.lost = func(to int, h frame.Header) bool { return to == 2 && h.Kind != frame.KindBeacon && len(refusals) < 2 }
	results := slices.Concat(b.stage(next, 2), b.run(20))
	if len(refusals) < 2 || most > mailRoom || !saysStaged(results) {
		t.Errorf("it held up to %d bytes and refused %v; the acks are %+v", most, refusals, acks[record.Status](results, 2))
	}
	if _, _, losses := tally(results); losses > 0 {
		t.Errorf("%d of the gateway's exchanges counted as lost", losses)
	}
}

func TestParcelsForANodeThatIsGoneAreGivenUp(t *testing.T) {
	b := newSharedBench(sharedPolicy(1))
	b.lost = func(to int, _ frame.Header) bool { return to == 2 }
	b.post(sharedPolicy(2), 2)
	relay := &b.field(1).post
	if b.run(1); relay.queue.Len() == 0 {
		t.Fatal("the relay has no parcel")
	}
	if b.run(stalledLeases * 9); relay.queue.Len()+len(relay.errands) > 0 {
		t.Errorf("the relay still has %+v", relay)
	}
}

func TestANodeRefusesAShareLargerThanItsMemory(t *testing.T) {
	next := grown(sharedPolicy(2), 10)
	need := must(NewTable(next, 2)).Memory(len(shareOf(next, 2)))
	for memory, want := range map[int]frame.Version{need: 2, need - 1: 0} {
		b := newSharedBench(sharedPolicy(1))
		b.field(2).cfg.Memory = memory
		said := acks[record.SizedStatus](b.stage(next, 2), 2)
		if n := len(said) - 1; n < 0 || int(said[n].Memory) != memory || said[n].Status.Staged != want || !b.field(2).Running() {
			t.Errorf("with %d of %d bytes it said %+v", memory, need, said)
		}
	}
}

func TestANodeRefusesAnothersShare(t *testing.T) {
	b, parcel := newSharedBench(sharedPolicy(1)), parcelOf(sharedPolicy(2), 1)
	parcel.Way = mail.Way{2}
	b.gateway.Obey(Order{Kind: Post, Parcel: parcel})
	if b.stage(nil); b.field(2).store.staged != nil || b.field(2).Counters().Garbage != 1 {
		t.Errorf("it has staged %+v, and counts %+v", b.field(2).store.staged, b.field(2).Counters())
	}
}

func TestAKnockBringsAPoll(t *testing.T) {
	for kind, raise := range map[record.Kind]func(*FieldNode, Step) error{
		record.KindAlarm:   func(f *FieldNode, s Step) error { return f.Alarm([]byte("hot"), s.ASN()) },
		record.KindMessage: func(f *FieldNode, s Step) error { return f.Send([]byte("hi"), s.ASN()) },
	} {
		p := sharedPolicy(1)
		p.Flows = nil
		b := newSharedBench(p)
		var frames []frame.Kind
		b.sent = func(h frame.Header, _ []byte) {
			if h.Src == 2 && h.Kind != frame.KindHello || h.Src == 1 && h.Kind == frame.KindPoll {
				frames = append(frames, h.Kind)
			}
		}
		if err := raise(b.field(2), b.step); err != nil {
			t.Fatal(err)
		}
		b.due[2] = b.field(2).Next(b.step - 1)
		arrived := slices.ContainsFunc(b.run(3), func(r Result) bool { return r.Kind == Reported && r.Record.Kind == kind && r.Record.Origin == 2 })
		want := []frame.Kind{frame.KindKnock, frame.KindPoll, frame.KindAnswer, frame.KindPoll, frame.KindAnswer}
		if left := b.field(2).reporter.queue.Len(); !arrived || left > 0 || !slices.Equal(frames, want) {
			t.Errorf("record of kind %d: arrived %t, %d are left, and the frames were %v", kind, arrived, left, frames)
		}
	}
}

func TestPollsAndKnocksKeepToSpareSlotsAndInboxes(t *testing.T) {
	p := sharedPolicy(1)
	p.Flows, p.Sharing.Spare, p.Layout.Stride = nil, 0xffff00ff, 2
	b, count := newSharedBench(p), 0
	b.sent = func(h frame.Header, _ []byte) {
		if asn := b.step.ASN(); h.Kind == frame.KindPoll || h.Kind == frame.KindKnock {
			if count++; !p.Sharing.SpareAt(p.Layout, asn) || b.actions[h.Src].Channel != b.gateway.table.channel(asn, 1) {
				t.Errorf("%+v went on channel %d in slot %d", h, b.actions[h.Src].Channel, asn)
			}
		}
	}
	if results := slices.Concat(b.stage(grown(sharedPolicy(2), 15), 2), b.run(10)); count == 0 || !saysStaged(results) {
		t.Errorf("%d were sent, and the acks are %+v", count, acks[record.Status](results, 2))
	}
}

func TestTheGatewayDoesNotAllocateWhileItHasParcels(t *testing.T) {
	b, next := newSharedBench(sharedPolicy(1)), grown(sharedPolicy(2), 30)
	b.gateway.cfg.Emit = func(Result) {}
	kinds := b.carriers()
	alloctest.Record(t)
	count := func() (n int64) {
		for _, method := range []string{"Obey", "Next", "Act", "Receive"} {
			n += alloctest.Within("(*GatewayNode)." + method)
		}
		return n
	}
	before := count()
	for range 2 {
		b.gateway.Obey(Order{Kind: Broadcast, Parcel: parcelOf(next, 2)})
		b.stage(next, 1, 2)
	}
	if got := count() - before; got > 0 || len(kinds) != 3 {
		t.Errorf("%d allocations, with parcels in %v", got, kinds)
	}
}

func TestANodeSpeaksTheHighestProtocolThatBothHave(t *testing.T) {
	for _, c := range []struct {
		epoch frame.Epoch
		old   bool
		want  uint8
	}{{1, false, 1}, {2, true, 1}, {2, false, 2}} {
		b, cfg := newGatewayBench(benchPolicy(1), c.epoch), benchConfig(1)
		cfg.Protocol1, cfg.Memory = c.old, 1000
		f := b.join(cfg)
		if sized := len(acks[record.SizedStatus](b.run(30), 1)) > 0; f.joining.Protocol != c.want || sized != (c.want == 2) {
			t.Errorf("%+v: it speaks %d, and says its memory: %t", c, f.joining.Protocol, sized)
		}
	}
}
