package agent_test

import (
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// dongle puts a rig's radio behind a pty that can be unplugged, and names it as udev would.
type dongle struct {
	dir, byID string
	radio     *os.File
	// host is the radio's end of the present pty.
	host atomic.Pointer[os.File]
	// mute drops all bytes, and while damage is set every read loses its second half.
	mute, damage atomic.Bool
	unplug       func()
	relays       sync.WaitGroup
}

func newDongle(t *testing.T) *dongle {
	d := &dongle{dir: t.TempDir(), byID: t.TempDir(), unplug: func() {}}
	t.Cleanup(func() {
		d.unplug()
		_ = d.radio.Close()
		d.relays.Wait()
	})
	return d
}

func (d *dongle) connect(device string) {
	d.radio = must(os.OpenFile(device, os.O_RDWR|unix.O_NOCTTY, 0))
	d.relay(d.radio, d.host.Load)
}

func (d *dongle) relay(from *os.File, to func() *os.File) {
	d.relays.Go(func() {
		buf := make([]byte, 4096)
		for n, err := from.Read(buf); err == nil; n, err = from.Read(buf) {
			if d.damage.Load() {
				n /= 2
				buf[n/2] ^= 0x04
			}
			if !d.mute.Load() {
				_, _ = to().Write(buf[:n]) // fails while unplugged
			}
		}
	})
}

func (d *dongle) plug(name string) {
	blocking, slave, err := pty.Open()
	// Only a descriptor that does not block is closed under its reader.
	fd := must(unix.FcntlInt(must(blocking, err).Fd(), unix.F_DUPFD_CLOEXEC, 0))
	must(0, blocking.Close())
	must(0, unix.SetNonblock(fd, true))
	master, device, link := os.NewFile(uintptr(fd), name), filepath.Join(d.dir, name), filepath.Join(d.byID, "usb-Virtual_RCP-if00")
	d.host.Store(master)
	d.relay(master, func() *os.File { return d.radio })
	must(0, os.Symlink(slave.Name(), device))
	must(0, os.Symlink(device, link))
	d.unplug = func() { _, _, _, _ = os.Remove(link), os.Remove(device), master.Close(), slave.Close() }
}

// shiftedPort keeps to the clock of a rig that ran ahead.
type shiftedPort struct {
	radio.Port
	zero slotclock.HostTime
}

func (p shiftedPort) Now() slotclock.HostTime { return p.Port.Now() - p.zero }

func (p shiftedPort) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	return p.Port.Read(buf, deadline+p.zero)
}
