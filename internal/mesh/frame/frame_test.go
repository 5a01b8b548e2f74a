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

const testASN = 0x0102030405

var testKey = Key{1, 2, 3}

var headers = []struct {
	header Header
	wire   string
}{
	{Header{Kind: KindBeacon, Seq: 7, PAN: 0xabcd, Dst: Broadcast, Src: Gateway, KeyIndex: 1}, "49a8 07 cdab ffff 0000 69 01 11"},
	{Header{Kind: KindBeacon, Seq: 7, PAN: 0xabcd, Dst: Broadcast, Src: 5, Second: true, KeyIndex: 2}, "49a8 07 cdab ffff 0580 69 02 11"},
	{Header{Kind: KindRequest, Seq: 8, PAN: 0xabcd, Dst: 0x0102, Src: 0x0304, KeyIndex: 1}, "49a8 08 cdab 0201 0403 6d 01 12"},
	{Header{Kind: KindReply, Seq: 255, PAN: 1, Dst: Gateway, Src: MaxAddr, KeyIndex: 255}, "49a8 ff 0100 0000 fd7f 6d ff 13"},
	{
		Header{Kind: KindJoin, PAN: 0xabcd, Dst: Broadcast, Src: Unassigned, KeyIndex: 1, Joiner: 0x00124b001caa0103, Challenge: 0x1122334455667788},
		"49e8 00 cdab ffff 0301aa1c004b1200 79 8877665544332211 01 14",
	},
	{Header{Kind: KindCall, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5, KeyIndex: 1}, "49a8 01 cdab ffff 0500 6d 01 15"},
	{Header{Kind: KindHello, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5, KeyIndex: 1}, "49a8 01 cdab ffff 0500 6d 01 16"},
	{Header{Kind: KindNotices, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5, KeyIndex: 1}, "49a8 01 cdab ffff 0500 6d 01 17"},
	{Header{Kind: KindFull, Seq: 1, PAN: 0xabcd, Dst: 4, Src: 5, KeyIndex: 1}, "49a8 01 cdab 0400 0500 6d 01 18"},
	{Header{Kind: KindPoll, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5, KeyIndex: 1}, "49a8 01 cdab ffff 0500 6d 01 19"},
	{Header{Kind: KindAnswer, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5, KeyIndex: 1}, "49a8 01 cdab ffff 0500 6d 01 1a"},
	{Header{Kind: KindKnock, Seq: 1, PAN: 0xabcd, Dst: Broadcast, Src: 5, KeyIndex: 1}, "49a8 01 cdab ffff 0500 6d 01 1b"},
}

func sealed(h Header, msg string) []byte {
	return NewCipher(testKey).Seal(append(h.Append(nil), msg...), testASN)
}

func open(psdu []byte) (Header, []byte, error) {
	return NewCipher(testKey).Open(new([MaxFrame]byte), psdu, testASN)
}

func TestHeaderBytes(t *testing.T) {
	for _, c := range headers {
		if got := c.header.Append(nil); !bytes.Equal(got, unhex(t, c.wire)) {
			t.Errorf("%+v is % x, want %s", c.header, got, c.wire)
		}
		psdu := sealed(c.header, "hey")
		if h, msg, err := open(psdu); err != nil || h != c.header || string(msg) != "hey" {
			t.Errorf("%s opened as %+v, %q, %v", c.wire, h, msg, err)
		}
		want, shown := c.header, "hey"
		if !want.Kind.public() {
			want.Kind, shown = 0, ""
		}
		if h, msg, err := Peek(psdu); err != nil || h != want || string(msg) != shown {
			t.Errorf("%s shows %+v, %q, %v without the key", c.wire, h, msg, err)
		}
		for n := range len(psdu) - len("hey") {
			if _, _, err := Peek(psdu[:n]); !errors.Is(err, ErrMalformed) {
				t.Errorf("%d bytes of %s gave %v", n, c.wire, err)
			}
		}
	}
}

func TestSealingPadsOnlyWhatIsShort(t *testing.T) {
	for _, c := range headers {
		for n := range 8 {
			text := strings.Repeat("x", n)
			psdu, bare := sealed(c.header, text), len(c.header.Append(nil))+n+micSize+FCS
			_, msg, err := open(psdu)
			if len(psdu)+FCS != max(bare, MinPSDU) || err != nil || strings.TrimRight(string(msg), "\x00") != text {
				t.Errorf("%q under %s took %d bytes, and opened as %q, %v", text, c.wire, len(psdu)+FCS, msg, err)
			}
		}
	}
}

func TestAPaddedReplyIsStillEmpty(t *testing.T) {
	for _, present := range []bool{false, true} {
		_, msg, _ := open(sealed(Header{Kind: KindReply}, string(Reply{Packet: Packet{Present: present}}.Append(nil))))
		if r, err := ParseReply(msg); err != nil || r.Batch != 0 || r.Packet.Present != present || len(r.Packet.Data) > 0 {
			t.Errorf("% x was read as %+v, %v", msg, r, err)
		}
	}
}

// The frames are read here as another stack would: by their control fields
// alone, and with another's CCM.
func TestFramesAreStandardSecuredDataFrames(t *testing.T) {
	const short, extended, message = 2, 3, "a message of more than one block"
	for _, c := range headers {
		b := sealed(c.header, message)
		control := binary.LittleEndian.Uint16(b)
		// Pending, ack request, the reserved bit, sequence suppression and IEs.
		const secured, compressed, options = 1 << 3, 1 << 6, 1<<4 | 1<<5 | 1<<7 | 1<<8 | 1<<9
		if control&(7|secured|compressed|options) != 1|secured|compressed || control>>12&3 != 2 || control>>10&3 != short {
			t.Fatalf("%#04x is not a secured data frame of version 2 with one PAN ID", control)
		}
		// In TSCH mode the nonce is the source and the ASN. A short source is
		// widened with the IEEE 802.15 company ID, a zero and the PAN ID.
		at, nonce := 9, []byte{0xba, 0x55, 0xec, 0, b[4], b[3], b[8], b[7]}
		if control>>14 == extended {
			at, nonce = 15, binary.BigEndian.AppendUint64(nil, binary.LittleEndian.Uint64(b[7:]))
		}
		nonce = append(nonce, 1, 2, 3, 4, 5)
		security := b[at]
		if security>>5 != 0b011 || security&3 != 1 {
			t.Fatalf("%#02x does not suppress the frame counter, put the ASN in the nonce and have a 32-bit MIC", security)
		}
		at += 1 + [4]int{0, 1, 5, 9}[security>>3&3]
		public := len(b) - micSize
		if security&4 != 0 {
			public = at
		}
		plain, err := reference(t, testKey).Open(bytes.Clone(b[at:public]), nonce, b[public:], b[:public])
		if err != nil || plain[0]>>6 != 0 || string(plain[1:]) != message {
			t.Errorf("%s has the MAC payload %q, %v; want a dispatch outside 6LoWPAN and the message", c.wire, plain, err)
		}
	}
}

func TestWellSealedNonsenseIsRefused(t *testing.T) {
	const joiner = "49e8 00 cdab ffff 0301aa1c004b1200 79 8877665544332211 01"
	for name, wire := range map[string]string{
		"a 2006 frame":             "4998 08 cdab 0201 0403 6d 01 12",
		"no security":              "41a8 08 cdab 0201 0403 6d 01 12",
		"an ack request":           "69a8 08 cdab 0201 0403 6d 01 12",
		"a broadcast source":       "49a8 08 cdab 0201 ffff 6d 01 12",
		"a short unassigned":       "49a8 08 cdab 0201 feff 69 01 14",
		"another security level":   "49a8 08 cdab 0201 0403 6e 01 12",
		"another version":          "49a8 08 cdab 0201 0403 6d 01 22",
		"kind 0":                   "49a8 08 cdab 0201 0403 6d 01 10",
		"kind 13":                  "49a8 08 cdab 0201 0403 6d 01 1d",
		"a poll in the clear":      "49a8 08 cdab ffff 0403 69 01 19",
		"a request in the clear":   "49a8 08 cdab 0201 0403 69 01 12",
		"an encrypted beacon":      "49a8 08 cdab ffff 0403 6d 01 11",
		"a member's join":          "49a8 08 cdab ffff 0403 69 01 14",
		"a stranger's beacon":      joiner + "11",
		"1024 bytes, with the FCS": "49a8 08 cdab 0201 0403 6d 01 12" + strings.Repeat("00", 1024-Overhead),
	} {
		if _, _, err := open(NewCipher(testKey).Seal(unhex(t, wire), testASN)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func FuzzPeek(f *testing.F) {
	for _, c := range headers {
		f.Add(sealed(c.header, "hi"))
	}
	f.Fuzz(func(t *testing.T, psdu []byte) {
		h, msg, err := Peek(psdu)
		if err != nil {
			return
		}
		again := append(h.Append(nil), msg...)
		if h.Kind == 0 {
			again = again[:len(again)-1]
		}
		if !bytes.HasPrefix(psdu[:len(psdu)-micSize], again) {
			t.Fatalf("read as %+v, % x", h, msg)
		}
	})
}

// The MIC stops nearly all that a fuzzer makes, so each input is also sealed.
func FuzzOpen(f *testing.F) {
	for _, c := range headers {
		f.Add(sealed(c.header, "hi"))
		f.Add(c.header.Append(nil))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, psdu := range [][]byte{input, NewCipher(testKey).Seal(bytes.Clone(input), testASN)} {
			if h, msg, err := open(psdu); err == nil && !bytes.Equal(sealed(h, string(msg)), psdu) {
				t.Fatalf("% x opened as %+v, % x", psdu, h, msg)
			}
		}
	})
}
