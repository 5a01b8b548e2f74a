package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/recorp-net/recorp/internal/rcp/otlab"
)

// lab is a private network namespace, and the built binary to run in it.
type lab struct {
	*otlab.Lab
	recorp string
}

// labBinary carries the built binary's path to a test that runs in a lab.
const labBinary = "RECORP_LAB_BINARY"

// enterLab runs the calling test again in a new network namespace, and returns
// nil when that is over. In there, it returns the lab.
func enterLab(t *testing.T) *lab {
	l := otlab.Enter(t, func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, labBinary+"="+buildBinary(t)) })
	if l == nil {
		return nil
	}
	return &lab{Lab: l, recorp: os.Getenv(labBinary)}
}

// startRCP returns a pty with a new ot-rcp behind it.
func (l *lab) startRCP(t *testing.T) string {
	far, near := rawPTY(t)
	l.StartRCP(t, far)
	return near.Name()
}

func (l *lab) startDaemon(t *testing.T, args ...string) {
	otlab.RunUntilCleanup(t, exec.Command(l.recorp, args...))
}
