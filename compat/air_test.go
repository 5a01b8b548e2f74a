package compat

import (
	"context"
	"errors"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

// longestSleep is how soon the air notices that its test has ended.
const longestSleep = 50 * time.Millisecond

// dongle is a virtual co-processor behind a pty.
type dongle struct {
	device *rcp.Device
	fd     int
}

// radiosInARow returns the ptys of radios that each hear only their neighbours,
// without loss. Their air keeps to the real clock until the test ends.
func radiosInARow(t *testing.T, count int) (devices []string) {
	queue, links := new(vtime.Queue), air.NewLinks(count)
	for i := 1; i < count; i++ {
		links.Set(i-1, i, 1)
	}
	medium := air.New(queue, links, air.Config{Seed: 1})
	var dongles []dongle
	for i := range count {
		fd, path := openPTY(t)
		radio := medium.NewRadio(i, air.Clock{Offset: time.Duration(i) * 1234567 * time.Microsecond})
		device := rcp.New(queue, radio, rcp.DefaultProfile())
		// Like a UART, it loses the bytes that the host has no room for.
		device.Output = func(p []byte) { _, _ = unix.Write(fd, p) }
		dongles, devices = append(dongles, dongle{device, fd}), append(devices, path)
	}
	// The test's own context ends before its cleanups, which stop the hosts.
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := runAir(ctx, queue, dongles); err != nil {
			t.Errorf("the virtual air: %v", err)
		}
	})
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return devices
}

// openPTY returns the co-processor's end, which does not block, and the path of the host's.
func openPTY(t *testing.T) (fd int, path string) {
	master, slave, err := pty.Open()
	check(t, err)
	// The slave is held open, or the master would hang up between two hosts.
	t.Cleanup(func() { check(t, slave.Close(), master.Close()) })
	settings, err := unix.IoctlGetTermios(int(slave.Fd()), unix.TCGETS)
	check(t, err)
	settings.Iflag, settings.Oflag, settings.Lflag = 0, 0, 0
	fd = int(master.Fd())
	check(t, unix.IoctlSetTermios(int(slave.Fd()), unix.TCSETS, settings), unix.SetNonblock(fd, true))
	return fd, slave.Name()
}

// runAir owns the queue and the co-processors until ctx ends.
func runAir(ctx context.Context, queue *vtime.Queue, dongles []dongle) error {
	var fds []unix.PollFd
	for _, d := range dongles {
		fds = append(fds, unix.PollFd{Fd: int32(d.fd), Events: unix.POLLIN})
	}
	buf := make([]byte, 4096)
	for zero := time.Now(); ctx.Err() == nil; {
		queue.RunUntil(time.Since(zero))
		for _, d := range dongles {
			if n, err := unix.Read(d.fd, buf); n > 0 {
				d.device.Input(buf[:n])
			} else if err != nil && !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) {
				return os.NewSyscallError("read", err)
			}
		}
		sleep := longestSleep
		if due, ok := queue.NextDue(); ok {
			sleep = min(sleep, max(due-time.Since(zero), 0))
		}
		timeout := unix.NsecToTimespec(sleep.Nanoseconds())
		if _, err := unix.Ppoll(fds, &timeout, nil); err != nil && !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError("ppoll", err)
		}
	}
	return nil
}
