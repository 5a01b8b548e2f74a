package tty

import (
	"bytes"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/slotclock"
)

// open returns a reader of a pty's master, and the slave to write to.
func open(t *testing.T) (*Reader, *os.File) {
	t.Helper()
	master, slave, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	fd := int(master.Fd())
	r, err := NewReader(fd)
	if err = errors.Join(err, unix.SetNonblock(fd, true)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _, _ = r.Close(), master.Close(), slave.Close() })
	return r, slave
}

func soon() slotclock.HostTime { return slotclock.Now().Add(10 * time.Second) }

func TestOneEventIsReadToItsEnd(t *testing.T) {
	r, slave := open(t)
	sent := bytes.Repeat([]byte("0123456789"), 30)
	if _, err := slave.Write(sent); err != nil {
		t.Fatal(err)
	}
	var got []byte
	for buf := make([]byte, 10); len(got) < len(sent); {
		n, err := r.Read(buf, soon())
		if n == 0 {
			t.Fatalf("after %d bytes: %v", len(got), err)
		}
		got = append(got, buf[:n]...)
	}
	if n, err := r.Read(make([]byte, 1), 0); n != 0 || err != nil || r.ready || !bytes.Equal(got, sent) {
		t.Errorf("then came %d bytes and %v, after %q", n, err, got)
	}
}

func TestAHangUpIsToldAtEveryRead(t *testing.T) {
	r, slave := open(t)
	if err := slave.Close(); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if _, err := r.Read(make([]byte, 1), soon()); !errors.Is(err, unix.EIO) {
			t.Errorf("got %v", err)
		}
	}
}
