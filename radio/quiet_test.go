package radio_test

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim/rcp"
)

func TestQuietWaitsForTheFrameAndNoLonger(t *testing.T) {
	for _, p := range rcp.Profiles() {
		for p.LoseDoneEvery = range 2 {
			for _, ahead := range []time.Duration{9 * ms, 30 * ms, 900 * ms} {
				b := newVendorBench(t, p)
				b.open()
				b.transmit("a frame that is long enough", ahead)
				began := b.queue.Now()
				b.must(b.rcp.Quiet())
				if took := b.queue.Now() - began; took > ahead+20*ms || len(b.heard) != 1 || b.device.Crashes() > 0 || b.device.Streaming() {
					t.Errorf("%s, %v ahead: took %v, with %d frames, %d crashes, streaming %v", p.Name, ahead, took, len(b.heard), b.device.Crashes(), b.device.Streaming())
				}
				if b.rcp.Listen(12) == nil {
					t.Error("a quiet radio took a command")
				}
			}
		}
	}
}

func TestQuietGivesUpOnADeadRadio(t *testing.T) {
	b := openBench(t)
	b.transmit("lost", 5*ms)
	b.device.PowerOff()
	began := b.queue.Now()
	if err := b.rcp.Quiet(); err == nil || b.queue.Now()-began > 200*ms {
		t.Errorf("after %v: %v", b.queue.Now()-began, err)
	}
}

func TestOpenOutlastsTheAssertionOfARadioLeftHoldingAFrame(t *testing.T) {
	b := newVendorBench(t, profile(t, "efr32"))
	b.open()
	b.transmit("left by a host that was killed", 50*ms)
	b.open()
	if b.expectSent("after a restart of the host"); b.device.Crashes() != 1 {
		t.Errorf("%d crashes", b.device.Crashes())
	}
}
