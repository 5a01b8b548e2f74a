package radio_test

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/radio"
)

// openPty returns the far end of a pty, and a port on its near end.
func openPty(t testing.TB) (*os.File, radio.Port, radio.SerialConfig) {
	t.Helper()
	far, near, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	config := radio.SerialConfig{Device: near.Name(), Baud: 1_000_000, FlowControl: true}
	port, err := radio.OpenSerial(config)
	if _ = near.Close(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = port.Close(), far.Close() })
	return far, port, config
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q", err, text)
	}
}

func TestDriverThroughAPty(t *testing.T) {
	far, port, _ := openPty(t)
	b := newBench(t)
	at := b.peer.Now().Add(time.Minute).Stamp()
	b.device.Output = func(p []byte) { _, _ = far.Write(p) }
	b.peer.OnReceive = func(f air.Frame) { b.peer.Send(f.PSDU, 15, f.At.Add(5*ms), false) }
	var device sync.WaitGroup
	defer device.Wait()
	defer func() { _ = port.Close() }()
	device.Go(func() {
		buf := make([]byte, 256)
		for n, err := far.Read(buf); err == nil; n, err = far.Read(buf) {
			b.device.Input(buf[:n])
			for due, ok := b.queue.NextDue(); ok; due, ok = b.queue.NextDue() {
				b.queue.RunUntil(due)
			}
		}
	})
	r, err := radio.Open(port)
	b.must(err)
	const text = "\r\n\x03\x04\x11\x13~\x7f\xff" // a cooked terminal would change these
	b.must(r.Transmit(radio.Transmission{Frame: []byte(text), Channel: 15, At: at}))
	for _, want := range []radio.Event{{Kind: radio.Sent, At: at}, {Kind: radio.Received, At: at + 5000, Frame: []byte(text)}} {
		e, err := r.Next(port.Now().Add(10 * time.Second))
		if err != nil || e.Kind != want.Kind || e.At != want.At || string(e.Frame) != string(want.Frame) {
			t.Errorf("got %+v, %v; want %+v", e, err, want)
		}
	}
}

func TestSerialSetsTheLineAndHoldsItAlone(t *testing.T) {
	far, port, config := openPty(t)
	second := radio.SerialConfig{Device: config.Device, Baud: 9600}
	_, err := radio.OpenSerial(second)
	wantError(t, err, "stop the program that holds it")
	line, err := unix.IoctlGetTermios(int(far.Fd()), unix.TCGETS)
	if err != nil || line.Cflag&unix.CRTSCTS == 0 || line.Cflag&unix.CBAUD != unix.B1000000 {
		t.Errorf("line is %+v, %v", line, err)
	}
	if err := port.Close(); err != nil {
		t.Fatal(err)
	}
	_, err = radio.OpenSerial(radio.SerialConfig{Device: config.Device, Baud: 12345})
	wantError(t, err, "cannot set 12345 baud")
	if port, err = radio.OpenSerial(second); err != nil {
		t.Fatal(err)
	}
	_ = port.Close()
}

func TestSerialExplainsAWrongPath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "radio")
	_, err := radio.OpenSerial(radio.SerialConfig{Device: path, Baud: 115200})
	wantError(t, err, "plug the radio in")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = radio.OpenSerial(radio.SerialConfig{Device: path, Baud: 115200})
	wantError(t, err, "not a serial device")
}

func TestSerialTimeoutStallAndHangUp(t *testing.T) {
	far, port, _ := openPty(t)
	buf := make([]byte, 1024)
	deadline := port.Now().Add(2 * ms)
	if n, err := port.Read(buf, deadline); n != 0 || err != nil || port.Now() < deadline {
		t.Errorf("read %d, %v", n, err)
	}
	wantError(t, port.Write(make([]byte, 1<<20)), "takes no more bytes")
	_ = far.Close()
	_, err := port.Read(buf, port.Now().Add(10*time.Second))
	wantError(t, err, "hung up")
	wantError(t, port.Write(buf), "hung up")
}

func BenchmarkSerialRoundTrip(b *testing.B) {
	far, port, _ := openPty(b)
	buf := make([]byte, 1)
	b.ReportAllocs()
	for b.Loop() {
		_ = port.Write(buf)
		_, _ = far.Read(buf)
		_, _ = far.Write(buf)
		if n, err := port.Read(buf, port.Now().Add(time.Second)); n != 1 {
			b.Fatal(err)
		}
	}
}
