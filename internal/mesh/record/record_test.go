package record

import (
	"bytes"
	"math"
	"reflect"
	"testing"

	"github.com/recorp-net/recorp/slotclock"
)

func TestBytes(t *testing.T) {
	r := New(KindStatus, 0x0102, 0x0304, Status{At: 1, Active: 2, Staged: 300, Whole: 2, KeyIndex: 3, Lapses: 5, Rejected: 4})
	want := []byte{7, 10, 2, 1, 4, 3, 0x87, 1, 2, 0x19, 1, 0x2c, 2, 3, 5, 4}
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
	const top = math.MaxUint16
	roundTrip(t, Notice{At: top, Data: make([]byte, MaxNotice)})
	roundTrip(t, Join{At: top, Node: math.MaxUint64, Challenge: math.MaxUint64, MIC: math.MaxUint32})
	roundTrip(t, Status{At: top, Active: top, Staged: top, Whole: top, KeyIndex: math.MaxUint8, Lapses: math.MaxUint8, Rejected: math.MaxUint32})
	roundTrip(t, LinkLog{First: top, At: top, RSSI: math.MinInt8, Outcomes: make([]byte, MaxOutcomes)})
	roundTrip(t, Neighbour{Heard: math.MaxUint8, Of: math.MaxUint8})
	roundTrip(t, Receipt{First: math.MinInt64, Last: math.MaxInt64, Delivered: math.MaxInt64, Recent: math.MaxUint32})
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
		New(KindStatus, 1, 0, Status{At: 1}),
		New(KindAlarm, 1, 2, Notice{Data: []byte("fire")}),
		New(KindNeighbour, 1, 2, Neighbour{Of: 9}),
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
		reopen[Notice](t, r)
		reopen[Neighbour](t, r)
		reopen[Join](t, r)
		reopen[Status](t, r)
		reopen[LinkLog](t, r)
		reopen[Receipt](t, r)
	})
}

func TestAStampGivesItsSlotBack(t *testing.T) {
	const oldest = 1<<16 - 1 - stampLead
	for _, now := range []slotclock.ASN{oldest, 1<<16 - 1, 1 << 16, 1<<40 - 5} {
		for asn := now - oldest; asn <= now+stampLead; asn++ {
			if got := Stamp(asn).Before(now); got != asn {
				t.Fatalf("in slot %d, the stamp of %d gave %d", now, asn, got)
			}
		}
	}
	if got := Stamp(60000).Before(5); got != 0 {
		t.Errorf("a stamp from before slot 0 gave %d", got)
	}
}
