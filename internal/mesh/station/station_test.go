package station

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const us, ms = time.Microsecond, time.Millisecond

var fastLine = timing.Line{Baud: 1_000_000}

// script is a Machine that does its actions in turn, one a slot.
type script struct {
	actions       []mesh.Action
	response      mesh.Response
	heard, unsent []slotclock.ASN
}

func (*script) Next(after mesh.Step) mesh.Step { return mesh.FirstStep(after.ASN() + 1) }
func (m *script) Act(s mesh.Step) mesh.Action  { return m.actions[int(s.ASN())%len(m.actions)] }
func (m *script) Unsent(asn slotclock.ASN)     { m.unsent = append(m.unsent, asn) }

func (m *script) Receive(rx mesh.Reception) mesh.Response {
	m.heard = append(m.heard, rx.Step.ASN())
	return m.response
}

var (
	ask    = mesh.Action{Op: mesh.Ask, Channel: 12, Frame: make([]byte, frame.RequestSize-frame.FCS), Expect: frame.ReplyLimit}
	beacon = mesh.Action{Op: mesh.SendFlood, Channel: 13, Frame: make([]byte, frame.MaxPSDU-frame.FCS)}
	await  = mesh.Action{Op: mesh.Await, Channel: 14, Expect: frame.MaxPSDU}
)

// command is a call of a Transceiver. Listen has no time, and Sleep no channel.
type command struct {
	channel radio.Channel
	at      time.Duration
	cca     bool
}

type fakeRadio struct {
	now, stall time.Duration
	err        error
	commands   []command
}

func (r *fakeRadio) Now() slotclock.RadioTime      { return slotclock.RadioTime(r.now) }
func (r *fakeRadio) Sleep()                        { r.commands = append(r.commands, command{}) }
func (r *fakeRadio) Listen(ch radio.Channel) error { return r.Send(nil, ch, 0, false) }

func (r *fakeRadio) Send(_ []byte, ch radio.Channel, at slotclock.RadioTime, cca bool) error {
	r.commands, r.now = append(r.commands, command{ch, time.Duration(at), cca}), r.now+r.stall
	return r.err
}

// bench is a station whose slot 0 begins at time 0.
type bench struct {
	*Station
	t     *testing.T
	node  script
	radio fakeRadio
}

func newBench(t *testing.T, line timing.Line, slot time.Duration, actions ...mesh.Action) *bench {
	b := &bench{t: t, node: script{actions: actions}}
	b.Station = New(&b.node, &b.radio, line, slot, 0, 0)
	return b
}

func (b *bench) wakeAt(now time.Duration) {
	b.t.Helper()
	b.radio.now = now
	if err := b.Wake(); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) wake() { b.wakeAt(time.Duration(b.Due())) }

func (b *bench) hear(at, now time.Duration) {
	b.t.Helper()
	b.radio.now = now
	if err := b.Hear(ask.Frame, 14, -60, slotclock.RadioTime(at)); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) expect(c Counters, unsent []slotclock.ASN, commands ...command) {
	b.t.Helper()
	if b.Counters != c || !slices.Equal(b.node.unsent, unsent) || !slices.Equal(b.radio.commands, commands) {
		b.t.Errorf("got %+v, unsent %v, %v; want %+v, %v, %v", b.Counters, b.node.unsent, b.radio.commands, c, unsent, commands)
	}
}

func TestActionsGetTheirTimes(t *testing.T) {
	call := mesh.Action{Op: mesh.Call, Channel: 15, Frame: ask.Frame, Backoff: 2}
	for _, line := range []timing.Line{{}, fastLine} {
		b := newBench(t, line, 10*ms, mesh.Action{}, ask, await, call)
		for range 4 {
			b.wake()
		}
		b.expect(Counters{Served: 3}, nil, command{12, 10500 * us, false}, command{channel: 14}, command{15, 31140 * us, true}, command{})
	}
}

func TestALateFrameIsDropped(t *testing.T) {
	b := newBench(t, fastLine, 10*ms, ask)
	handover := fastLine.Handover(frame.RequestSize)
	b.wakeAt(10500*us - handover + 1)
	b.expect(Counters{Missed: 1}, []slotclock.ASN{1})
	b.wakeAt(20500*us - handover)
	b.expect(Counters{Served: 1, Missed: 1}, []slotclock.ASN{1}, command{12, 20500 * us, false})
}

func TestAStalledOrFailedWriteIsNotTheLinksFault(t *testing.T) {
	b := newBench(t, fastLine, 10*ms, ask)
	b.radio.stall = 9 * ms
	b.wake()
	b.expect(Counters{Missed: 1}, []slotclock.ASN{1}, command{12, 10500 * us, false})
	b.radio.err = errors.New("unplugged")
	if err := b.Wake(); !errors.Is(err, b.radio.err) || !slices.Equal(b.node.unsent, []slotclock.ASN{1, 2}) {
		t.Errorf("got %v, unsent %v", err, b.node.unsent)
	}
}

func TestTheShortestSlotHoldsABeaconAfterALostReply(t *testing.T) {
	for _, baud := range []int{9600, 57_600, 115_200, 230_400, 460_800, 1_000_000} {
		line := timing.Line{Baud: baud}
		b := newBench(t, line, line.ShortestSlot(16), beacon, ask)
		for range 4 {
			b.wake()
		}
		if b.Counters != (Counters{Served: 4}) {
			t.Errorf("%d baud: %+v", baud, b.Counters)
		}
	}
}

func TestAReplyFreesTheHostEarly(t *testing.T) {
	b := newBench(t, fastLine, 10*ms, ask)
	b.node.response.Done = true
	b.wake()
	waiting := slotclock.RadioTime(16428 * us)
	if b.hear(2*ms, 4*ms); b.Due() != waiting {
		t.Errorf("after the reply of the slot before, due at %d, want %d", b.Due(), waiting)
	}
	if b.hear(11576*us, 13*ms); b.Due() > b.radio.Now() || !slices.Equal(b.node.heard, []slotclock.ASN{0, 1}) {
		t.Errorf("due at %d, heard in %v", b.Due(), b.node.heard)
	}
}

func TestReplies(t *testing.T) {
	const size = 30
	for _, c := range []struct {
		line         timing.Line
		at, now, out time.Duration
	}{
		{timing.Line{}, 10500 * us, 11268 * us, 11768 * us},
		{fastLine, 10500 * us, 12 * ms, 12*ms + fastLine.Handover(size) + replySlack},
		// Too late to end within the slot, and a request of the slot before.
		{fastLine, 10500 * us, 18 * ms, 0},
		{fastLine, 500 * us, 2 * ms, 0},
	} {
		b := newBench(t, c.line, 10*ms, await)
		b.node.response = mesh.Response{Done: true, Reply: make([]byte, size-frame.FCS)}
		b.wake()
		b.hear(c.at, c.now)
		if c.out == 0 {
			b.expect(Counters{Served: 1, Missed: 1}, nil, command{channel: 14})
		} else {
			b.expect(Counters{Served: 1}, nil, command{channel: 14}, command{14, c.out, false})
		}
	}
}

func TestBeaconsSetTheGrid(t *testing.T) {
	b := newBench(t, timing.Line{}, 10*ms, await)
	for _, c := range []struct {
		sync    mesh.Sync
		at, due time.Duration
	}{
		{mesh.Sync{Step: 2001, Slot: 20 * ms, Fresh: true}, 3500 * us, 13 * ms},
		{mesh.Sync{Step: 2010, Slot: 20 * ms}, 93510 * us, 113010 * us},
	} {
		b.node.response = mesh.Response{Done: true, Sync: c.sync}
		if b.hear(c.at, c.at+ms); time.Duration(b.Due()) != c.due {
			t.Errorf("after %+v, due at %v, want %v", c.sync, time.Duration(b.Due()), c.due)
		}
	}
}
