package frame

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
)

func unhex(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var headers = []struct {
	header Header
	wire   string
}{
	{Header{Kind: KindBeacon, Seq: 7, PAN: 0xabcd, Dst: Broadcast, Src: Gateway}, "41a8 07 cdab ffff 0000 11"},
	{Header{Kind: KindRequest, Seq: 8, PAN: 0xabcd, Dst: 0x0102, Src: 0x0304}, "41a8 08 cdab 0201 0403 12"},
	{Header{Kind: KindReply, Seq: 255, PAN: 1, Dst: Gateway, Src: 0xfffd}, "41a8 ff 0100 0000 fdff 13"},
	{Header{Kind: KindJoin, PAN: 0xabcd, Dst: Broadcast, Src: Unassigned, Joiner: 0x00124b001caa0103}, "41e8 00 cdab ffff 0301aa1c004b1200 14"},
	{Header{Kind: KindCall, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5}, "41a8 01 cdab ffff 0500 15"},
}

func TestHeaderBytes(t *testing.T) {
	for _, c := range headers {
		wire := unhex(t, c.wire)
		if got := c.header.Append(nil); !bytes.Equal(got, wire) {
			t.Errorf("%+v is % x, want %s", c.header, got, c.wire)
		}
		if h, msg, err := Parse(append(wire, "hi"...)); err != nil || h != c.header || string(msg) != "hi" {
			t.Errorf("%s gave %+v, %q, %v", c.wire, h, msg, err)
		}
		for n := range wire {
			if _, _, err := Parse(wire[:n]); !errors.Is(err, ErrMalformed) {
				t.Errorf("%d bytes of %s gave %v", n, c.wire, err)
			}
		}
	}
}

// The frames are read here as another stack would: by their frame control alone.
func TestFramesAreStandardDataFrames(t *testing.T) {
	const short, extended = 2, 3
	type addressing struct{ dst, src, compression uint16 }
	// The rows of IEEE 802.15.4-2015's table 7-2 that have both addresses, with
	// the bytes of the destination's and the source's PAN ID.
	pans := map[addressing][2]int{
		{extended, extended, 0}: {2, 0}, {extended, extended, 1}: {0, 0},
		{short, short, 0}: {2, 2}, {short, short, 1}: {2, 0},
		{short, extended, 0}: {2, 2}, {short, extended, 1}: {2, 0},
		{extended, short, 0}: {2, 2}, {extended, short, 1}: {2, 0},
	}
	addrSize := [4]int{short: 2, extended: 8}
	for _, c := range headers {
		b := c.header.Append(nil)
		control := binary.LittleEndian.Uint16(b)
		// Security, pending, ack request, the reserved bit, sequence suppression and IEs.
		const options = 1<<3 | 1<<4 | 1<<5 | 1<<7 | 1<<8 | 1<<9
		if control&7 != 1 || control>>12&3 != 2 || control&options != 0 {
			t.Errorf("%#04x is not a plain data frame of version 2", control)
		}
		a := addressing{control >> 10 & 3, control >> 14, control >> 6 & 1}
		pan := pans[a]
		if pan[0] != 2 || PAN(binary.LittleEndian.Uint16(b[3:])) != c.header.PAN {
			t.Errorf("%s has no destination PAN ID", c.wire)
		}
		payload := b[3+pan[0]+addrSize[a.dst]+pan[1]+addrSize[a.src]:]
		if len(payload) != 1 || payload[0]>>6 != 0 {
			t.Errorf("%s has the MAC payload % x, want one dispatch byte outside 6LoWPAN", c.wire, payload)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for name, wire := range map[string]string{
		"a 2006 frame":             "4198 08 cdab 0201 0403 12",
		"an ack request":           "61a8 08 cdab 0201 0403 12",
		"a broadcast source":       "41a8 08 cdab 0201 ffff 12",
		"a short unassigned":       "41a8 08 cdab 0201 feff 14",
		"another version":          "41a8 08 cdab 0201 0403 22",
		"kind 0":                   "41a8 08 cdab 0201 0403 10",
		"kind 6":                   "41a8 08 cdab 0201 0403 16",
		"a member's join":          "41a8 08 cdab ffff 0403 14",
		"a stranger's request":     "41e8 00 cdab ffff 0301aa1c004b1200 12",
		"1024 bytes, with the FCS": "41a8 08 cdab 0201 0403 12" + strings.Repeat("00", 1012),
	} {
		if _, _, err := Parse(unhex(t, wire)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range headers {
		f.Add(unhex(f, c.wire+"6869"))
	}
	f.Fuzz(func(t *testing.T, psdu []byte) {
		if h, msg, err := Parse(psdu); err == nil && !bytes.Equal(append(h.Append(nil), msg...), psdu) {
			t.Fatalf("read as %+v, % x", h, msg)
		}
	})
}
