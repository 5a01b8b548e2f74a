package hdlc

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/rcp/spinel/spineltest"
)

// decodeAll feeds a stream in pieces, and lists its payloads in hex and its faults.
func decodeAll(stream []byte, piece int) (got []string) {
	var d Decoder
	for p := range slices.Chunk(stream, piece) {
		for len(p) > 0 {
			payload, rest, err := d.Decode(p)
			switch p = rest; {
			case errors.Is(err, ErrTooLong):
				got = append(got, "long")
			case err != nil:
				got = append(got, "damaged")
			case payload != nil:
				got = append(got, fmt.Sprintf("%x", payload))
			}
		}
	}
	return got
}

func TestVectors(t *testing.T) {
	for _, c := range [][2]string{
		{"80060070", "7e 80 06 00 70 ee 74 7e"},
		{"860226", "7e 86 02 26 7d 5d 6b 7e"},
		{"8a06821013e6911b00000000", "7e 8a 06 82 10 7d 33 e6 91 1b 00 00 00 00 7a 2d 7e"},
	} {
		wire := spineltest.Hex(t, c[1])
		if got := Append(nil, spineltest.Hex(t, c[0])); !bytes.Equal(got, wire) {
			t.Errorf("encoded %s as % x", c[0], got)
		}
		if got := decodeAll(wire, 1); !slices.Equal(got, c[:1]) {
			t.Errorf("decoded %s as %v", c[1], got)
		}
	}
}

func TestFaultsAreReportedOnceAndSkipped(t *testing.T) {
	stream := slices.Concat(
		[]byte("boot"), spineltest.Hex(t, "7e 7e 81 02 01 00 00 7e 01 7e 80 06 00 70 ee 74 7d 7e"),
		make([]byte, 3*MaxPayload), Append(nil, []byte{1}), Append(nil, make([]byte, MaxPayload+1)))
	want := []string{"damaged", "damaged", "damaged", "damaged", "long", "01", "long"}
	if got := decodeAll(stream, 7); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestTranscript(t *testing.T) {
	for _, e := range spineltest.Transcript(t) {
		var d Decoder
		payload, rest, err := d.Decode(e.Wire)
		if e.Note == "GET with wrong FCS" {
			if !errors.Is(err, ErrDamaged) {
				t.Errorf("%s: got %v", e.Note, err)
			}
		} else if err != nil || len(rest) != 0 || !bytes.Equal(Append(nil, payload), e.Wire) {
			t.Errorf("% x: payload % x, error %v", e.Wire, payload, err)
		}
	}
}

func TestFirmwareEscapesTheSameBytes(t *testing.T) {
	var firmware [256]bool
	for _, e := range spineltest.Transcript(t) {
		for i, b := range e.Wire {
			if b == escape && !e.FromHost {
				firmware[e.Wire[i+1]^escapeXOR] = true
			}
		}
	}
	for b, want := range firmware {
		if got := Append(nil, []byte{byte(b)})[1] == escape; got != want {
			t.Errorf("%02x: escaped here %v, by the firmware %v", b, got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte{0x7e, 1, 0x7d}, []byte{0x7e, 0x7d, 0x11, 0x13, 0xf8}, uint8(0))
	f.Add([]byte{}, make([]byte, MaxPayload), uint8(200))
	f.Fuzz(func(t *testing.T, noise, payload []byte, piece uint8) {
		payload = payload[:min(len(payload), MaxPayload)]
		stream := Append(slices.Clone(noise), payload)
		got := decodeAll(stream, int(piece)+1)
		if len(got) == 0 || got[len(got)-1] != fmt.Sprintf("%x", payload) {
			t.Fatalf("the frame after the noise is lost: %v", got)
		}
		if whole := decodeAll(stream, len(stream)); !slices.Equal(got, whole) {
			t.Fatalf("in pieces %v, whole %v", got, whole)
		}
	})
}
