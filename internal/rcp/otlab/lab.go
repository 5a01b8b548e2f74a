// Package otlab runs OpenThread's simulation RCP for tests. That program's air
// is UDP on loopback, so it is started only in a private network namespace.
package otlab

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// Lab is a private network namespace.
type Lab struct {
	otRCP  string
	radios int
}

// inside is set in the environment of a test that runs in a lab.
const inside = "RECORP_LAB"

// Enter runs the calling test again in a new network namespace, and returns nil
// when that is over. In there, it returns the lab. Before the second run,
// prepare may add to its arguments and environment.
func Enter(t *testing.T, prepare func(*exec.Cmd)) *Lab {
	otRCP := os.Getenv("RECORP_OT_RCP")
	if otRCP == "" {
		t.Skip("RECORP_OT_RCP does not name OpenThread's simulation ot-rcp")
	}
	if os.Getenv(inside) != "" {
		if err := raiseNewLoopback(); err != nil {
			t.Fatalf("refusing to start ot-rcp: %v", err)
		}
		return &Lab{otRCP: otRCP}
	}
	otRCP, err := filepath.Abs(otRCP)
	self, selfErr := os.Executable()
	if err := cmp.Or(err, selfErr); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), "RECORP_OT_RCP="+otRCP, inside+"=1")
	prepare(cmd)
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	out, err := cmd.CombinedOutput()
	t.Logf("%s", out)
	if err != nil {
		t.Fatalf("in a network namespace of its own: %v", err)
	}
	return nil
}

// raiseNewLoopback fails unless no interface is up, as in a namespace just made.
func raiseNewLoopback() error {
	interfaces, err := net.Interfaces()
	if err != nil {
		return err
	}
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 {
			return fmt.Errorf("%s is up, so this network namespace is not new", i.Name)
		}
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	request, err := unix.NewIfreq("lo")
	if err == nil {
		request.SetUint16(unix.IFF_UP)
		err = unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request)
	}
	return errors.Join(err, unix.Close(fd))
}

// StartRCP starts a new ot-rcp with the given options, and line as its serial port.
func (l *Lab) StartRCP(t *testing.T, line *os.File, options ...string) {
	l.radios++
	cmd := exec.Command(l.otRCP, append(options, strconv.Itoa(l.radios))...)
	cmd.Dir, cmd.Stdin, cmd.Stdout = t.TempDir(), line, line
	RunUntilCleanup(t, cmd)
}

// RunUntilCleanup starts cmd and kills it when the test ends. A test that has
// failed logs its standard error.
func RunUntilCleanup(t *testing.T, cmd *exec.Cmd) {
	cmd.Stderr, cmd.SysProcAttr = new(bytes.Buffer), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		if err := cmd.Wait(); t.Failed() {
			t.Logf("%v: %v\n%s", cmd.Args, err, cmd.Stderr)
		}
	})
}
