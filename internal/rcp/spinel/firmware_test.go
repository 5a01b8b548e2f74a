package spinel

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel/spineltest"
)

// flight is a recorded transmit, and what the firmware made of it. The tests
// here use none of the recorder's notes.
type flight struct {
	Transmit
	radio string
	tid   TID
	// clock is the sender's last reading of its time.
	clock uint32
	done  Frame
	heard []Received
}

// flights returns the transcript's transmits that reached another radio.
func flights(t *testing.T) []*flight {
	var all []*flight
	var clock uint32
	latest := func(matches func(*flight) bool) *flight {
		for _, x := range slices.Backward(all) {
			if matches(x) {
				return x
			}
		}
		return nil
	}
	for _, e := range spineltest.Transcript(t) {
		payload, _, _ := new(hdlc.Decoder).Decode(e.Wire)
		f, _ := Parse(payload)
		switch _, isStatus := f.Status(); {
		case f.Property == PropStreamRaw && e.FromHost:
			if v, err := ParseTransmit(f.Value); err == nil {
				all = append(all, &flight{Transmit: v, radio: e.Radio, tid: f.TID, clock: clock})
			}
		case f.Property == PropStreamRaw:
			v, err := ParseReceived(f.Value)
			x := latest(func(x *flight) bool { return x.radio != e.Radio })
			if err != nil || x == nil {
				t.Fatalf("nobody sent %+v: %v", v, err)
			}
			x.heard = append(x.heard, v)
		case f.Property == PropTimestamp && !e.FromHost:
			r := NewReader(f.Value)
			clock = uint32(r.Uint64())
		case isStatus:
			if x := latest(func(x *flight) bool { return x.radio == e.Radio }); x != nil && x.tid == f.TID && x.done.Value == nil {
				x.done = f
			}
		}
	}
	return slices.DeleteFunc(all, func(x *flight) bool { return x.heard == nil })
}

func TestFramesArriveAsTheyWereSent(t *testing.T) {
	all := flights(t)
	for _, x := range all {
		for _, v := range x.heard {
			body := x.PSDU[:len(x.PSDU)-FCSLen]
			if len(v.PSDU) != len(x.PSDU) || !bytes.HasPrefix(v.PSDU, body) || hdlc.CRC(0, v.PSDU) != 0 || v.Channel != x.Channel {
				t.Errorf("%+v arrived as %+v", x.Transmit, v)
			}
		}
		if x.tid != 0 && (len(x.done.Value) < 3 || x.done.Value[2] != Bool(x.HeaderUpdated)) {
			t.Errorf("%+v ended with % x", x.Transmit, x.done.Value)
		}
	}
	if !slices.ContainsFunc(all, func(x *flight) bool { return len(x.PSDU) == MaxPSDU }) {
		t.Error("no frame of the greatest length arrived")
	}
}

func TestUnacknowledgedFramesAreRetried(t *testing.T) {
	const noAck Status = 17
	var tries []int
	for _, x := range flights(t) {
		if status, _ := x.done.Status(); status == noAck {
			tries = append(tries, len(x.heard))
			if len(x.heard) != 1+int(x.MaxRetries) {
				t.Errorf("%+v was heard %d times", x.Transmit, len(x.heard))
			}
		}
	}
	if !slices.Equal(tries, []int{1, 3, 16}) {
		t.Errorf("the transcript has frames with %v tries", tries)
	}
}

func TestTimedFramesArriveWhenDue(t *testing.T) {
	var onTime, atOnce, wrapped int
	for _, x := range flights(t) {
		if x.Delay == 0 {
			continue
		}
		due := x.Base + x.Delay
		switch {
		case int32(due-x.clock) < 0:
			due = x.clock
			atOnce++
		case due < x.Base:
			wrapped++
		default:
			onTime++
		}
		// The simulation stamps a frame when the receiving process gets to run.
		off := time.Duration(int32(uint32(x.heard[0].Timestamp)-due)) * time.Microsecond
		if off.Abs() > time.Duration(x.Delay/10)*time.Microsecond {
			t.Errorf("%+v arrived %v from its time", x.Transmit, off)
		}
	}
	if onTime == 0 || atOnce == 0 || wrapped == 0 {
		t.Errorf("%d frames were on time, %d went at once and %d crossed the wrap", onTime, atOnce, wrapped)
	}
}

func TestSenderListensOnChannelAfter(t *testing.T) {
	all := flights(t)
	i := slices.IndexFunc(all, func(x *flight) bool { return x.ChannelAfter != x.Channel })
	if i < 0 {
		t.Fatal("no frame moved its sender to another channel")
	}
	if hop, reply := all[i], all[i+1]; reply.radio == hop.radio || reply.heard[0].Channel != hop.ChannelAfter {
		t.Errorf("after %+v came %+v", hop.Transmit, reply.heard[0])
	}
}
