package frame

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
	"time"
)

const beaconWire = "03 81 04 02 44332211 0504030201 102700 00881002 2603 0700 0800 0201 aabb"

func sampleBeacon() Beacon {
	return Beacon{
		Relay: 3, Epoch: 0x11223344, ASN: 0x0102030405, Slot: 10 * time.Millisecond,
		Channels: 1<<11 | 1<<15 | 1<<20 | 1<<25, Concurrent: true, FloodSlots: 4, JoinSlots: 2, Lease: 806,
		Active: 7, Next: 8, SwitchIn: 0x0102, Kind: CargoFragment, Cargo: []byte{0xaa, 0xbb},
	}
}

type message interface{ Append([]byte) []byte }

func checkBytes[M message](t *testing.T, m M, wire string, parse func([]byte) (M, error)) {
	t.Helper()
	if got := m.Append(nil); !bytes.Equal(got, unhex(t, wire)) {
		t.Errorf("%+v is % x, want %s", m, got, wire)
	}
	if got, err := parse(unhex(t, wire)); err != nil || !reflect.DeepEqual(got, m) {
		t.Errorf("%s gave %+v, %v", wire, got, err)
	}
}

func TestMessageBytes(t *testing.T) {
	sample := Packet{Present: true, Data: []byte("hi")}
	checkBytes(t, sampleBeacon(), beaconWire, ParseBeacon)
	checkBytes(t, Request{Flow: 0x0102, Hop: 3, Ack: 4}, "0201 03 04 ff", ParseRequest)
	checkBytes(t, Request{Flow: 1, Packet: sample}, "0100 00 00 02 6869", ParseRequest)
	checkBytes(t, Request{Packet: Packet{Present: true, Data: make([]byte, 0x123)}}, "0000 00 00 f123"+strings.Repeat("00", 0x123), ParseRequest)
	checkBytes(t, Request{Flow: 1, Packet: sample, Parcels: []byte{7}}, "0100 00 00 02 6869 07", ParseRequest)
	checkBytes(t, Reply{Records: []byte{}}, "00 ff", ParseReply)
	checkBytes(t, Reply{Packet: Packet{Present: true, Data: []byte{}}, Records: []byte{}}, "00 00", ParseReply)
	checkBytes(t, Reply{Batch: 9, Packet: sample, Records: []byte{1, 2}}, "09 02 6869 0102", ParseReply)
}

func TestSizes(t *testing.T) {
	full := sampleBeacon()
	full.Cargo = make([]byte, MaxCargo)
	for _, c := range []struct {
		message
		want int
	}{
		{Request{}, RequestSize},
		{Reply{}, MinPSDU},
		{Reply{Packet: Packet{Present: true, Data: make([]byte, 9)}}, ReplySize + 9},
		{Request{Packet: Packet{Present: true, Data: make([]byte, MaxPayload)}}, MaxFrame},
		{full, MaxPSDU},
	} {
		if got := len(sealed(Header{}, string(c.Append(nil)))) + FCS; got != c.want {
			t.Errorf("%T takes %d bytes, want %d", c.message, got, c.want)
		}
	}
}

func TestBeaconsThatANodeCouldNotFollowAreRefused(t *testing.T) {
	for name, damage := range map[string]func(*Beacon){
		"no channel":           func(b *Beacon) { b.Channels = 0 },
		"channel 0":            func(b *Beacon) { b.Channels |= 1 },
		"channel 27":           func(b *Beacon) { b.Channels |= 1 << 27 },
		"no slot":              func(b *Beacon) { b.Slot = 0 },
		"long slot":            func(b *Beacon) { b.Slot = MaxSlot + time.Microsecond },
		"no lease":             func(b *Beacon) { b.Lease = 0 },
		"relay past the flood": func(b *Beacon) { b.Relay = 8 },
		"unknown cargo":        func(b *Beacon) { b.Kind = cargoEnd },
		"too much cargo":       func(b *Beacon) { b.Cargo = make([]byte, MaxCargo+1) },
	} {
		b := sampleBeacon()
		damage(&b)
		if _, err := ParseBeacon(b.Append(nil)); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestBadPacketsAreRefused(t *testing.T) {
	for _, wire := range []string{"0100 00 00", "0100 00 00 03 6869", "0100 00 00 f0"} {
		if _, err := ParseRequest(unhex(t, wire)); err == nil {
			t.Errorf("%s was accepted", wire)
		}
	}
	if _, err := ParseReply(Reply{Packet: Packet{Present: true, Data: make([]byte, MaxPayload+1)}}.Append(nil)); err == nil {
		t.Error("a sample past the limit was accepted")
	}
}

// fuzzMessage checks that whatever a parser accepts encodes to the same bytes.
func fuzzMessage[M message](f *testing.F, seed string, parse func([]byte) (M, error)) {
	f.Add(unhex(f, seed))
	f.Fuzz(func(t *testing.T, msg []byte) { checkCanonical(t, msg, parse) })
}

func FuzzParseBeacon(f *testing.F)  { fuzzMessage(f, beaconWire, ParseBeacon) }
func FuzzParseRequest(f *testing.F) { fuzzMessage(f, "0100 00 00 02 6869", ParseRequest) }
func FuzzParseReply(f *testing.F)   { fuzzMessage(f, "09 02 6869 0102", ParseReply) }
