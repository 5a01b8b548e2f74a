package mesh

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

func TestARelayNeverPassesOnAnEarlierInstance(t *testing.T) {
	b := newBench()
	b.lost = func(to int, h frame.Header) bool { return to == 1 && h.Kind == frame.KindReply }
	for _, r := range b.run(4) {
		if r.Kind == Delivered {
			t.Errorf("instance %d was lost upstream, and arrived as % x", r.Instance, r.Data)
		}
	}
}

func TestAPacketThatArrivesTwiceIsDeliveredOnce(t *testing.T) {
	b := newBench()
	b.results = nil
	for range 2 {
		b.gateway.keep(b.gateway.table.legs[0], b.step.ASN()+1000, frame.Packet{Present: true, Data: []byte{1}})
	}
	if len(b.results) != 1 {
		t.Errorf("got %+v", b.results)
	}
}

func TestOnlyTheCoordinatorOfAHopIsAnswered(t *testing.T) {
	b := newBench()
	h := frame.Header{Kind: frame.KindRequest, PAN: 7, Dst: 2, Src: frame.Gateway, KeyIndex: 1}
	rx := Reception{Frame: frame.NewCipher(benchKey).Seal(frame.Request{}.Append(h.Append(nil)), b.step.ASN()), Step: b.step}
	if reply := b.nodes[2].Receive(rx).Reply; reply != nil {
		t.Errorf("it replied % x", reply)
	}
}
