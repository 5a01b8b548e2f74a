package mail

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

const text = "abcdefghijklmnopqrstuvwxyz"

// piece is the stretch of text from one offset to another.
func piece(way Way, number uint8, from, to int) Parcel {
	return Parcel{Way: way, Number: number, Offset: from, Data: []byte(text[from:to])}
}

func parseAll(t *testing.T, list []byte) (parcels []Parcel) {
	t.Helper()
	for len(list) > 0 {
		p, rest, err := Parse(list)
		if err != nil {
			t.Fatalf("% x: %v", list, err)
		}
		parcels, list = append(parcels, p), rest
	}
	return parcels
}

func expectLoad(t *testing.T, q *Queue, next frame.Addr, room int, want ...Parcel) {
	t.Helper()
	list := q.Load(nil, next, room)
	if got := parseAll(t, list); !reflect.DeepEqual(got, want) || len(list) > max(room, 0) {
		t.Errorf("%d bytes for node %d gave %+v, want %+v", room, next, got, want)
	}
}

func TestParcelBytes(t *testing.T) {
	p := Parcel{Way: Way{0x0102, 3 | Direct}, Number: 9, Offset: 0x0405, Data: []byte("hi")}
	wire := p.Append(nil)
	if want := "\x02\x02\x09\x05\x04\x02\x01\x03\x80hi"; string(wire) != want || !reflect.DeepEqual(parseAll(t, wire), []Parcel{p}) {
		t.Errorf("it is % x, want % x", wire, want)
	}
}

func TestBadParcelsAreRefused(t *testing.T) {
	for name, wire := range map[string]string{
		"a short header":        "\x01\x00\x01\x00",
		"no data":               "\x00\x00\x01\x00\x00",
		"data cut short":        "\x02\x00\x01\x00\x00x",
		"seven stops":           "\x01\x07\x01\x00\x00" + text,
		"a stop at the gateway": "\x01\x01\x01\x00\x00\x00\x80x",
	} {
		if p, rest, err := Parse([]byte(wire)); err == nil || rest != nil {
			t.Errorf("%s gave %+v, and left % x", name, p, rest)
		}
	}
}

func TestAWayShortensOnlyAtItsStops(t *testing.T) {
	way := Way{4 | Direct, 9}
	if way.Past(3) != way || way.Past(9) != way || way.Past(4) != (Way{9}) || way.Past(4).Past(9).Len() != 0 {
		t.Errorf("past its first stop it is %v", way.Past(4))
	}
}

func TestAQueueCutsParcelsAndKeepsThemUntilTheyAreTaken(t *testing.T) {
	var q Queue
	q.Add(piece(Way{5}, 1, 0, 26), 2)
	q.Add(piece(Way{}, 2, 0, 3), 3)
	if q.Size() != 7+26+5+3 || !q.Has(2) || q.Has(5) {
		t.Errorf("it has %d bytes", q.Size())
	}
	for range 2 {
		expectLoad(t, &q, 2, 17, piece(Way{5}, 1, 0, 10))
	}
	q.Taken(3)
	q.Taken(2)
	q.Taken(2)
	expectLoad(t, &q, 2, 74, piece(Way{5}, 1, 10, 26))
	// Only the last frame counts.
	expectLoad(t, &q, 2, -10)
	q.Taken(2)
	expectLoad(t, &q, 2, 74, piece(Way{5}, 1, 10, 26))
	q.Taken(2)
	expectLoad(t, &q, 3, 8, piece(Way{}, 2, 0, 3))
	if q.Drop(3); q.Len() != 0 {
		t.Errorf("%d parcels are left", q.Len())
	}
}

func TestNothingOvertakesAParcelThatDoesNotFit(t *testing.T) {
	var q Queue
	q.Add(piece(Way{5}, 1, 0, 26), 2)
	q.Add(piece(Way{}, 2, 0, 1), 2)
	expectLoad(t, &q, 2, 7+leastPiece-1)
	expectLoad(t, &q, 2, 7+leastPiece, piece(Way{5}, 1, 0, leastPiece))
	expectLoad(t, &q, 2, 74, piece(Way{5}, 1, 0, 26), piece(Way{}, 2, 0, 1))
}

func TestAQueueMergesStretchesOfOneMessage(t *testing.T) {
	way := Way{5}
	for name, c := range map[string]struct {
		second Parcel
		want   []Parcel
	}{
		"the next":         {piece(way, 1, 10, 15), []Parcel{piece(way, 1, 5, 15)}},
		"an overlap":       {piece(way, 1, 8, 15), []Parcel{piece(way, 1, 5, 15)}},
		"a repeat":         {piece(way, 1, 6, 9), []Parcel{piece(way, 1, 5, 10)}},
		"a gap":            {piece(way, 1, 11, 15), []Parcel{piece(way, 1, 5, 10), piece(way, 1, 11, 15)}},
		"the start again":  {piece(way, 1, 0, 8), []Parcel{piece(way, 1, 5, 10), piece(way, 1, 0, 8)}},
		"another node's":   {piece(Way{6}, 1, 10, 15), []Parcel{piece(way, 1, 5, 10), piece(Way{6}, 1, 10, 15)}},
		"a later message":  {piece(way, 2, 0, 4), []Parcel{piece(way, 2, 0, 4)}},
		"that, by another": {piece(Way{4, 5 | Direct}, 2, 0, 4), []Parcel{piece(Way{4, 5 | Direct}, 2, 0, 4)}},
	} {
		t.Run(name, func(t *testing.T) {
			var q Queue
			given := []byte("fghij-----")
			q.Add(Parcel{Way: way, Number: 1, Offset: 5, Data: given[:5]}, 2)
			q.Add(c.second, 2)
			if expectLoad(t, &q, 2, 74, c.want...); string(given) != "fghij-----" {
				t.Errorf("the caller's bytes became %q", given)
			}
		})
	}
}

func TestAnInboxTakesAMessageInOrder(t *testing.T) {
	var in Inbox
	for i, c := range []struct {
		number   uint8
		from, to int
		fresh    bool
		has      int
	}{
		{1, 5, 10, false, 0},
		{1, 0, 5, true, 5},
		{1, 0, 5, false, 5},
		{1, 6, 10, false, 5},
		{1, 3, 10, true, 10},
		{2, 10, 15, false, 10},
		{2, 0, 2, true, 2},
		{1, 2, 15, false, 2},
	} {
		if fresh := in.Add(piece(Way{}, c.number, c.from, c.to)); fresh != c.fresh || string(in.Message) != text[:c.has] {
			t.Errorf("parcel %d was new: %t, and left %q", i, fresh, in.Message)
		}
	}
}

func TestAMessageSurvivesCutsAndLossesOverTwoHops(t *testing.T) {
	random, message := rand.New(rand.NewPCG(1, 2)), bytes.Repeat([]byte(text), 40)
	var gateway, relay Queue
	var in Inbox
	hop := func(q *Queue, next frame.Addr, take func(Parcel)) {
		list := q.Load(nil, next, random.IntN(frame.Room+1))
		if random.IntN(3) == 0 {
			return
		}
		for _, p := range parseAll(t, list) {
			take(p)
		}
		if random.IntN(3) > 0 {
			q.Taken(next)
		}
	}
	for gateway.Add(Parcel{Way: Way{2}, Number: 1, Data: message}, 1); gateway.Len()+relay.Len() > 0; {
		hop(&gateway, 1, func(p Parcel) {
			p.Way = p.Way.Past(2)
			relay.Add(p, 2)
		})
		hop(&relay, 2, func(p Parcel) { in.Add(p) })
	}
	if !bytes.Equal(in.Message, message) {
		t.Errorf("got %q", in.Message)
	}
}

// FuzzParse also hands what it reads to a queue and an inbox.
func FuzzParse(f *testing.F) {
	first, second := piece(Way{1, 2 | Direct}, 1, 0, 9), piece(Way{1, 2 | Direct}, 1, 9, 20)
	f.Add(second.Append(first.Append(nil)))
	f.Fuzz(func(t *testing.T, list []byte) {
		var q Queue
		var in Inbox
		for {
			p, rest, err := Parse(list)
			if err != nil {
				break
			}
			if !bytes.Equal(append(p.Append(nil), rest...), list) {
				t.Fatalf("read as %+v", p)
			}
			list = rest
			q.Add(p, 1)
			in.Add(p)
		}
		for ; q.Len() > 0; q.Taken(1) {
			if frameful := q.Load(nil, 1, frame.Room); len(parseAll(t, frameful)) == 0 || len(frameful) > frame.Room {
				t.Fatalf("it loaded % x", frameful)
			}
		}
	})
}
