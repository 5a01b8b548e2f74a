package air

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

// world is radios with true clocks, which listen on channel 11 and have their
// node numbers as addresses.
type world struct {
	vtime.Queue
	links      *Links
	air        *Air
	radios     []*Radio
	heard      [][]string
	collisions int
}

func newWorld(nodes int, seed uint64) *world {
	w := &world{links: NewLinks(nodes), heard: make([][]string, nodes)}
	w.air = New(&w.Queue, w.links, Config{Seed: seed})
	w.air.OnCollision = func(int, Sent, Sent) { w.collisions++ }
	for i := range nodes {
		r := w.air.NewRadio(i, Clock{})
		r.SetAddress(uint16(i))
		r.OnReceive = func(f Frame) { w.heard[i] = append(w.heard[i], string(f.PSDU)) }
		r.Listen(11)
		w.radios = append(w.radios, r)
	}
	return w
}

func newPair() *world {
	w := newWorld(2, 1)
	w.links.Set(0, 1, 1)
	return w
}

// send has a frame's preamble start on channel 11 at the given time.
func (w *world) send(node int, frame string, start time.Duration) {
	w.radios[node].Send([]byte(frame), 11, slotclock.RadioTime(start+160*us), false)
}

func (w *world) expect(t *testing.T, node int, want ...string) {
	t.Helper()
	w.RunUntil(w.Now() + time.Second)
	if !slices.Equal(w.heard[node], want) {
		t.Errorf("node %d heard %q, want %q", node, w.heard[node], want)
	}
}

func TestFrameTiming(t *testing.T) {
	w := newPair()
	w.links.SetOneWay(0, 1, 15, 1, -60)
	sender, receiver := w.radios[0], w.air.NewRadio(1, Clock{Offset: time.Hour, PPM: 40})
	var got Frame
	var started, received, sent time.Duration
	w.air.OnTransmit = func(int, radio.Channel, []byte) { started = w.Now() }
	receiver.OnReceive = func(f Frame) { got, received = f, w.Now() }
	sender.OnSent = func(bool) { sent = w.Now() }
	receiver.Listen(15)
	frame := []byte("hello")
	sender.Send(frame, 15, slotclock.RadioTime(time.Second), false)
	frame[0] = 'j'
	w.RunUntil(2 * time.Second)
	if end := time.Second + 8*32*us; started != time.Second-160*us || received != end || sent != end {
		t.Errorf("started %v, received %v, sent %v", started, received, sent)
	}
	at := slotclock.RadioTime(time.Hour + time.Second + 40*us)
	if string(got.PSDU) != "hello" || got.Channel != 15 || max(got.At-at, at-got.At) > 1 || got.RSSI < -64 || got.RSSI > -56 {
		t.Errorf("received %+v", got)
	}
	receiver.Send([]byte("back"), 15, 0, false)
	w.expect(t, 0, "back")
	if started != 2*time.Second {
		t.Errorf("a late frame started at %v, want 2s", started)
	}
}

func TestMustListenThroughout(t *testing.T) {
	const start, end = ms, ms + 9*32*us
	listen := func(r *Radio) { r.Listen(11) }
	for name, c := range map[string]struct {
		on, at time.Duration
		act    func(*Radio)
		want   []string
	}{
		"from the preamble":  {start, end + 1, (*Radio).Off, []string{"x"}},
		"a nanosecond late":  {start + 1, 2 * ms, listen, nil},
		"off before the end": {0, end - 1, (*Radio).Off, nil},
		"tuned again":        {0, start + us, listen, []string{"x"}},
		"away and back":      {0, start + us, func(r *Radio) { r.Listen(12); r.Listen(11) }, nil},
		"sending":            {0, start + us, func(r *Radio) { r.Send(nil, 12, 0, false) }, nil},
		"waiting to send":    {0, 1, func(r *Radio) { r.Send(nil, 12, r.Now().Add(5*ms), false) }, []string{"x"}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newPair()
			r := w.radios[1]
			r.Off()
			w.send(0, "x", start)
			w.At(c.on, func() { r.Listen(11) })
			w.At(c.at, func() { c.act(r) })
			w.expect(t, 1, c.want...)
		})
	}
}

func TestOneTransmitBuffer(t *testing.T) {
	w := newPair()
	r := w.radios[0]
	w.send(0, "cancelled", ms)
	r.Cancel()
	w.RunUntil(2 * ms)
	w.send(0, "replaced", 3*ms)
	w.send(0, "first", 4*ms)
	waited := r.Waiting()
	w.RunUntil(4*ms + us)
	if !waited || r.Waiting() {
		t.Error("a frame must be waiting until its preamble starts, and no longer")
	}
	w.send(0, "next", 0)
	w.expect(t, 1, "first", "next")
	if w.collisions != 0 {
		t.Error("a radio's own frames overlapped")
	}
}

func TestOffDuringAFrameAndOnTime(t *testing.T) {
	w := newPair()
	r := w.radios[0]
	w.At(ms, r.Off)
	w.send(0, "x", 5*ms)
	w.At(5*ms+us, r.Off)
	w.expect(t, 1, "x")
	if got, want := r.OnTime(), ms+9*32*us; got != want || w.radios[1].OnTime() != w.Now() {
		t.Errorf("on for %v and %v, want %v and %v", got, w.radios[1].OnTime(), want, w.Now())
	}
}

func TestCCA(t *testing.T) {
	for name, c := range map[string]struct {
		after   time.Duration
		quality float64
		jam     []radio.Channel
		sent    bool
	}{
		"busy":              {300 * us, 0.01, nil, false},
		"within turnaround": {100 * us, 1, nil, true},
		"hidden":            {300 * us, 0, nil, true},
		"afterwards":        {ms, 1, []radio.Channel{12}, true},
		"jammed":            {ms, 1, []radio.Channel{11}, false},
	} {
		w := newPair()
		w.links.Set(0, 1, c.quality)
		w.links.Jam(c.jam, 1)
		var got []bool
		w.radios[1].OnSent = func(sent bool) { got = append(got, sent) }
		w.send(0, "a long frame", ms)
		w.radios[1].Send(nil, 11, slotclock.RadioTime(ms+c.after+160*us), true)
		w.RunUntil(time.Second)
		if !slices.Equal(got, []bool{c.sent}) {
			t.Errorf("%s: sent %v, want %v", name, got, c.sent)
		}
	}
}

func TestClockInverts(t *testing.T) {
	random := vtime.Stream(1, "test")
	for range 20_000 {
		c := Clock{Offset: time.Duration(random.Int64N(2e15) - 1e15), PPM: random.Float64()*400 - 200}
		local := slotclock.RadioTime(random.Int64N(3e16))
		if at := c.when(local); c.read(at) < local || c.read(at-1) >= local {
			t.Fatalf("%+v: reads %d at %d, want the first time that it reaches %d", c, c.read(at), at, local)
		}
	}
	if (Clock{Offset: -time.Hour, PPM: -40}).when(math.MaxInt64) < 0 {
		t.Error("the far future overflowed")
	}
}
