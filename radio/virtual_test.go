package radio_test

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

// bench is a virtual RCP, and a bare radio that hears it perfectly. Both radio
// clocks wrap one second in.
type bench struct {
	testing.TB
	queue  vtime.Queue
	links  *air.Links
	device *rcp.Device
	peer   *air.Radio
	heard  []air.Frame
	port   *tap
	rcp    *radio.RCP
}

// tap is a port on which a test can count and lose writes.
type tap struct {
	radio.Port
	writes int
	lose   bool
}

func (p *tap) Write(b []byte) error {
	if p.writes++; p.lose {
		return nil
	}
	return p.Port.Write(b)
}

func newBench(t testing.TB) *bench { return newVendorBench(t, rcp.DefaultProfile()) }

func profile(t testing.TB, name string) rcp.Profile {
	p, err := rcp.ProfileNamed(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func newVendorBench(t testing.TB, p rcp.Profile) *bench {
	b := &bench{TB: t, links: air.NewLinks(2)}
	b.links.Set(0, 1, 1)
	medium := air.New(&b.queue, b.links, air.Config{})
	clock := air.Clock{Offset: 1<<32*us - time.Second}
	b.device = rcp.New(&b.queue, medium.NewRadio(0, clock), p)
	b.port = &tap{Port: rcp.NewPort(&b.queue, b.device)}
	b.peer = medium.NewRadio(1, clock)
	b.peer.Listen(15)
	b.peer.OnReceive = func(f air.Frame) {
		f.PSDU = slices.Clone(f.PSDU)
		b.heard = append(b.heard, f)
	}
	return b
}

func openBench(t testing.TB) *bench {
	b := newBench(t)
	b.open()
	return b
}

func (b *bench) open() {
	b.Helper()
	var err error
	b.rcp, err = radio.Open(b.port)
	b.must(err)
}

func (b *bench) must(err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

// transmit sends text on channel 15 after d, and returns the time that it asked for.
func (b *bench) transmit(text string, d time.Duration) slotclock.Stamp {
	at := b.peer.Now().Add(d).Stamp()
	b.must(b.rcp.Transmit(radio.Transmission{Frame: []byte(text), Channel: 15, At: at}))
	return at
}

// events returns all that the driver reports during d.
func (b *bench) events(d time.Duration) (events []radio.Event) {
	for deadline := b.port.Now().Add(d); ; {
		e, err := b.rcp.Next(deadline)
		b.must(err)
		if e.Kind == radio.Timeout {
			return events
		}
		e.Frame = slices.Clone(e.Frame)
		events = append(events, e)
	}
}

// expect checks that the next 100 ms bring one event of a kind for each stamp, and no other.
func (b *bench) expect(kind radio.EventKind, stamps ...slotclock.Stamp) []radio.Event {
	b.Helper()
	events := b.events(100 * ms)
	if !slices.EqualFunc(events, stamps, func(e radio.Event, at slotclock.Stamp) bool { return e.Kind == kind && e.At == at }) {
		b.Fatalf("got %+v, want kind %d at %v", events, kind, stamps)
	}
	return events
}

// answer returns the wire form of a value from a co-processor.
func answer(tid spinel.TID, p spinel.Property, value ...byte) []byte {
	return hdlc.Append(nil, spinel.Frame{TID: tid, Command: spinel.CmdValueIs, Property: p, Value: value}.Append(nil))
}

// rewrite passes the device's answers for one property through change.
func (b *bench) rewrite(p spinel.Property, change func(spinel.TID) []byte) {
	output := b.device.Output
	b.device.Output = func(wire []byte) {
		payload, _, _ := new(hdlc.Decoder).Decode(wire)
		if f, _ := spinel.Parse(payload); f.Property == p {
			wire = change(f.TID)
		}
		output(wire)
	}
}

// BenchmarkSlot tunes, reads the clock, sends and receives, through the driver
// and the virtual RCP.
func BenchmarkSlot(t *testing.B) {
	b := openBench(t)
	frame := make([]byte, 40)
	b.peer.OnReceive = func(f air.Frame) { b.peer.Send(frame, 15, f.At.Add(3*ms), false) }
	t.ReportAllocs()
	for t.Loop() {
		b.must(b.rcp.Listen(20))
		b.must(b.rcp.AskTime())
		b.must(b.rcp.Transmit(radio.Transmission{Frame: frame, Channel: 15, At: b.peer.Now().Add(2 * ms).Stamp()}))
		for _, want := range [...]radio.EventKind{radio.ClockRead, radio.Sent, radio.Received, radio.Timeout} {
			if e, err := b.rcp.Next(b.port.Now().Add(5 * ms)); err != nil || e.Kind != want {
				t.Fatal(e, err)
			}
		}
	}
}
