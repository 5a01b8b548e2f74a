package mesh

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// bench is the chain gateway - 1 - 2 in lock step, with no radios. One flow
// comes up it: slots 0 and 1 of each cycle are for its first hop, and 2 to 4
// for its second.
type bench struct {
	gateway *GatewayNode
	nodes   []Machine
	due     []Step
	actions []Action
	step    Step
	results []Result
	// lost, if set, says whether a frame is lost on its way to a node.
	lost func(to int, h frame.Header) bool
	// acted and sent, if set, are told of each action, and of each frame with its message.
	acted func(node int, a Action)
	sent  func(h frame.Header, msg []byte)
}

const benchCycle = 20

var benchKey = frame.Key{1}

type counter struct{}

func (counter) Sample(_ *policy.Flow, k policy.Instance, buf []byte) int {
	return copy(buf, []byte{byte(k)})
}

func (counter) Deliver(*policy.Flow, policy.Instance, slotclock.ASN, []byte) {}

func benchPolicy(version frame.Version) *policy.Policy {
	f := policy.Flow{Tag: 1, Period: benchCycle, Payload: 1, Path: []frame.Addr{2, 1, 0}}
	f.EncodeRuns([]policy.Run{{Later: 0b1}, {Hop: 1, First: 2, Later: 0b11}})
	return &policy.Policy{
		Version: version, Layout: policy.Layout{Cycle: benchCycle, Rounds: 1, FloodSlots: 3, JoinSlots: 1}, Channels: []byte{11, 12},
		Nodes: []policy.Node{{Steps: 5}, {Addr: 1, Lane: 1, First: 1, Steps: 4}, {Addr: 2, Parent: 1, Backup: 1}},
		Flows: []policy.Flow{f},
	}
}

func must[T *Table | *fountain.Encoder | *policy.Occupancy | []byte](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// newBench returns a chain whose nodes have all got the policy over the air.
func newBench() *bench {
	p := benchPolicy(1)
	b := newGatewayBench(p, 1)
	b.gateway.Obey(Order{Kind: Flood, Transfer: must(fountain.NewEncoder(must(policy.Encode(p, nil))))})
	for addr := frame.Addr(1); addr <= 2; addr++ {
		b.join(benchConfig(addr))
		b.run(10)
	}
	return b
}

// newGatewayBench returns a chain that has only its gateway so far.
func newGatewayBench(p *policy.Policy, epoch frame.Epoch) *bench {
	b := &bench{due: make([]Step, 3), actions: make([]Action, 3)}
	b.gateway = NewGatewayNode(GatewayConfig{
		PAN: 7, Epoch: epoch, Key: benchKey, Slot: 10 * time.Millisecond, First: must(NewTable(p, frame.Gateway)),
		Emit: func(r Result) {
			r.Data = bytes.Clone(r.Data)
			b.results = append(b.results, r)
		},
	})
	b.nodes = []Machine{b.gateway}
	return b
}

func benchConfig(addr frame.Addr) FieldConfig {
	return FieldConfig{PAN: 7, EUI: frame.EUI64(addr), Band: 3 << 11, Scan: []radio.Channel{11}, App: counter{}, Rand: rand.New(rand.NewPCG(1, uint64(addr)))}
}

// join adds a node to the end of the chain, and runs until it has been admitted.
func (b *bench) join(cfg FieldConfig) *FieldNode {
	f, addr := NewFieldNode(cfg), frame.Addr(len(b.nodes))
	b.nodes = append(b.nodes, f)
	for f.Addr() != addr {
		if f.synced {
			b.accept(f, frame.Accept{Addr: addr, KeyIndex: 1, Key: benchKey})
		}
		b.run(1)
	}
	return f
}

func (b *bench) accept(f *FieldNode, a frame.Accept) {
	b.gateway.Obey(Order{Kind: Admit, Node: a.Addr, Accept: a.Seal(f.joining.session, b.step.ASN())})
}

// run returns the results of some cycles.
func (b *bench) run(cycles int) []Result {
	b.results = nil
	for end := b.step + Step(2*benchCycle*cycles); b.step < end; b.step++ {
		var senders []int
		for i, node := range b.nodes {
			if b.due[i] <= b.step {
				b.actions[i], b.due[i] = node.Act(b.step), 0
				if senders = append(senders, i); b.acted != nil {
					b.acted(i, b.actions[i])
				}
			}
		}
		for _, i := range senders {
			b.send(i, b.actions[i].Frame)
		}
		for i, node := range b.nodes {
			if b.due[i] == 0 {
				b.due[i] = node.Next(b.step)
			}
			if b.actions[i].Brief {
				b.actions[i] = Action{}
			}
		}
	}
	return b.results
}

func (b *bench) send(from int, psdu []byte) {
	if psdu == nil {
		return
	}
	h, msg, _ := frame.NewCipher(benchKey).Open(new([frame.MaxFrame]byte), psdu, b.step.ASN())
	if b.sent != nil {
		b.sent(h, msg)
	}
	for to := max(from-1, 0); to <= min(from+1, len(b.nodes)-1); to++ {
		a := b.actions[to]
		if to != from && a.Op != Sleep && a.Op != SendFlood && a.Channel == b.actions[from].Channel && (b.lost == nil || !b.lost(to, h)) {
			response := b.nodes[to].Receive(Reception{Frame: psdu, Channel: a.Channel, Step: b.step})
			b.due[to] = 0
			b.send(to, response.Reply)
		}
	}
}

func tally(results []Result) (delivered, exchanges, losses int) {
	for _, r := range results {
		switch {
		case r.Kind == Delivered && bytes.Equal(r.Data, []byte{byte(r.Instance)}):
			delivered++
		case r.Kind == Observed && r.Outcome.Lost():
			losses++
			fallthrough
		case r.Kind == Observed:
			exchanges++
		}
	}
	return delivered, exchanges, losses
}

func TestAPullEndsItsHopWithOrWithoutThePacket(t *testing.T) {
	for name, c := range map[string]struct {
		lost                         func(int, frame.Header) bool
		delivered, exchanges, losses int
	}{
		"no loss":          {nil, 4, 4, 0},
		"dropped upstream": {func(to int, h frame.Header) bool { return to == 1 && h.Kind == frame.KindReply }, 0, 4, 0},
		"last hop dead":    {func(to int, h frame.Header) bool { return to == 0 && h.Kind == frame.KindReply }, 0, 12, 12},
	} {
		b := newBench()
		b.lost = c.lost
		if delivered, exchanges, losses := tally(b.run(4)); delivered != c.delivered || exchanges != c.exchanges || losses != c.losses {
			t.Errorf("%s: %d delivered, and %d of %d exchanges lost", name, delivered, losses, exchanges)
		}
	}
}

func TestASlotThatTheHostMissedIsNoLoss(t *testing.T) {
	b := newBench()
	b.lost = func(_ int, h frame.Header) bool {
		missed := h.Kind == frame.KindRequest && h.Src == frame.Gateway
		if missed {
			b.gateway.Unsent(b.step.ASN())
		}
		return missed
	}
	if _, exchanges, _ := tally(b.run(4)); exchanges != 0 {
		t.Errorf("%d exchanges were counted", exchanges)
	}
}

func TestANodeThatMissedTheSwitchIsSilentAfterIt(t *testing.T) {
	b := newBench()
	spoke := false
	b.lost = func(to int, h frame.Header) bool {
		spoke = spoke || h.Src == 1 && h.Kind != frame.KindCall && b.gateway.next == nil
		return to == 1 && h.Kind == frame.KindBeacon
	}
	b.gateway.Obey(Order{Kind: Switch, Table: must(NewTable(benchPolicy(2), frame.Gateway)), At: b.step.ASN()})
	if delivered, _, _ := tally(b.run(12)); delivered < 7 || spoke || b.gateway.next != nil {
		t.Errorf("%d delivered before the switch; spoke after it: %v", delivered, spoke)
	}
}

func TestALeaseOutlastsASwitchToSparserFloods(t *testing.T) {
	b, sparse := newBench(), benchPolicy(2)
	sparse.Layout.Cycle, sparse.Flows = 50*benchCycle, nil
	b.gateway.Obey(Order{Kind: Switch, Table: must(NewTable(sparse, frame.Gateway)), At: b.step.ASN()})
	b.run(1)
	if got := int(b.gateway.beacon.Lease); got != sparse.Layout.Lease() {
		t.Errorf("the lease is %d slots, and floods will be %d apart", got, sparse.Layout.Round())
	}
}

func TestAStepIsSealedOnce(t *testing.T) {
	b := newBench()
	flood := b.step + 2*(benchCycle-4)
	if first, again, earlier := b.gateway.Act(flood), b.gateway.Act(flood), b.gateway.Act(flood-2*benchCycle); first.Frame == nil || again.Frame != nil || earlier.Frame != nil {
		t.Errorf("sent % x, then % x and % x", first.Frame, again.Frame, earlier.Frame)
	}
}

func TestARequestHeardTwiceIsAnsweredOnce(t *testing.T) {
	b := newBench()
	h := frame.Header{Kind: frame.KindRequest, PAN: 7, Dst: 2, Src: 1, KeyIndex: 1}
	rx := Reception{Frame: frame.NewCipher(benchKey).Seal(frame.Request{}.Append(h.Append(nil)), b.step.ASN()), Step: b.step}
	if first, again := b.nodes[2].Receive(rx), b.nodes[2].Receive(rx); first.Reply == nil || again.Reply != nil {
		t.Errorf("replied % x, and then % x", first.Reply, again.Reply)
	}
}

func TestOnlyNodesThatWereSentTheNewKeyGoOn(t *testing.T) {
	for reported, want := range []int{0, 0, 30} {
		b, key := newBench(), frame.Key{2}
		for _, node := range b.nodes[1 : 1+reported] {
			f := node.(*FieldNode)
			b.accept(f, frame.Accept{Addr: f.Addr(), KeyIndex: 2, Key: key})
		}
		b.run(2)
		b.gateway.Obey(Order{Kind: Rekey, Key: frame.NewCipher(key), KeyIndex: 2})
		b.run(1)
		if delivered, _, _ := tally(b.run(30)); delivered != want || (b.nodes[2].(*FieldNode).Addr() == 2) != (want > 0) {
			t.Errorf("with %d nodes told, %d were delivered", reported, delivered)
		}
	}
}

// FuzzReceive gives any frame to nodes that are running, under either protocol: as it
// is, which must change nothing, and then sealed with their key, which must not crash them.
func FuzzReceive(f *testing.F) {
	start := func(shared bool) *bench {
		if shared {
			return newSharedBench(sharedPolicy(1))
		}
		return newBench()
	}
	for _, shared := range []bool{false, true} {
		b := start(shared)
		b.sent = func(h frame.Header, msg []byte) {
			plain := append(h.Append(nil), msg...)
			f.Add(plain, shared)
			f.Add(frame.NewCipher(benchKey).Seal(bytes.Clone(plain), b.step.ASN()), shared)
		}
		if shared {
			b.post(sharedPolicy(2), 2)
			_ = b.field(2).Alarm([]byte("hot"), b.step.ASN())
		}
		b.run(1)
	}
	f.Fuzz(func(t *testing.T, psdu []byte, shared bool) {
		b := start(shared)
		give := func(psdu []byte) int {
			for _, node := range b.nodes {
				node.Receive(Reception{Frame: psdu, Channel: 11, Step: b.step})
			}
			delivered, _, _ := tally(b.run(2))
			return delivered
		}
		// By now the seeds are recordings.
		b.run(1)
		if delivered := give(psdu); delivered != 2 {
			t.Errorf("%d of 2 were delivered", delivered)
		}
		give(frame.NewCipher(benchKey).Seal(bytes.Clone(psdu), b.step.ASN()))
		// A beacon counts only in the step that it names.
		if h, msg, err := frame.Peek(append(bytes.Clone(psdu), 0, 0, 0, 0)); err == nil && h.Kind == frame.KindBeacon {
			if beacon, err := frame.ParseBeacon(msg); err == nil {
				beacon.ASN, beacon.Relay = b.step.ASN(), 0
				give(frame.NewCipher(benchKey).Seal(beacon.Append(h.Append(nil)), b.step.ASN()))
			}
		}
	})
}
