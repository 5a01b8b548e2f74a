package record

import (
	"bytes"
	"math"
	"reflect"
	"testing"
)

func TestBytes(t *testing.T) {
	r := New(KindStatus, 0x0102, 0x0304, Status{Seq: 1, Active: 2, Staged: 300})
	want := []byte{12, 6, 2, 1, 4, 3, 0x83, 1, 2, 0x19, 1, 0x2c}
	if got := r.Append(nil); !bytes.Equal(got, want) || r.Size() != len(want) {
		t.Errorf("got % x, of size %d", got, r.Size())
	}
	for n := range want {
		if _, _, err := Parse(want[:n]); err == nil {
			t.Errorf("%d bytes were accepted", n)
		}
	}
	if _, _, err := Parse(append([]byte{12, MaxSize - HeaderSize + 1}, make([]byte, 100)...)); err == nil {
		t.Error("a record past the limit was accepted")
	}
	if body, err := Open[Join](r); err == nil {
		t.Errorf("a status opened as %+v", body)
	}
}

func roundTrip[B Body](t *testing.T, body B) {
	t.Helper()
	r := New(KindFailure, 0xfffd, 0xffff, body)
	parsed, rest, err := Parse(append(r.Append(nil), 7))
	if err != nil || parsed != r || !bytes.Equal(rest, []byte{7}) {
		t.Fatalf("%T parsed as %+v, % x, %v", body, parsed, rest, err)
	}
	if got, err := Open[B](parsed); err != nil || !reflect.DeepEqual(got, body) {
		t.Errorf("%+v opened as %+v, %v", body, got, err)
	}
}

func TestTheLargestBodiesFit(t *testing.T) {
	roundTrip(t, Join{Node: math.MaxUint64})
	roundTrip(t, Status{Seq: math.MaxUint8, Active: math.MaxUint16, Staged: math.MaxUint16})
	roundTrip(t, LinkLog{First: math.MaxUint16, RSSI: math.MinInt8, Outcomes: bytes.Repeat([]byte{0xff}, MaxOutcomes)})
	roundTrip(t, Receipt{First: math.MinInt64, Last: math.MaxInt64, Delivered: math.MaxInt64})
}

// reopen checks that a body that opens is one that New can carry.
func reopen[B Body](t *testing.T, r Record) {
	if body, err := Open[B](r); err == nil {
		roundTrip(t, body)
	}
}

func FuzzParseAndOpen(f *testing.F) {
	for _, r := range []Record{
		New(KindJoin, 1, 2, Join{Node: 1 << 60}),
		New(KindStatus, 1, 0, Status{Seq: 1}),
		New(KindLinkLog, 1, 2, LinkLog{Outcomes: make([]byte, MaxOutcomes)}),
		New(KindReceipt, 1, 2, Receipt{Last: -1}),
	} {
		f.Add(r.Append(nil))
	}
	f.Fuzz(func(t *testing.T, list []byte) {
		r, rest, err := Parse(list)
		if err != nil {
			return
		}
		if len(rest) >= len(list) || !bytes.Equal(append(r.Append(nil), rest...), list) {
			t.Fatalf("read as %+v, % x", r, rest)
		}
		reopen[Join](t, r)
		reopen[Status](t, r)
		reopen[LinkLog](t, r)
		reopen[Receipt](t, r)
	})
}
