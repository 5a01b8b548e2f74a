package frame

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
)

const (
	pollWire      = "0201 03 aabb"
	answerWire    = "0201 01 09 aabb"
	knockWire     = "0201 02 aabb"
	extensionWire = "37 08 02 e803 0a00 0700 0202000000000000000000000000000080"
)

func sampleExtension() Extension {
	e := Extension{Rolling: true, Awake: true, Stride: 3, Wake: 8, Inboxes: 2, Cycle: 1000, Rounds: 10, Changes: Changes{Base: 7}, Parcels: []byte{}}
	for _, a := range []Addr{1, 9, 135} {
		e.Changes.Add(a)
	}
	return e
}

func TestPollAnswerAndKnockBytes(t *testing.T) {
	cargo := []byte{0xaa, 0xbb}
	checkBytes(t, Poll{To: 0x0102, Ack: 3, Parcels: cargo}, pollWire, ParsePoll)
	checkBytes(t, Answer{To: 0x0102, Full: true, Batch: 9, Records: cargo}, answerWire, ParseAnswer)
	checkBytes(t, Answer{To: 0x0102, More: true, Records: []byte{}}, "0201 02 00", ParseAnswer)
	checkBytes(t, Knock{To: 0x0102, Records: cargo}, knockWire, ParseKnock)
}

// Padding would be read as parcels, or spoil a knock.
func TestFramesThatAreReadToTheirEndNeedNoPadding(t *testing.T) {
	for _, m := range []message{Request{}, Poll{}, Knock{}} {
		if size := Overhead + len(m.Append(nil)); size < MinPSDU {
			t.Errorf("an empty %T has %d bytes", m, size)
		}
	}
	if size := Overhead + len(Answer{}.Append(nil)); size != AnswerSize {
		t.Errorf("an empty answer has %d bytes", size)
	}
}

func TestBadPollsAnswersAndKnocksAreRefused(t *testing.T) {
	if _, err := ParsePoll(unhex(t, "0201")); err == nil {
		t.Error("a short poll was accepted")
	}
	for _, wire := range []string{"0201 00", "0201 04 00"} {
		if _, err := ParseAnswer(unhex(t, wire)); err == nil {
			t.Errorf("the answer %s was accepted", wire)
		}
	}
	for _, wire := range []string{"0201", "0201 02 aa", "0201 01 aabb"} {
		if _, err := ParseKnock(unhex(t, wire)); err == nil {
			t.Errorf("the knock %s was accepted", wire)
		}
	}
}

func TestAnExtensionGoesWhereProtocol1ReadsNothing(t *testing.T) {
	want, session := sampleExtension(), NewCipher(testKey)
	wire, accept := want.Append(nil), Accept{Addr: 5}.Seal(session, testASN)
	if !bytes.Equal(wire, unhex(t, extensionWire)) || len(wire) != MaxExtension {
		t.Fatalf("it is % x", wire)
	}
	for accepts, kind := range []Cargo{NoCargo, CargoAccepts, CargoAccepts} {
		b := sampleBeacon()
		b.Kind, b.Cargo = kind, slices.Concat(bytes.Repeat(accept[:], accepts), wire)
		b, err := ParseBeacon(b.Append(nil))
		got, ok := b.Extension()
		if _, found := FindAccept(b.Cargo, session, testASN); err != nil || !ok || !reflect.DeepEqual(got, want) || found != (accepts > 0) {
			t.Errorf("behind %d accepts it gave %+v, %t, %v; one was found: %t", accepts, got, ok, err, found)
		}
	}
}

func TestBeaconsWithNoSoundExtension(t *testing.T) {
	wire := unhex(t, extensionWire)
	for name, b := range map[string]Beacon{
		"no cargo":               {},
		"a fragment":             {Kind: CargoFragment, Cargo: wire},
		"only accepts":           {Kind: CargoAccepts, Cargo: bytes.Repeat([]byte{1}, 3*AcceptSize)},
		"changes cut short":      {Cargo: wire[:len(wire)-1]},
		"no rounds":              {Cargo: Extension{Cycle: 5}.Append(nil)},
		"more rounds than slots": {Cargo: Extension{Cycle: 5, Rounds: 6}.Append(nil)},
	} {
		if e, ok := b.Extension(); ok {
			t.Errorf("%s gave %+v", name, e)
		}
	}
}

func TestChangesMarkEvery136thAddressTogether(t *testing.T) {
	var c Changes
	c.Add(300)
	for a := range MaxAddr + 1 {
		if c.Has(a) != (a%136 == 300%136) {
			t.Fatalf("node %d is marked: %t", a, c.Has(a))
		}
	}
}

func TestTheSessionKeyTellsTheProtocol(t *testing.T) {
	mic := func(protocol uint8) uint32 {
		j := Join{PAN: 1, Epoch: 2, Node: 3, Challenge: 4, Protocol: protocol}
		return MICOf(j.Seal(nil, j.Session(testKey), Broadcast, testASN))
	}
	if mic(0) != mic(1) || mic(1) == mic(2) || Epoch(1).Protocol() != 1 || Epoch(2).Protocol() != 2 {
		t.Errorf("the MICs are %x, %x and %x", mic(0), mic(1), mic(2))
	}
}

func checkCanonical[M message](t *testing.T, msg []byte, parse func([]byte) (M, error)) {
	t.Helper()
	if m, err := parse(msg); err == nil && !bytes.Equal(m.Append(nil), msg) {
		t.Fatalf("read as %+v", m)
	}
}

// FuzzProtocol2 gives the same bytes to each parser that protocol 2 adds.
func FuzzProtocol2(f *testing.F) {
	for _, wire := range []string{pollWire, answerWire, knockWire, extensionWire} {
		f.Add(unhex(f, wire))
	}
	f.Fuzz(func(t *testing.T, msg []byte) {
		checkCanonical(t, msg, ParsePoll)
		checkCanonical(t, msg, ParseAnswer)
		checkCanonical(t, msg, ParseKnock)
		for kind := range cargoEnd {
			e, ok := Beacon{Kind: kind, Cargo: msg}.Extension()
			if e.Changes.Base == 0 {
				e.Changes = Changes{}
			}
			if again, _ := (Beacon{Cargo: e.Append(nil)}).Extension(); ok && !reflect.DeepEqual(again, e) {
				t.Fatalf("read as %+v, and then as %+v", e, again)
			}
		}
	})
}
