package rcp

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/rcp/spinel/spineltest"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

const us = time.Microsecond

// rig is a device, and a bare radio that hears it perfectly.
type rig struct {
	queue  vtime.Queue
	device *Device
	peer   *air.Radio
	output []byte
	times  []time.Duration
}

func newRig() *rig {
	r := new(rig)
	links := air.NewLinks(2)
	links.Set(0, 1, 1)
	medium := air.New(&r.queue, links, air.Config{})
	r.device = New(&r.queue, medium.NewRadio(0, air.Clock{}), DefaultProfile())
	r.peer = medium.NewRadio(1, air.Clock{})
	r.device.Output = func(p []byte) { r.output, r.times = append(r.output, p...), append(r.times, r.queue.Now()) }
	r.queue.RunUntil(time.Second)
	return r
}

// exchange writes to the device and returns what it says within a second.
func (r *rig) exchange(wire []byte) []byte {
	r.output, r.times = nil, nil
	r.device.Input(wire)
	r.queue.RunUntil(r.queue.Now() + time.Second)
	return r.output
}

func TestBytesQueueOnTheLine(t *testing.T) {
	r := newRig()
	// Each request takes 70 us on the line, and each answer 90 us.
	request, answer := spineltest.Hex(t, "7e 84 02 01 78 8b 7e"), spineltest.Hex(t, "7e 84 06 01 04 03 8f 2c 7e")
	if got := r.exchange(bytes.Repeat(request, 3)); !bytes.Equal(got, bytes.Repeat(answer, 3)) {
		t.Errorf("answered % x", got)
	}
	first := time.Second + time.Duration(len(request)+len(answer))*10*us + 600*us
	if want := []time.Duration{first, first + 90*us, first + 180*us}; !slices.Equal(r.times, want) {
		t.Errorf("answered at %v, want %v", r.times, want)
	}
}

func TestAFullBufferDropsAnswers(t *testing.T) {
	r := newRig()
	r.exchange(bytes.Repeat(hdlc.Append(nil, []byte{0x81, 2, 2}), 1000))
	if n := len(r.times); n < 100 || n > 500 {
		t.Errorf("%d of 1000 requests were answered", n)
	}
}

func TestPower(t *testing.T) {
	r := newRig()
	noop := hdlc.Append(nil, []byte{0x81, 0})
	r.device.Input(noop)
	r.device.PowerOff()
	if got := r.exchange(noop); got != nil {
		t.Errorf("while off it said % x", got)
	}
	r.device.PowerOn()
	if got := r.exchange(nil); !bytes.Equal(got, spineltest.Hex(t, "7e 80 06 00 70 ee 74 7e")) {
		t.Errorf("at power-on it said % x", got)
	}
}

// modelled reports whether the device should answer a recorded request byte
// for byte. Identities, clock readings, addresses, scans and acks differ.
func modelled(note string) bool {
	if _, psdu, ok := strings.Cut(note, "psdu="); ok {
		return strings.HasPrefix(psdu, "41") || strings.HasPrefix(psdu, "07")
	}
	return slices.ContainsFunc([]string{
		"RESET", "NOOP", "MULTI_SET", "UNKNOWN", "PROTOCOL_VERSION", "INTERFACE_TYPE", "API_VERSION",
		"PHY_ENABLED", "PHY_CHAN ", "RAW_STREAM_ENABLED", "PROMISCUOUS",
	}, func(name string) bool { return strings.Contains(note+" ", name) })
}

// recordedAnswer returns the answer to the first of the entries, if it got one.
func recordedAnswer(entries []spineltest.Entry) []byte {
	request := entries[0]
	prefix := strings.Fields(request.Note)[0] + " "
	if strings.Contains(request.Note, "RESET") {
		prefix = "tid=0 IS LAST_STATUS"
	}
	for _, e := range entries[1:] {
		if e.Radio == request.Radio && strings.HasPrefix(e.Note, prefix) {
			if e.FromHost {
				break
			}
			return e.Wire
		}
	}
	return nil
}

func TestAnswersMatchTheTranscript(t *testing.T) {
	entries := spineltest.Transcript(t)
	compared := 0
	for _, name := range []string{"A", "B"} {
		r := newRig()
		for i, e := range entries {
			timed := strings.Contains(e.Note, "delay=") && !strings.Contains(e.Note, "delay=0")
			if !e.FromHost || e.Radio != name || !modelled(e.Note) || timed {
				continue
			}
			want := recordedAnswer(entries[i:])
			if strings.HasPrefix(e.Note, "tid=0 ") {
				want = nil
			}
			if got := r.exchange(e.Wire); !bytes.Equal(got, want) {
				t.Errorf("%s:\n got % x\nwant % x", e.Note, got, want)
			}
			compared++
		}
	}
	if compared < 65 {
		t.Errorf("compared only %d answers", compared)
	}
}

func TestReceivedFrameCarriesItsFCS(t *testing.T) {
	r := newRig()
	for _, p := range []spinel.Property{spinel.PropPHYEnabled, spinel.PropPromiscuousMode, spinel.PropRawStreamEnabled} {
		r.exchange(hdlc.Append(nil, spinel.Frame{TID: 1, Command: spinel.CmdSet, Property: p, Value: []byte{1}}.Append(nil)))
	}
	r.peer.Send(spineltest.Hex(t, "419801cdab020001006869"), 11, r.peer.Now(), false)
	if got := r.exchange(nil); !bytes.HasPrefix(got, spineltest.Hex(t, "7e 80 06 71 0d00 419801cdab020001006869 890a")) {
		t.Errorf("got % x", got)
	}
}

func FuzzInput(f *testing.F) {
	f.Add([]byte{0x81, 3, 33, 200}, spineltest.Hex(f, "82 03 71 0400 6869 0000 ff"))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		r := newRig()
		r.exchange(hdlc.Append(hdlc.Append(hdlc.Append(nil, []byte{0x81, 3, 32, 1}), a), b))
		if got := r.exchange(spineltest.Hex(t, "7e 84 00 eb e4 7e")); !bytes.Contains(got, spineltest.Hex(t, "7e 84 06 00 00 85 75 7e")) {
			t.Fatalf("answered a NOOP with % x", got)
		}
	})
}
