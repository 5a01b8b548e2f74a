package rcp

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const ms = time.Millisecond

// trial is a device that listens on channel 11, with a clock past 32 bits. Its
// log tells what went on the air, and each status as "TID:status".
type trial struct {
	queue    vtime.Queue
	links    *air.Links
	device   *Device
	peer     *air.Radio
	log      []string
	due, out slotclock.RadioTime
	received spinel.Received
	clock    uint64
}

func newTrial(p Profile) *trial {
	r := &trial{links: air.NewLinks(2)}
	r.links.Set(0, 1, 1)
	medium, clock := air.New(&r.queue, r.links, air.Config{}), air.Clock{Offset: 1 << 32 * us}
	r.device, r.peer = New(&r.queue, medium.NewRadio(0, clock), p), medium.NewRadio(1, clock)
	for _, p := range []spinel.Property{spinel.PropPHYEnabled, spinel.PropPromiscuousMode, spinel.PropRawStreamEnabled} {
		r.ask(1, spinel.CmdSet, p, 1)
	}
	r.settle()
	r.due, r.device.Output = r.peer.Now().Add(50*ms), r.read
	medium.OnTransmit = func(node int, _ radio.Channel, psdu []byte) {
		if node == 0 {
			r.log, r.out = append(r.log, string(psdu)), r.peer.Now().Add(syncTime)
		}
	}
	return r
}

func (r *trial) read(wire []byte) {
	payload, _, _ := new(hdlc.Decoder).Decode(wire)
	f, _ := spinel.Parse(payload)
	if status, ok := f.Status(); ok {
		r.log = append(r.log, fmt.Sprintf("%d:%d", f.TID, uint32(status)))
	} else if f.Property == spinel.PropStreamRaw {
		r.received, _ = spinel.ParseReceived(f.Value)
	} else if f.Property == spinel.PropTimestamp {
		r.clock = binary.LittleEndian.Uint64(f.Value)
	}
}

func (r *trial) ask(tid spinel.TID, c spinel.Command, p spinel.Property, value ...byte) {
	r.device.Input(hdlc.Append(nil, spinel.Frame{TID: tid, Command: c, Property: p, Value: value}.Append(nil)))
}

// send hands over a frame for channel 15, which is timed unless delay is 0.
func (r *trial) send(tid spinel.TID, text string, delay uint32, cca bool) {
	r.ask(tid, spinel.CmdSet, spinel.PropStreamRaw, spinel.Transmit{
		PSDU: []byte(text + ".."), Channel: 15, ChannelAfter: 15, CCA: cca, Delay: delay, Base: uint32(r.due.Stamp()) - delay,
	}.Append(nil)...)
}

func (r *trial) settle() string {
	r.queue.RunUntil(r.queue.Now() + 100*ms)
	return strings.Join(r.log, " ")
}

// hear has the peer send a frame before the device's is due, and returns its time.
func (r *trial) hear() slotclock.RadioTime {
	at := r.due.Add(-20 * ms)
	r.peer.Send([]byte("Hi"), 11, at, false)
	r.settle()
	return at
}

func jammed(delay uint32, cca bool) func(*trial) string {
	return func(r *trial) string {
		r.links.Jam([]radio.Channel{15}, 1)
		r.send(1, "a", delay, cca)
		return r.settle()
	}
}

// secured sends a secured frame of the given size with its FCS, and returns the statuses.
func secured(size int) func(*trial) string {
	return func(r *trial) string {
		r.send(1, strings.Repeat("I", size-spinel.FCSLen), 1, false)
		r.settle()
		r.ask(2, spinel.CmdNoop, 0)
		r.settle()
		return strings.Join(r.log[1:], " ")
	}
}

func askedForAcks(frames int) func(*trial) string {
	return func(r *trial) string {
		r.send(1, "a", 1, false)
		for range frames {
			r.queue.RunUntil(r.queue.Now() + 8*ms)
			r.peer.Send([]byte{0x61, 0x88, 1}, 15, r.peer.Now().Add(ms), false)
		}
		return r.settle()
	}
}

var differences = []struct {
	name string
	try  func(*trial) string
	// want is for generic, nrf52840, nrf52840-uart, efr32 and cc2652.
	want [5]string
}{
	{"delimiter after the target", func(r *trial) string {
		r.send(1, "a", 1, false)
		r.settle()
		return r.out.Sub(r.due).Round(80 * us).String()
	}, [5]string{"0s", "160µs", "160µs", "0s", "160µs"}},
	{"on a 32 kHz tick", func(r *trial) string {
		r.send(1, "a", 1, false)
		r.settle()
		return fmt.Sprint(time.Duration(r.out.Add(-syncTime))%(time.Second/32768) == 0)
	}, [5]string{"false", "true", "true", "false", "true"}},
	{"delimiter after the stamp", func(r *trial) string {
		at := r.hear()
		return fmt.Sprint(uint32(at.Stamp()) - uint32(r.received.Timestamp))
	}, [5]string{"0", "0", "160", "0", "0"}},
	{"high words of stamp and clock", func(r *trial) string {
		r.ask(1, spinel.CmdGet, spinel.PropTimestamp)
		r.hear()
		return fmt.Sprint(r.received.Timestamp>>32, r.clock>>32)
	}, [5]string{"1 1", "0 1", "1 1", "1 1", "0 0"}},
	{"blank FCS", func(r *trial) string {
		r.hear()
		return fmt.Sprint(string(r.received.PSDU) == "Hi\x00\x00")
	}, [5]string{"false", "false", "false", "true", "false"}},
	{"hears the old channel while a frame waits", func(r *trial) string {
		r.send(1, "a", 1, false)
		r.hear()
		return fmt.Sprint(r.received.PSDU != nil)
	}, [5]string{"true", "true", "true", "true", "false"}},
	{"jammed, timed, no CCA asked", jammed(1, false), [5]string{"a 1:0", "1:18", "1:18", "1:18", "a 1:0"}},
	{"jammed, timed, CCA asked", jammed(1, true), [5]string{"1:18", "1:18", "1:18", "1:18", "a 1:0"}},
	{"jammed, untimed, no CCA asked", jammed(0, false), [5]string{"a 1:0", "a 1:0", "a 1:0", "a 1:0", "1:18"}},
	{"late frame", func(r *trial) string {
		r.settle()
		r.send(1, "a", 1, false)
		return r.settle()
	}, [5]string{"a 1:0", "a 1:0", "a 1:0", "1:16395", "a 1:0"}},
	{"retune while a frame waits", func(r *trial) string {
		r.send(1, "a", 1, false)
		r.ask(2, spinel.CmdSet, spinel.PropPHYChannel, 20)
		return r.settle()
	}, [5]string{"", "a", "a", "2:4 a 1:0", ""}},
	{"second transmit, and whether it kept its time", func(r *trial) string {
		r.send(1, "a", 1, false)
		r.send(2, "b", 1, false)
		return r.settle() + fmt.Sprint(" ", r.out >= r.due)
	}, [5]string{"b 2:0 true", "b 2:0 false", "b 2:0 false", "0:117 false", "b 2:0 true"}},
	{"secured frames of 20 bytes, and then a request", secured(20), [5]string{"1:0 2:0", "", "", "0:117 2:0", "0:117 2:0"}},
	{"secured frames of 21 bytes, and then a request", secured(21), [5]string{"1:0 2:0", "1:0 2:0", "1:0 2:0", "1:0 2:0", "1:0 2:0"}},
	{"channel of a frame that spans a retune, and of the next", func(r *trial) string {
		var labels [2]uint8
		r.peer.Send(make([]byte, 125), 11, r.peer.Now().Add(syncTime), false)
		r.ask(1, spinel.CmdSet, spinel.PropPHYChannel, 20)
		r.settle()
		labels[0], r.received.Channel = r.received.Channel, 0
		r.peer.Send([]byte("Hi"), 20, r.peer.Now().Add(ms), false)
		r.settle()
		labels[1] = r.received.Channel
		return fmt.Sprint(labels)
	}, [5]string{"[0 20]", "[20 20]", "[20 20]", "[0 20]", "[0 20]"}},
	{"reset while a frame waits", func(r *trial) string {
		r.send(1, "a", 1, false)
		r.ask(2, spinel.CmdReset, 0)
		return r.settle()
	}, [5]string{"0:112", "0:112", "0:112", "0:117", "0:117"}},
	{"a request after frames that nobody read", func(r *trial) string {
		r.device.SetReading(false)
		for range 8 {
			r.peer.Send(make([]byte, 100), 11, r.peer.Now().Add(ms), false)
			r.settle()
		}
		r.device.SetReading(true)
		r.ask(2, spinel.CmdNoop, 0)
		return r.settle()
	}, [5]string{"2:0", "2:0", "2:0", "", "2:0"}},
	{"three foreign frames that ask for an ack", askedForAcks(3), [5]string{"a 1:0", "a 1:0", "a 1:0", "a 1:0", "a 1:0"}},
	{"four foreign frames that ask for an ack", askedForAcks(4), [5]string{"a 1:0", "a 1:0", "a 1:0", "a 1:0", "1:16395"}},
	{"untimed frame from the host to the air, awake and asleep", func(r *trial) string {
		var took [2]int64
		for i := range took {
			r.ask(1, spinel.CmdSet, spinel.PropRawStreamEnabled, byte(1-i))
			r.settle()
			began := r.peer.Now()
			r.send(1, "a", 0, false)
			r.settle()
			took[i] = int64(r.out.Sub(began).Round(100*us) / us)
		}
		return fmt.Sprint(took)
	}, [5]string{"[1100 1100]", "[1300 1700]", "[3200 3700]", "[2300 2300]", "[3900 3900]"}},
}

func TestVendorsDiffer(t *testing.T) {
	for _, d := range differences {
		for i, p := range Profiles() {
			if got := d.try(newTrial(p)); got != d.want[i] {
				t.Errorf("%s on %s: got %q, want %q", d.name, p.Name, got, d.want[i])
			}
		}
	}
}

func TestALostDoneStillSendsTheFrame(t *testing.T) {
	p := DefaultProfile()
	p.LoseDoneEvery = 2
	r := newTrial(p)
	for tid := range spinel.TID(3) {
		r.send(tid+1, "a", 0, false)
		r.settle()
	}
	if want := []string{"a", "1:0", "a", "a", "3:0"}; !slices.Equal(r.log, want) {
		t.Errorf("got %q, want %q", r.log, want)
	}
}

func TestAHangLastsUntilThePowerIsCut(t *testing.T) {
	r := newTrial(Profiles()[1])
	secured(19)(r)
	r.log = nil
	r.ask(3, spinel.CmdReset, 0)
	r.device.PowerOn()
	if got := r.settle(); got != "" || r.device.Crashes() != 1 {
		t.Errorf("after %d crashes it said %q", r.device.Crashes(), got)
	}
	r.device.PowerOff()
	r.device.PowerOn()
	if got := r.settle(); got != "0:112" {
		t.Errorf("at power-on it said %q", got)
	}
}

func TestProfileNamed(t *testing.T) {
	if p, err := ProfileNamed("efr32"); err != nil || p.Baud != 460_800 {
		t.Errorf("got %+v, %v", p, err)
	}
	if _, err := ProfileNamed("esp32"); err == nil || !strings.Contains(err.Error(), "nrf52840, ") {
		t.Errorf("got %v", err)
	}
}
