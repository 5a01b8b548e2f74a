package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
)

func TestEveryCommandHasAnExample(t *testing.T) {
	var walk func(*cobra.Command)
	walk = func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			walk(sub)
		}
	}
	walk(newRootCommand())
}

func TestGroupMayReadButNotChange(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can run a client as another user")
	}
	must := func(errs ...error) {
		t.Helper()
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "recorp") // other users cannot reach t.TempDir
	must(err)
	t.Cleanup(func() { must(os.RemoveAll(dir)) })
	binary, socket := filepath.Join(dir, "recorp"), filepath.Join(dir, "s")
	self, err := os.ReadFile("/proc/self/exe")
	must(err, os.Chmod(dir, 0o755), os.WriteFile(binary, self, 0o755))
	l, err := ctl.Listen(socket)
	must(err)
	const user, group = 54321, 54322
	must(os.Chown(socket, 0, group))
	done := make(chan error)
	go func() {
		done <- ctl.Serve(t.Context(), l, ctl.Backend{Snapshot: func() ctl.Snapshot { return ctl.Snapshot{} }, Audit: func(string, string, bool) {}})
	}()
	t.Cleanup(func() { must(<-done) })
	for _, c := range []struct {
		gid           uint32
		command, want string
	}{{group, "status", "Network"}, {group, "reload", "try sudo"}, {group, "replan", "try sudo"}, {user, "status", "join its group"}} {
		cmd := exec.CommandContext(t.Context(), binary, "ctl", "--socket", socket, c.command)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: c.gid}}
		if out, err := cmd.CombinedOutput(); !strings.Contains(string(out), c.want) {
			t.Errorf("%+v: %v: %s", c, err, out)
		}
	}
}
