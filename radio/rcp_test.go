package radio_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

func TestExchangeAcrossTheWrap(t *testing.T) {
	b := openBench(t)
	b.queue.RunUntil(time.Second - 5*ms)
	longest := strings.Repeat("~", 125)
	at := b.transmit(longest, 10*ms)
	b.expect(radio.Sent, 5000)
	if len(b.heard) != 1 || string(b.heard[0].PSDU) != longest || b.heard[0].At.Stamp() != at {
		t.Fatalf("the peer heard %+v", b.heard)
	}
	reply := b.peer.Now().Add(ms)
	b.peer.Send([]byte("data"), 15, reply, false)
	if e := b.expect(radio.Received, reply.Stamp())[0]; string(e.Frame) != "data" || e.Channel != 15 || e.RSSI >= 0 {
		t.Errorf("received %+v", e)
	}
}

func TestLateFrameGoesAtOnce(t *testing.T) {
	for _, d := range []time.Duration{-20 * ms, 500 * us, 40 * time.Minute} {
		b := openBench(t)
		handed := b.peer.Now()
		b.expect(radio.Sent, b.transmit("late", d))
		// 31 bytes and a few escapes, bus, firmware, radio lead and preamble.
		const least = (310 + 100 + 200 + 348 + 160) * us
		if took := b.heard[0].At.Sub(handed); took < least || took > least+50*us {
			t.Errorf("due in %v, sent after %v", d, took)
		}
	}
}

func TestBusyChannel(t *testing.T) {
	b := openBench(t)
	b.links.Jam([]radio.Channel{15}, 1)
	at := b.peer.Now().Add(5 * ms).Stamp()
	b.must(b.rcp.Transmit(radio.Transmission{Frame: []byte("x"), Channel: 15, At: at, CCA: true}))
	b.expect(radio.NotSent, at)
}

func TestClockReadIsInTheMiddleOfItsRoundTrip(t *testing.T) {
	b := openBench(t)
	b.must(b.rcp.AskTime())
	e := b.events(10 * ms)[0]
	var k slotclock.Tracker
	k.Observe(e.Asked, e.Answered, e.At)
	if miss := k.Radio(b.port.Now()).Sub(b.peer.Now()); e.Kind != radio.ClockRead || miss.Abs() > 11*us {
		t.Errorf("%+v is off by %v", e, miss)
	}
}

func TestListenSendsOnlyWhenItMust(t *testing.T) {
	b := openBench(t)
	listen := func(c radio.Channel, writes int) {
		t.Helper()
		before := b.port.writes
		b.must(b.rcp.Listen(c))
		b.expect(radio.Sent)
		if got := b.port.writes - before; got != writes {
			t.Fatalf("%d commands, want %d", got, writes)
		}
	}
	listen(11, 0)
	b.expect(radio.Sent, b.transmit("moves the receiver", 5*ms))
	listen(15, 0)
	b.transmit("cancelled", 5*ms)
	listen(15, 1)
	listen(11, 1)
	listen(11, 0)
	b.port.lose = true
	listen(12, 1)
	b.port.lose = false
	listen(12, 1)
	b.rewrite(spinel.PropPHYChannel, func(tid spinel.TID) []byte { return answer(tid, spinel.PropLastStatus, 4) })
	listen(13, 1)
	listen(13, 1)
	if got := b.rcp.Counters(); got != (radio.Counters{Refused: 2}) || len(b.heard) != 1 {
		t.Errorf("counters %+v, heard %+v", got, b.heard)
	}
}

func TestReplacedTransmitsLeakNothing(t *testing.T) {
	b := openBench(t)
	var at slotclock.Stamp
	for range 200 {
		at = b.transmit("replaced", 50*ms)
		if events := b.events(ms); events != nil {
			t.Fatal(events)
		}
	}
	b.expect(radio.Sent, at)
}

func TestAnswersReadLateAreNotMismatched(t *testing.T) {
	b := openBench(t)
	var stamps []slotclock.Stamp
	for range 40 {
		stamps = append(stamps, b.transmit("unread", 2*ms))
		b.queue.RunUntil(b.queue.Now() + 100*ms)
	}
	b.expect(radio.Sent, stamps[:14]...)
	b.expect(radio.Sent, b.transmit("after", 2*ms))
	if len(b.heard) != 41 {
		t.Errorf("%d frames were sent", len(b.heard))
	}
}

func TestLostRequestsExpire(t *testing.T) {
	b := openBench(t)
	b.port.lose = true
	for range 40 {
		b.must(b.rcp.AskTime())
	}
	b.port.lose = false
	b.events(2001 * ms)
	b.expect(radio.Sent, b.transmit("after", 2*ms))
}

func TestSentNamesExactlyTheFramesThatWentOut(t *testing.T) {
	b, rng := openBench(t), rand.New(rand.NewPCG(1, 1))
	var sent []slotclock.Stamp
	for i := range 3000 {
		if b.transmit("frame", 2*ms+time.Duration(rng.IntN(3000))*us); i%7 == 0 {
			b.must(b.rcp.AskTime())
		}
		for _, e := range b.events(ms + time.Duration(rng.IntN(4000))*us + time.Duration(i/2999)*time.Second) {
			if e.Kind == radio.Sent {
				sent = append(sent, e.At)
			}
		}
	}
	same := func(at slotclock.Stamp, f air.Frame) bool { return at == f.At.Stamp() }
	if len(sent) < 500 || len(sent) > 2500 || !slices.EqualFunc(sent, b.heard, same) {
		t.Errorf("%d reported, %d heard", len(sent), len(b.heard))
	}
}

func TestNextDrainsPastItsDeadlineAndSkipsGarbage(t *testing.T) {
	b := openBench(t)
	b.device.Output(slices.Concat([]byte("noise"), hdlc.Append(nil, []byte{0}), answer(0, spinel.PropStreamRaw, 9),
		answer(0, spinel.PropStreamDebug, 'x'), make([]byte, 4000)))
	at := b.transmit("x", 2*ms)
	b.queue.RunUntil(time.Second)
	if e, err := b.rcp.Next(0); err != nil || e.Kind != radio.Sent || e.At != at {
		t.Errorf("got %+v, %v", e, err)
	}
	if got := b.rcp.Counters().Garbage; got != 4 {
		t.Errorf("counted %d", got)
	}
}

// babbler always has more of the same to read, and each read takes a millisecond.
type babbler struct {
	radio.Port
	text []byte
	now  slotclock.HostTime
}

func (p *babbler) Now() slotclock.HostTime { return p.now }

func (p *babbler) Read(b []byte, _ slotclock.HostTime) (int, error) {
	p.now = p.now.Add(ms)
	return copy(b, p.text), nil
}

func TestEndlessGarbageCannotHoldNext(t *testing.T) {
	for _, text := range [][]byte{[]byte("noise"), []byte("~x"), answer(0, spinel.PropStreamDebug)} {
		b := openBench(t)
		b.port.Port = &babbler{text: text}
		if b.events(100 * ms); b.port.Now().Sub(0) > 110*ms {
			t.Errorf("%q held it for %v", text, b.port.Now().Sub(0))
		}
	}
}

func TestUnaskedReset(t *testing.T) {
	b := openBench(t)
	b.device.PowerOff()
	b.device.PowerOn()
	_, err := b.rcp.Next(b.port.Now().Add(time.Second))
	if !errors.Is(err, radio.ErrReset) || !strings.Contains(err.Error(), "power-on") || !errors.Is(b.rcp.Listen(11), radio.ErrReset) {
		t.Fatalf("got %v", err)
	}
	b.open()
	b.expect(radio.Sent, b.transmit("again", 2*ms))
}

func TestBadCommandsAreRefused(t *testing.T) {
	b := openBench(t)
	for i, err := range []error{
		b.rcp.Listen(0), b.rcp.Listen(27),
		b.rcp.Transmit(radio.Transmission{Frame: []byte{1}, Channel: 10}),
		b.rcp.Transmit(radio.Transmission{Channel: 11}),
		b.rcp.Transmit(radio.Transmission{Frame: make([]byte, 126), Channel: 11}),
	} {
		if err == nil {
			t.Errorf("command %d was accepted", i)
		}
	}
}

func FuzzNext(f *testing.F) {
	f.Add([]byte("noise"), []byte{0x81, 6, 0, 0})
	f.Add([]byte{}, append([]byte{0x80, 6, 113}, spinel.Received{PSDU: []byte{1}}.Append(nil)...))
	f.Fuzz(func(t *testing.T, noise, payload []byte) {
		b := openBench(t)
		b.must(errors.Join(b.rcp.AskTime(), b.rcp.Listen(12)))
		b.transmit("x", 5*ms)
		b.device.Output(hdlc.Append(slices.Clone(noise), payload))
		for b.queue.Now() < time.Second {
			if _, err := b.rcp.Next(slotclock.HostTime(time.Second)); errors.Is(err, radio.ErrReset) {
				b.open()
			}
		}
		b.expect(radio.Sent, b.transmit("after", 2*ms))
	})
}
