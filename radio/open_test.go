package radio_test

import (
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/radio"
)

func TestInfo(t *testing.T) {
	b := newBench(t)
	b.device.EUI64 = [8]byte{1, 2, 3, 4, 5, 6, 7, 8}
	b.rewrite(spinel.PropNCPVersion, func(tid spinel.TID) []byte { return answer(tid, spinel.PropNCPVersion, []byte("OT\x1b[2J\x00")...) })
	b.rewrite(spinel.PropAPIVersion, func(tid spinel.TID) []byte { return answer(tid, spinel.PropAPIVersion, 99) })
	b.open()
	if got := b.rcp.Info(); got != (radio.Info{Firmware: "OT?[2J", APIVersion: 99, EUI64: b.device.EUI64}) {
		t.Errorf("got %+v", got)
	}
}

func TestOpenWaitsForARadioThatIsBooting(t *testing.T) {
	b := newBench(t)
	b.device.PowerOff()
	b.queue.At(1200*ms, b.device.PowerOn)
	b.open()
	b.expect(radio.Sent, b.transmit("up", 2*ms))
}

func TestOpenExplainsSilenceAndBabble(t *testing.T) {
	b := newBench(t)
	b.device.PowerOff()
	if _, err := radio.Open(b.port); err == nil || !strings.Contains(err.Error(), "flow control") || b.queue.Now() != 2*time.Second {
		t.Errorf("after %v: %v", b.queue.Now(), err)
	}
	if _, err := radio.Open(&babbler{Port: b.port, text: []byte("> ")}); err == nil || !strings.Contains(err.Error(), "sends something else") {
		t.Errorf("got %v", err)
	}
}

func TestOpenExplainsUnfitFirmware(t *testing.T) {
	for _, c := range []struct {
		asked, answered spinel.Property
		value           byte
		want            string
	}{
		{spinel.PropProtocolVersion, spinel.PropProtocolVersion, 5, "speaks Spinel 5"},
		{spinel.PropCaps, spinel.PropCaps, 5, "flash an RCP image"},
		{spinel.PropAPIVersion, spinel.PropAPIVersion, 3, "older than RCP API 4"},
		{spinel.PropRadioCaps, spinel.PropRadioCaps, 63, "no timed transmit"},
		{spinel.PropHardwareAddress, spinel.PropHardwareAddress, 1, "EUI-64: spinel: value is cut short"},
		{spinel.PropPHYEnabled, spinel.PropLastStatus, 4, "switch the radio on: the firmware refused (status 4, invalid state)"},
		{spinel.PropPHYEnabled, spinel.PropLastStatus, 120, "reset itself (status 120, watchdog)"},
		{spinel.PropPHYEnabled, spinel.PropStreamDebug, 0, "switch the radio on: no answer"},
	} {
		b := newBench(t)
		b.rewrite(c.asked, func(tid spinel.TID) []byte { return answer(tid, c.answered, c.value) })
		if _, err := radio.Open(b.port); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
