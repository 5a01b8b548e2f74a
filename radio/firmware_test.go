package radio_test

import (
	"testing"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/radio"
)

func (b *bench) expectSent(text string) {
	b.Helper()
	b.expect(radio.Sent, b.transmit(text, 20*ms))
}

func TestAFrameAbortedByAFullQueueIsNotSent(t *testing.T) {
	b := newVendorBench(t, profile(t, "cc2652"))
	b.open()
	at := b.transmit("aborted by foreign traffic", 50*ms)
	for range 4 {
		b.events(8 * ms)
		b.peer.Send([]byte{0x61, 0x88, 1}, 15, b.peer.Now().Add(ms), false)
	}
	b.expect(radio.NotSent, at)
	b.expectSent("the next goes as usual")
}

func TestTxPowerIsReadBack(t *testing.T) {
	b := newVendorBench(t, profile(t, "nrf52840"))
	b.open()
	for _, c := range []struct{ asked, want int }{{-12, -12}, {20, 8}} {
		b.must(b.rcp.SetTxPower(c.asked))
		if got, ok, err := b.rcp.TxPower(); int(got) != c.want || !ok || err != nil {
			t.Errorf("%d dBm gave %d, %v, %v", c.asked, got, ok, err)
		}
	}
	if b.rcp.SetTxPower(256) == nil {
		t.Error("256 dBm was taken")
	}
	b.rewrite(spinel.PropPHYTxPower, func(tid spinel.TID) []byte {
		return answer(tid, spinel.PropLastStatus, byte(spinel.StatusUnimplemented))
	})
	if _, ok, err := b.rcp.TxPower(); ok || err != nil || b.rcp.SetTxPower(0) == nil {
		t.Errorf("firmware without the setting gave %v, %v", ok, err)
	}
}
