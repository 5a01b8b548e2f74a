package mesh

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// switchSoon orders a switch at short notice, which changes the shares of the given nodes.
func (b *bench) switchSoon(p *policy.Policy, marked ...frame.Addr) {
	changes := frame.Changes{Base: b.gateway.table.version}
	for _, addr := range marked {
		changes.Add(addr)
	}
	notice := slotclock.ASN(b.gateway.table.Layout.BriefLease())
	b.gateway.Obey(Order{Kind: Switch, Table: must(NewTable(p, frame.Gateway)), At: b.step.ASN(), Notice: notice, Changes: changes})
}

func TestAnUnchangedNodeRunsOnAcrossASwitch(t *testing.T) {
	for name, deafFor := range map[string]int{"announced": 0, "heard of afterwards": 5} {
		b := newSharedBench(sharedPolicy(1))
		b.switchSoon(sharedPolicy(2))
		b.lost = func(_ int, h frame.Header) bool { return h.Kind == frame.KindBeacon }
		results := b.run(deafFor)
		b.lost = nil
		results = append(results, b.run(20-deafFor)...)
		if delivered, _, losses := tally(results); delivered != 20 || losses > 0 || len(acks[record.Status](results, 2)) > 0 {
			t.Errorf("%s: %d delivered and %d lost, with the acks %+v", name, delivered, losses, acks[record.Status](results, 2))
		}
		for addr := frame.Addr(1); addr <= 2; addr++ {
			if f := b.field(addr); f.table.version != 2 || f.lapses > 0 {
				t.Errorf("%s: node %d runs version %d after %d lapses", name, addr, f.table.version, f.lapses)
			}
		}
	}
}

func TestAMarkedNodeIsSilentUntilItHasItsShare(t *testing.T) {
	b, next := newSharedBench(sharedPolicy(1)), sharedPolicy(2)
	b.switchSoon(next, 2)
	var spoke []frame.Kind
	b.sent = func(h frame.Header, _ []byte) {
		if h.Src == 2 && h.Kind != frame.KindCall && b.gateway.next == nil {
			spoke = append(spoke, h.Kind)
		}
	}
	if delivered, _, _ := tally(b.run(10)); delivered != 3 || len(spoke) > 0 || b.field(2).Running() || !b.field(1).Running() {
		t.Errorf("%d delivered, and after the switch it sent %v", delivered, spoke)
	}
	b.post(next, 2)
	b.run(6)
	if delivered, _, _ := tally(b.run(4)); delivered != 4 {
		t.Errorf("with its share, %d of 4 were delivered", delivered)
	}
}

func TestStagedSharesTakeOverAtTheSwitch(t *testing.T) {
	b, next := newSharedBench(sharedPolicy(1)), sharedPolicy(2)
	next.Layout.Stride = 2
	next.Flows[0].EncodeRuns([]policy.Run{{First: 7}, {Hop: 1, First: 14}})
	b.stage(next, 1, 2)
	b.switchSoon(next, 1, 2)
	if delivered, _, losses := tally(b.run(30)); delivered != 30 || losses > 0 || b.field(2).table.Layout != next.Layout {
		t.Errorf("%d delivered and %d lost, and the layout is %+v", delivered, losses, b.field(2).table.Layout)
	}
}

func TestAStagedShareShortensACoordinatorsLease(t *testing.T) {
	for _, staged := range []bool{false, true} {
		p := sharedPolicy(1)
		// An entry in every slot that is no control slot shows just where the lease ends.
		p.Flows[0].Path = []frame.Addr{2, 1}
		p.Flows[0].EncodeRuns([]policy.Run{{Later: 1<<15 - 1}})
		b, lease := newGatewayBench(p, sharedEpoch), p.Layout.Lease()
		f := b.join(benchConfig(1))
		b.gateway.Obey(Order{Kind: Broadcast, Parcel: parcelOf(p, 1)})
		if b.run(4); staged {
			b.gateway.Obey(Order{Kind: Flag, Rolling: true})
			b.gateway.Obey(Order{Kind: Broadcast, Parcel: parcelOf(sharedPolicy(2), 1)})
			lease = p.Layout.BriefLease()
		}
		b.run(4)
		var last slotclock.ASN
		b.lost = func(int, frame.Header) bool { return true }
		b.sent = func(h frame.Header, _ []byte) {
			if h.Src == 1 && h.Kind == frame.KindRequest {
				last = b.step.ASN()
			}
		}
		// The lease ends with a round, whose last entry comes before its control slots.
		want := f.beacon.ASN + slotclock.ASN(lease-p.Layout.Span()-1)
		if b.run(12); last != want {
			t.Errorf("staged %t: its last request was in slot %d, want %d", staged, last, want)
		}
	}
}

func TestANodeThatHasHeardOfTheSwitchKeepsItsFullLease(t *testing.T) {
	b, next := newSharedBench(sharedPolicy(1)), sharedPolicy(2)
	b.stage(next, 1)
	b.gateway.Obey(Order{Kind: Switch, Table: must(NewTable(next, frame.Gateway)), At: b.step.ASN()})
	b.run(1)
	b.lost = func(_ int, h frame.Header) bool { return h.Kind == frame.KindBeacon }
	if delivered, _, _ := tally(b.run(7)); delivered != 7 {
		t.Errorf("%d of 7 were delivered", delivered)
	}
}

func TestAStagedShareIsDroppedWhenRollingClears(t *testing.T) {
	b := newSharedBench(sharedPolicy(1))
	if b.stage(sharedPolicy(2), 2); !b.field(2).store.staged.is(2) {
		t.Fatal("nothing is staged")
	}
	b.gateway.Obey(Order{Kind: Flag})
	said := acks[record.Status](b.run(4), 2)
	if b.field(2).store.staged != nil || !slices.ContainsFunc(said, func(s record.Status) bool { return s.Active == 1 && s.Staged == 0 }) {
		t.Errorf("it has staged %+v, and said %+v", b.field(2).store.staged, said)
	}
}

func TestALateShareDoesNotDisplaceALaterOne(t *testing.T) {
	b := newSharedBench(sharedPolicy(1))
	b.stage(sharedPolicy(3), 2)
	if b.stage(sharedPolicy(2), 2); !b.field(2).store.staged.is(3) {
		t.Errorf("it has staged %+v", b.field(2).store.staged)
	}
}

func TestAFlowWithTripsUsesOnlyThoseThatItsInstancesTake(t *testing.T) {
	p := sharedPolicy(1)
	f := &p.Flows[0]
	f.Period, f.Phase, f.Trip = 70, 33, policy.Trip{Cycle: benchCycle, Period: benchCycle}
	if delivered, exchanges, losses := tally(newSharedBench(p).run(35)); delivered != 10 || exchanges != 10 || losses > 0 {
		t.Errorf("%d delivered, and %d of %d exchanges lost", delivered, losses, exchanges)
	}
}
