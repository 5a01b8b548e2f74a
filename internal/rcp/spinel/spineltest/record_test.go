package spineltest

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/otlab"
)

var record = flag.Bool("record", false, "rewrite testdata/transcript.txt with the ot-rcp that RECORP_OT_RCP names")

const header = `# Frames exchanged with OpenThread's simulation ot-rcp. Do not edit.
# Firmware: %s
#
# To record them again:
#   RECORP_OT_RCP=/path/to/ot-rcp go test ./internal/rcp/spinel/spineltest -run TestRecord -record
#
# An entry is one frame's bytes on the serial line, then the recorder's decoding.
# Each radio's frames are in order. A and B read the same clock, as do C and D.
`

func TestRecord(t *testing.T) {
	if !*record {
		t.Skip("the transcript is recorded again only with -record")
	}
	lab := otlab.Enter(t, func(cmd *exec.Cmd) { cmd.Args = append(cmd.Args, "-record") })
	if lab == nil {
		return
	}
	r := &recorder{t: t, lab: lab}
	r.section("Power-on.")
	a, b := r.start("A"), r.start("B")
	firmware := bytes.TrimSuffix(a.ask(get("NCP_VERSION"), "OPENTHREAD")[3:], []byte{0})
	for _, part := range []func(a, b *rcp){identity, refusals, sending, acks, timing, channels, scanning, resets} {
		part(a, b)
	}
	wrap(r)
	r.quiet(silence)
	if err := os.WriteFile("testdata/transcript.txt", fmt.Appendf(nil, header+"%s", firmware, &r.text), 0o644); err != nil {
		t.Fatal(err)
	}
}

// These are data frames in PAN abcd. A has the address 1, and B has 2.
const (
	toA      = "\x41\x98\x01\xcd\xab\x01\x00\x02\x00"
	toB      = "\x41\x98\x01\xcd\xab\x02\x00\x01\x00"
	toNobody = "\x41\x98\x01\xcd\xab\x09\x00\x01\x00"
)

const (
	ok    = "(0)"
	noAck = "(17)"
	// lead is how many microseconds ahead a timed frame is handed over.
	lead = 300_000
)

// raw is a frame that goes out at once and unchanged.
func raw(psdu string, channel byte) transmit {
	return transmit{psdu: psdu, channel: channel, after: channel, headerUpdated: 1, retransmission: 1, secured: 1}
}

func (x transmit) at(base, delay uint32) transmit {
	x.base, x.delay = base, delay
	return x
}

func wantingAck(psdu string) string { return "\x61" + psdu[1:] }

func (c *rcp) bringUp(address byte) {
	c.set("PHY_ENABLED", 1)
	c.set("PHY_CHAN", 15)
	c.set("MAC_15_4_PANID", 0xcd, 0xab)
	c.set("MAC_15_4_SADDR", address, 0)
	c.set("MAC_15_4_LADDR", 1, 2, 3, 4, 5, 6, 7, address)
	c.set("MAC_RAW_STREAM_ENABLED", 1)
}

func (c *rcp) getAll(properties ...string) {
	for _, p := range properties {
		c.ask(get(p), "IS "+p)
	}
}

func identity(a, _ *rcp) {
	a.section("Resets: with no argument, of the stack, and of the chip.")
	for _, argument := range [][]byte{nil, {2}, {1}} {
		a.ask(reset, "tid=0 IS LAST_STATUS (112)", argument...)
	}
	a.section("Versions and properties.")
	a.getAll("PROTOCOL_VERSION", "INTERFACE_TYPE", "CAPS", "HWADDR", "RCP_API_VERSION", "RCP_MIN_HOST_API_VERSION",
		"RADIO_CAPS", "PHY_CHAN_SUPPORTED", "PHY_TX_POWER", "PHY_CCA_THRESHOLD", "PHY_RX_SENSITIVITY",
		"RCP_CSL_ACCURACY", "RCP_CSL_UNCERTAINTY", "RCP_TIMESTAMP")
	a.ask(noop, ok)
}

func refusals(a, _ *rcp) {
	a.section("An unknown property and command, and requests while the radio is disabled.")
	a.ask(get("UNKNOWN"), "(13)")
	a.ask(multiSet, "(5)")
	a.ask(set("PHY_CHAN"), "(4)", 15)
	a.send(raw(toB+"early", 15), "(4)")
	a.section("A damaged frame gets only debug text.")
	a.write([]byte{0x7e, 0x81, 2, 1, 0, 0, 0x7e}, "GET with wrong FCS")
	a.expect("Framing error")
	a.expect("STREAM_DEBUG")
}

func sending(a, b *rcp) {
	a.section("Bring-up.")
	a.bringUp(1)
	b.bringUp(2)
	a.set("PHY_TX_POWER", 4)
	a.ask(set("PHY_CHAN"), "(9)")
	a.section("Frames both ways, with the bytes that HDLC escapes.")
	a.send(raw(toB+escaped, 15), ok, b)
	b.send(raw(toA+escaped, 15), ok, a)
	a.section("Every byte value, in frames of the greatest length. One byte more is refused.")
	for first := 0; first < 256; first += 116 {
		psdu := []byte(toB)
		for i := range 116 {
			psdu = append(psdu, byte(first+i))
		}
		a.send(raw(string(psdu), 15), ok, b)
	}
	a.send(raw(toB+strings.Repeat("x", 117), 15), "(9)")
	a.section("Optional fields: none, and each alone.")
	for _, x := range []transmit{{short: true}, {backoffs: 2}, {retries: 3}, {csma: 1}, {headerUpdated: 1}, {retransmission: 1}, {secured: 1}} {
		x.psdu, x.channel, x.after = toB+"hi", 15, 15
		a.send(x, fmt.Sprintf("(0) framePending=0 hdrUpdated=%d", x.headerUpdated), b)
	}
	a.section("A frame with TID 0 is sent and not answered.")
	value, note := raw(toB+"untold", 15).encode()
	a.request(0, set("STREAM_RAW"), value, note)
	b.expect("IS STREAM_RAW")
	a.section("Only promiscuous mode passes foreign and malformed frames. One that the host has secured is not changed.")
	a.send(raw(toNobody+"hi", 15), ok)
	b.ask(set("MAC_PROMISCUOUS_MODE"), "MODE 02", 1)
	secured := "\x49" + toB[1:] + "\x0d\x44\x33\x22\x11\x07cipherMIC!"
	for _, psdu := range []string{toNobody + "hi", "\x07\xffnot a MAC frame", "\x49\x98\x01\xcd\xab", secured} {
		a.send(raw(psdu, 15), ok, b)
	}
	b.set("MAC_PROMISCUOUS_MODE", 0)
}

func acks(a, b *rcp) {
	a.section("A frame that is acknowledged, and one that is not.")
	a.send(raw(wantingAck(toB+"hi"), 15), "(0) framePending=1", b)
	a.send(raw(wantingAck(toNobody+"hi"), 15), noAck)
	a.section("A promiscuous radio sends no acknowledgement, and hears each try: 1, 3, and by default 16.")
	b.set("MAC_PROMISCUOUS_MODE", 2)
	a.send(raw("\x27\xffnot a MAC frame", 15), noAck, b)
	x := raw(wantingAck(toB+"again"), 15)
	x.backoffs, x.retries = 1, 2
	a.send(x, noAck, b, b, b)
	x.short = true
	a.send(x, noAck, slices.Repeat([]*rcp{b}, 16)...)
	b.set("MAC_PROMISCUOUS_MODE", 0)
}

func timing(a, b *rcp) {
	a.section("A timed frame, and one whose time has passed.")
	a.send(raw(toB+"timed", 15).at(a.clock(), lead), ok, b)
	a.send(raw(toB+"late", 15).at(a.clock()-2*lead, lead), ok, b)
	a.section("While a frame waits for channel 20, the radio answers, and listens on 15.")
	waits := raw(toB+"waits", 20).at(a.clock(), lead)
	a.hand(waits)
	b.send(raw(toA+"old channel", 15), ok, a)
	b.send(raw(toA+"new channel", 20), ok)
	a.clock()
	a.expect(ok)
	b.hear(waits)
	a.section("A second frame replaces one that waits.")
	now := a.clock()
	a.hand(raw(toB+"first", 20).at(now, lead))
	a.send(raw(toB+"second", 20).at(now, 2*lead), ok, b)
	a.section("Setting the channel cancels a frame that waits.")
	a.hand(raw(toB+"cancelled", 20).at(a.clock(), lead))
	a.set("PHY_CHAN", 15)
	a.quiet(2 * lead * time.Microsecond)
	a.section("Timed reception, in the future and in the past.")
	now64 := le.Uint64(a.ask(get("RCP_TIMESTAMP"), "IS RCP_TIMESTAMP")[4:])
	a.ask(set("MAC_RX_AT"), "(2)", append(le.AppendUint32(le.AppendUint64(nil, now64+lead), 5000), 20)...)
	a.ask(set("MAC_RX_AT"), "(3)", append(le.AppendUint32(le.AppendUint64(nil, now64-lead), 5000), 20)...)
}

func channels(a, b *rcp) {
	a.section("After a frame the radio listens where it was told to, but PHY_CHAN keeps its value.")
	b.set("PHY_CHAN", 20)
	x := raw(toB+"hop", 20)
	x.after = 25
	a.send(x, ok, b)
	a.ask(get("PHY_CHAN"), "PHY_CHAN 0f")
	b.send(raw(toA+"15", 15), ok)
	b.send(raw(toA+"20", 20), ok)
	b.send(raw(toA+"25", 25), ok, a)
	a.section("Channel 27 is accepted.")
	a.set("PHY_CHAN", 27)
	a.set("PHY_CHAN", 15)
	b.set("PHY_CHAN", 15)
	a.section("With the stream off a radio is deaf, until it sends.")
	b.set("MAC_RAW_STREAM_ENABLED", 0)
	a.send(raw(toB+"deaf", 15), ok)
	b.send(raw(toA+"wake", 15), ok, a)
	a.send(raw(toB+"awake", 15), ok, b)
	b.set("MAC_RAW_STREAM_ENABLED", 1)
}

func scanning(a, _ *rcp) {
	a.section("An energy scan takes one channel, and refuses two.")
	a.set("MAC_SCAN_MASK", 20)
	a.set("MAC_SCAN_PERIOD", 50, 0)
	a.set("MAC_SCAN_STATE", 2)
	a.expect("MAC_ENERGY_SCAN_RESULT 14")
	a.expect("MAC_SCAN_STATE 00")
	a.set("MAC_SCAN_MASK", 11, 12)
	a.ask(set("MAC_SCAN_STATE"), "(3)", 2)
	a.getAll("PHY_RSSI")
}

func resets(a, b *rcp) {
	a.section("A reset forgets the settings and a frame that waits.")
	b.set("MAC_PROMISCUOUS_MODE", 2)
	b.hand(raw(toA+"forgotten", 15).at(b.clock(), lead))
	b.ask(reset, "(112)", 2)
	b.quiet(2 * lead * time.Microsecond)
	b.getAll("PHY_ENABLED", "PHY_CHAN", "MAC_15_4_PANID", "MAC_15_4_SADDR", "MAC_RAW_STREAM_ENABLED", "MAC_PROMISCUOUS_MODE")
	b.bringUp(2)
	a.send(raw(toB+"back", 15), ok, b)
	a.set("PHY_ENABLED", 0)
	b.set("PHY_ENABLED", 0)
}

func wrap(r *recorder) {
	r.section("C and D run 1000 times as fast, so that their clock passes 32 bits.")
	c, d := r.start("C", "--time-speed=1000"), r.start("D", "--time-speed=1000")
	c.bringUp(1)
	d.bringUp(2)
	r.section("A frame timed across the wrap.")
	// A microsecond of theirs is a nanosecond here. The sleep ends a quarter of a turn before the wrap.
	time.Sleep(time.Duration(3<<30 - c.clock()))
	c.send(raw(toB+"wrap", 15).at(c.clock(), 3<<29), ok, d)
	r.section("A frame due more than 2^31 microseconds ahead goes out at once.")
	c.send(raw(toB+"far", 15).at(c.clock(), 3<<30), ok, d)
}
