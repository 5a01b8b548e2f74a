package mesh

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
)

func TestNoExchangeIsLostUntilTheRadioIsReadPastIt(t *testing.T) {
	b := newBench()
	b.gateway.Read(b.step.ASN())
	b.lost = func(to int, h frame.Header) bool { return to == 0 && h.Kind == frame.KindReply }
	if _, exchanges, _ := tally(b.run(2)); exchanges > 0 {
		t.Fatalf("%d exchanges were settled", exchanges)
	}
	b.lost = nil
	b.gateway.Read(b.step.ASN())
	if _, _, losses := tally(b.run(1)); losses != 6 {
		t.Errorf("%d of 6 losses came out", losses)
	}
}

func TestExchangesOfARadioThatFailedProveNothing(t *testing.T) {
	b := newBench()
	b.gateway.Read(b.step.ASN())
	b.lost = func(to int, h frame.Header) bool { return to == 0 && h.Kind == frame.KindReply }
	b.run(2)
	b.lost = nil
	b.gateway.Reopened()
	if _, exchanges, losses := tally(b.run(2)); losses > 0 || exchanges != 2 {
		t.Errorf("%d of %d exchanges were lost", losses, exchanges)
	}
}

func TestANodeTellsOfTheExchangesThatItsHostMissed(t *testing.T) {
	b := newBench()
	cycle := b.step.ASN()
	// It answers the gateway in slots 2 to 4. In the others it coordinates, or is idle.
	for asn := cycle; asn < cycle+6; asn++ {
		b.nodes[1].Unsent(asn)
	}
	results := b.run(int(3 * time.Second / (benchCycle * 10 * time.Millisecond)))
	if !slices.ContainsFunc(results, func(r Result) bool {
		return r.Kind == Reported && r.Record.Kind == record.KindAck && r.Record.Origin == 1 && r.Record.About == 3
	}) {
		t.Errorf("the results are %+v", results)
	}
}

func TestAGatewayCountsAnothersBeacons(t *testing.T) {
	b := newBench()
	for i, epoch := range []frame.Epoch{1, 3} {
		beacon := b.gateway.beacon
		beacon.Epoch = epoch
		h := frame.Header{Kind: frame.KindBeacon, PAN: 7, Dst: frame.Broadcast, KeyIndex: 1}
		b.gateway.Receive(Reception{Frame: frame.NewCipher(frame.Key{9}).Seal(beacon.Append(h.Append(nil)), 0), Step: b.step})
		if got := b.gateway.Counters().Rivals; got != uint64(i) {
			t.Errorf("after a beacon of epoch %d the count is %d", epoch, got)
		}
	}
}
