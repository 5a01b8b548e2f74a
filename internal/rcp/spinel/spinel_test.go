package spinel

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel/spineltest"
)

const (
	transmitHex = "8b 03 71 0400 6869 0000 0f 00 00 00 01 01 01 10270000 5382921b 14"
	receivedHex = "80 06 71 0400 6869 890a ec 80 1000 0a00 0f 07 97a9921b 6d000000 0100 00 0500 0000000000"
)

func TestTransmitVector(t *testing.T) {
	want := Transmit{
		PSDU: []byte("hi\x00\x00"), Channel: 15, HeaderUpdated: true, Retransmission: true, Secured: true,
		Delay: 10000, Base: 462586451, ChannelAfter: 20,
	}
	wire := Frame{TID: 11, Command: CmdSet, Property: PropStreamRaw, Value: want.Append(nil)}.Append(nil)
	if !bytes.Equal(wire, spineltest.Hex(t, transmitHex)) {
		t.Errorf("encoded as % x", wire)
	}
	if got, err := ParseTransmit(wire[3:]); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("decoded as %+v, %v", got, err)
	}
	want = Transmit{PSDU: want.PSDU, Channel: 15, MaxBackoffs: 4, MaxRetries: 15, CCA: true, ChannelAfter: 15}
	if got, err := ParseTransmit(wire[3:10]); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("defaults are %+v, %v", got, err)
	}
}

func TestReceivedVector(t *testing.T) {
	value := spineltest.Hex(t, receivedHex)[3:]
	want := Received{PSDU: []byte("hi\x89\x0a"), RSSI: -20, Flags: 16, Channel: 15, LQI: 7, Timestamp: 0x6d_1b92a997}
	if got, err := ParseReceived(value); err != nil || !reflect.DeepEqual(got, want) || !bytes.Equal(got.Append(nil), value) {
		t.Errorf("decoded as %+v, %v", got, err)
	}
	for n := range 22 {
		if _, err := ParseReceived(value[:n]); err == nil {
			t.Errorf("accepted the first %d bytes", n)
		}
	}
}

func TestParseRefusesBadFrames(t *testing.T) {
	for _, bad := range []string{"", "80", "00 00", "90 06 00 00", "80 06", "80 06 82", "80 02 ff ff ff ff 7f"} {
		if f, err := Parse(spineltest.Hex(t, bad)); err == nil {
			t.Errorf("%q gave %+v", bad, f)
		}
	}
}

func TestReaderRemembersItsFirstError(t *testing.T) {
	r := NewReader([]byte("\x82\x10ok\x00abc"))
	if n, text := r.Packed(), r.Text(); n != 2050 || text != "ok" || r.Err() != nil {
		t.Fatalf("read %d, %q, %v", n, text, r.Err())
	}
	if r.Text() != "" || r.Uint8() != 0 || r.Packed() != 0 || !errors.Is(r.Err(), errShort) {
		t.Errorf("after a string with no end: %v", r.Err())
	}
}

func TestTranscript(t *testing.T) {
	for _, e := range spineltest.Transcript(t) {
		var d hdlc.Decoder
		payload, _, err := d.Decode(e.Wire)
		if err != nil && strings.Contains(e.Note, "wrong FCS") {
			continue
		}
		f, err := Parse(payload)
		if err != nil || !bytes.Equal(f.Append(nil), payload) || !strings.HasPrefix(e.Note, fmt.Sprintf("tid=%d ", f.TID)) {
			t.Fatalf("%s: got %+v, %v", e.Note, f, err)
		}
		if note, value := recode(f); !strings.Contains(e.Note, note) || !bytes.Equal(value, f.Value) {
			t.Errorf("%s:\ndecoded as %s\nencoded as % x", e.Note, note, value)
		}
	}
}

// recode describes a frame's value as the transcript does, and encodes it again.
func recode(f Frame) (note string, value []byte) {
	status, isStatus := f.Status()
	switch {
	case f.Property == PropStreamRaw && f.Command == CmdSet:
		v, err := ParseTransmit(f.Value)
		if errors.Is(err, errPSDU) && int(f.Value[0]) > MaxPSDU {
			return "", f.Value
		}
		note = fmt.Sprintf("psdu=%x ch=%d", v.PSDU, v.Channel)
		if value = v.Append(nil); len(value) > len(f.Value) {
			return note, value[:len(f.Value)]
		}
		return note + fmt.Sprintf(" backoffs=%d retries=%d csma=%d hdrUpdated=%d isRetx=%d secDone=%d delay=%d base=%d rxChAfter=%d",
			v.MaxBackoffs, v.MaxRetries, Bool(v.CCA), Bool(v.HeaderUpdated), Bool(v.Retransmission), Bool(v.Secured),
			v.Delay, v.Base, v.ChannelAfter), value
	case f.Property == PropStreamRaw:
		v, _ := ParseReceived(f.Value)
		return fmt.Sprintf("psdu=%x rssi=%d noise=-128 flags=%d ch=%d lqi=%d ts=%d ",
			v.PSDU, v.RSSI, v.Flags, v.Channel, v.LQI, v.Timestamp), v.Append(nil)
	case isStatus && len(f.Value) >= 3 && f.Value[1] == 0:
		// The key and counter that follow for a secured frame are not encoded here.
		value = AppendTransmitDone(nil, status, f.Value[2] != 0)
		return fmt.Sprintf("(%d) framePending=0", status), append(value, f.Value[len(value):]...)
	case isStatus:
		return fmt.Sprintf("(%d)", status), f.Value
	case f.Property == PropTimestamp && f.Command == CmdValueIs:
		r := NewReader(f.Value)
		return fmt.Sprintf("RCP_TIMESTAMP %d", r.Uint64()), f.Value
	}
	return "", f.Value
}

func FuzzParse(f *testing.F) {
	f.Add(spineltest.Hex(f, transmitHex))
	f.Add(spineltest.Hex(f, receivedHex))
	f.Fuzz(func(t *testing.T, p []byte) {
		roundTrip(t, p, Parse, Frame.Append)
		frame, _ := Parse(p)
		roundTrip(t, frame.Value, ParseTransmit, Transmit.Append)
		roundTrip(t, frame.Value, ParseReceived, Received.Append)
	})
}

func roundTrip[T Frame | Transmit | Received](t *testing.T, p []byte, parse func([]byte) (T, error), encode func(T, []byte) []byte) {
	v, err := parse(p)
	if err != nil {
		return
	}
	if again, err := parse(encode(v, nil)); err != nil || !reflect.DeepEqual(v, again) {
		t.Fatalf("%+v became %+v, %v", v, again, err)
	}
}
