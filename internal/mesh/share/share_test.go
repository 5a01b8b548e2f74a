package share

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// sample has the tree 0 - 1 - 2 - 300 and 1 - 4. Flow 1 comes up from node 300, flow 2
// goes from node 2 to node 4 through the gateway, flow 3 takes trips down to node 4, and
// flow 4 is a report flow.
func sample() *policy.Policy {
	flows := []policy.Flow{
		{ID: 1, Tag: 0xaabbccdd, Period: 50, Phase: 3, Payload: 16, Path: []frame.Addr{300, 2, 1, 0}},
		{ID: 2, Tag: 7, Period: 100, Payload: 300, Path: []frame.Addr{2, 1, 0, 1, 4}, Pushed: 0b1100},
		{ID: 3, Tag: 8, Period: 8_640_000, Phase: 70_000, Path: []frame.Addr{0, 1, 4}, Pushed: 0b11, Trip: policy.Trip{Cycle: 400, Period: 200, Phase: 160}},
		{ID: 4, Period: 100, Phase: 80, Path: []frame.Addr{1, 0}},
	}
	for i := range flows {
		f := &flows[i]
		var runs []policy.Run
		trips := f.Trips(100)
		for trip := range int(trips.Cycle / trips.Period) {
			for hop := range len(f.Path) - 1 {
				first := trips.Start(trip) + 8*hop
				runs = append(runs,
					policy.Run{Instance: trip, Hop: hop, First: first + 1, Later: 0b101, Offset: uint8(i), Rank: 200 + hop},
					policy.Run{Instance: trip, Hop: hop, First: first + 6, Offset: 1, Rank: 1})
			}
		}
		f.EncodeRuns(runs)
	}
	return &policy.Policy{
		Version: 1, Channels: []byte{11, 12, 13, 14}, Flows: flows,
		Layout:  policy.Layout{Cycle: 100, Rounds: 2, FloodSlots: 3, JoinSlots: 1, ContentionSlots: 1, Stride: 2},
		Sharing: policy.Sharing{Wake: 4, Inboxes: 2, Spare: 0xf0f0f0f1},
		Nodes: []policy.Node{
			{Steps: 5},
			{Addr: 1, Lane: 1, First: 1, Steps: 4},
			{Addr: 2, Parent: 1, Backup: 4, Lane: 2, First: 2, Steps: 3, Sleeps: true},
			{Addr: 4, Parent: 1, Backup: 1},
			{Addr: 300, Parent: 2, Backup: 2, Sleeps: true},
		},
	}
}

func cut(tb testing.TB, p *policy.Policy) map[frame.Addr]*Share {
	tb.Helper()
	shares, err := Cut(p, func(frame.Addr) bool { return true })
	if err != nil || len(shares) != len(p.Nodes) {
		tb.Fatalf("%d shares, %v", len(shares), err)
	}
	return shares
}

func TestASharesBytesGiveItBack(t *testing.T) {
	for _, channels := range [][]byte{{11, 12, 13, 14}, {26}, {14, 13, 12, 11}, {11, 12, 14}, {25, 26, 1}} {
		p := sample()
		p.Channels = channels
		for addr, want := range cut(t, p) {
			if got, err := Decode(want.Encode()); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("channels %v, node %d: got %+v, %v; want %+v", channels, addr, got, err, want)
			}
		}
	}
}

func TestEachVisitHasTheRunsOfItsHops(t *testing.T) {
	p := sample()
	for addr, s := range cut(t, p) {
		for _, v := range s.Visits {
			f := p.Flow(v.ID)
			all, _ := f.DecodeRuns(p.Layout.Cycle)
			var want []policy.Run
			for _, r := range all {
				if coordinator, _ := f.Ends(r.Hop); coordinator != addr {
					r.Rank = 0
				}
				if r.Hop -= int(v.FirstHop); r.Hop >= 0 && r.Hop < len(v.Path)-1 {
					want = append(want, r)
				}
			}
			if got, err := v.DecodeRuns(p.Layout.Cycle); err != nil || !slices.Equal(got, want) || v.Path[v.Place] != addr {
				t.Errorf("node %d, flow %d: got %+v, %v; want %+v", addr, v.ID, got, err, want)
			}
		}
	}
}

func TestANodeThatAFlowPassesTwiceHasTwoVisits(t *testing.T) {
	type brief struct {
		path              [3]frame.Addr
		firstHop, uplinks uint8
		pushed            uint64
		tag               policy.Tag
	}
	var got []brief
	for _, v := range cut(t, sample())[1].Visits {
		if v.ID == 2 {
			got = append(got, brief{[3]frame.Addr(v.Path), v.FirstHop, v.Uplinks, v.Pushed, v.Tag})
		}
	}
	if want := []brief{{[3]frame.Addr{2, 1, 0}, 0, 0b11, 0, relayed}, {[3]frame.Addr{0, 1, 4}, 2, 0b11, 0b11, relayed}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAShareKnowsItsPlaceInTheTree(t *testing.T) {
	shares := cut(t, sample())
	for addr, want := range map[frame.Addr][]Route{
		0: {{1, 1}, {2, 1}, {4, 1}, {300, 1}},
		1: {{2, 2}, {4, 4}, {300, 2}},
		2: {{300, 300}},
		4: nil,
	} {
		if got := shares[addr].Routes; !slices.Equal(got, want) {
			t.Errorf("node %d has the routes %v, want %v", addr, got, want)
		}
	}
	if via, ok := shares[1].Via(300); via != 2 || !ok {
		t.Errorf("node 300 is reached through %d: %t", via, ok)
	}
	if s := shares[300]; !s.Self.Sleeps || !s.Parent.Sleeps || s.Parent.Lane != 2 || s.Addresses != 301 || s.Pace <= shares[4].Pace {
		t.Errorf("got %+v", s)
	}
	if v := shares[4].Visits; v[0].FromGateway || !v[1].FromGateway || !v[1].Arrives() || v[1].Tag != 8 {
		t.Errorf("got %+v", v)
	}
}

func TestAShareChangesOnlyWithItsNodesWork(t *testing.T) {
	next := sample()
	next.Version, next.Flows = 2, next.Flows[1:]
	before, after := cut(t, sample()), cut(t, next)
	for addr := range before {
		if same := bytes.Equal(before[addr].Encode(), after[addr].Encode()); same != (addr == 4) {
			t.Errorf("node %d has the same share: %t", addr, same)
		}
	}
}

func TestMemoryCountsTwoSharesAndAPacketForEachVisit(t *testing.T) {
	if got, want := cut(t, sample())[2].Memory(100), 200+2*visitState+16+300; got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}

func TestSharesThatNoNodeCouldRunAreRefused(t *testing.T) {
	for name, damage := range map[string]func(*Share){
		"no rounds":               func(s *Share) { s.Layout.Rounds = 0 },
		"no wake":                 func(s *Share) { s.Sharing.Wake = 0 },
		"a repeated channel":      func(s *Share) { s.Channels = []byte{11, 11} },
		"channels past 26":        func(s *Share) { s.Channels = []byte{26, 27} },
		"no addresses":            func(s *Share) { s.Addresses = 0 },
		"no pace":                 func(s *Share) { s.Pace = 0 },
		"a route twice":           func(s *Share) { s.Routes[1] = Route{To: s.Routes[0].To, Via: s.Routes[0].To + 100} },
		"a reserved address":      func(s *Share) { s.Parent.Addr = frame.MaxAddr + 1 },
		"flows out of order":      func(s *Share) { s.Visits[0].ID = 9 },
		"two payloads for a flow": func(s *Share) { s.Visits[2].Payload-- },
		"visits that overlap":     func(s *Share) { s.Visits[2].FirstHop = 1 },
		"a hop past the limit":    func(s *Share) { s.Visits[0].FirstHop = policy.MaxHops - 1 },
		"a hop to itself":         func(s *Share) { s.Visits[0].Path[0] = 1 },
		"no period":               func(s *Share) { s.Visits[0].Period = 0 },
		"trips of no period":      func(s *Share) { s.Visits[3].Trip.Period = 0 },
		"too few trips":           func(s *Share) { s.Visits[3].Period, s.Visits[3].Phase = 199, 0 },
		"runs that are cut off":   func(s *Share) { s.Visits[0].Runs = s.Visits[0].Runs[:4] },
	} {
		s := cut(t, sample())[1]
		damage(s)
		if _, err := Decode(s.Encode()); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestAMessageCopiesWhatItCan(t *testing.T) {
	next := sample()
	next.Flows[1].Payload++
	old, share := cut(t, sample())[1].Encode(), cut(t, next)[1].Encode()
	for name, c := range map[string]struct {
		old  []byte
		most int
	}{
		"whole":        {nil, HeaderSize + 2 + len(share)},
		"a difference": {old, HeaderSize + len(share)/4},
		"no change":    {share, HeaderSize + 3},
	} {
		m := Message(9, share, c.old)
		h, ok := ParseHeader(m)
		if got, err := Apply(m, c.old); err != nil || !bytes.Equal(got, share) || len(m) > c.most || !ok || h.Version != 9 || h.Size != len(m) {
			t.Errorf("%s: %d bytes with %+v gave % x, %v", name, len(m), h, got, err)
		}
	}
}

func TestAMessageGivesItsShareOrAnError(t *testing.T) {
	shares := cut(t, sample())
	old := shares[1].Encode()
	m := Message(1, append(bytes.Clone(old), 1, 2, 3), old)
	for name, c := range map[string]struct {
		message, old []byte
		want         error
	}{
		"no old share":      {m, nil, ErrCheck},
		"another old share": {m, slices.Concat(shares[2].Encode(), old), ErrCheck},
		"a changed byte":    {append(bytes.Clone(m[:len(m)-1]), 4), old, ErrCheck},
		"cut short":         {m[:len(m)-1], old, ErrMalformed},
		"half a header":     {m[:4], old, ErrMalformed},
		"too long a share":  {Message(1, make([]byte, MaxSize+1), make([]byte, 1000)), make([]byte, 1000), ErrMalformed},
	} {
		if _, err := Apply(c.message, c.old); !errors.Is(err, c.want) {
			t.Errorf("%s gave %v, want %v", name, err, c.want)
		}
	}
}

func TestRandomEditsRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := func(most int) []byte {
		b := make([]byte, random.IntN(most))
		for i := range b {
			b[i] = byte(random.IntN(4))
		}
		return b
	}
	for range 500 {
		old := noise(300)
		from := random.IntN(len(old) + 1)
		share := slices.Concat(noise(10), old[from:], noise(10), old[:from/2])
		if got, err := Apply(Message(1, share, old), old); err != nil || !bytes.Equal(got, share) {
			t.Fatalf("from % x to % x gave % x, %v", old, share, got, err)
		}
	}
}

// FuzzShare reads the same bytes as a share and as a message, and sends them as a share.
func FuzzShare(f *testing.F) {
	shares := cut(f, sample())
	old := shares[1].Encode()
	for _, s := range shares {
		f.Add(s.Encode())
		f.Add(Message(1, s.Encode(), old))
	}
	f.Add(cut(f, bundled())[1].Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if s, err := Decode(b); err == nil {
			if again, err := Decode(s.Encode()); err != nil || !reflect.DeepEqual(again, s) {
				t.Fatalf("read as %+v, and then as %+v, %v", s, again, err)
			}
		}
		if got, _ := Apply(b, old); len(got) > MaxSize {
			t.Fatalf("it gave %d bytes", len(got))
		}
		if got, err := Apply(Message(1, b, old), old); len(b) <= MaxSize && (err != nil || !bytes.Equal(got, b)) {
			t.Fatalf("it came back as % x, %v", got, err)
		}
	})
}
