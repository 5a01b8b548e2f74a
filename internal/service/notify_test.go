package service

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

func TestOnlyProgressFeedsTheWatchdog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "n")
	conn, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "4000")
	t.Setenv("WATCHDOG_PID", "")
	var n Notifier
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// The status changes at each tick, so that a tick without food shows.
	tick := 0
	running.Go(func() {
		n.Run(ctx, func() string {
			switch tick++; tick {
			case 3:
				n.Progress()
			case 6:
				cancel()
			}
			return fmt.Sprintf("tick\n%d", min(tick, 6))
		})
	})
	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	buf := make([]byte, 100)
	for _, want := range []string{
		"READY=1\nSTATUS=tick 1", "STATUS=tick 2", "STATUS=tick 3", "WATCHDOG=1",
		"STATUS=tick 4", "STATUS=tick 5", "STATUS=tick 6", "STOPPING=1\nSTATUS=stopping",
	} {
		size, _, err := conn.ReadFrom(buf)
		if err != nil || string(buf[:size]) != want {
			t.Fatalf("got %q (%v), want %q", buf[:size], err, want)
		}
	}
}

func TestEveryJournalLineHasItsPriority(t *testing.T) {
	entry := zapcore.Entry{Level: zapcore.WarnLevel, Time: time.Now(), Message: "one\n<0>two"}
	out, err := newJournalEncoder().Clone().EncodeEntry(entry, []zapcore.Field{zap.Int("n", 1)})
	if want := "<4>one\n<4><0>two {\"n\": 1}\n"; err != nil || out.String() != want {
		t.Errorf("got %q (%v), want %q", out, err, want)
	}
}
