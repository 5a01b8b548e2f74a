package service

import (
	"os/exec"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestPriorityIsForOneModestThread(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	policy := func(pid int) uint32 {
		attr, err := unix.SchedGetAttr(pid, 0)
		if err != nil {
			t.Fatal(err)
		}
		return attr.Policy
	}
	r := Realtime{allowed: true}
	defer r.Release()
	if r.Keep(); !r.On() {
		t.Skip("real-time priority is not allowed")
	}
	child := exec.Command("sleep", "60")
	if err := child.Start(); err != nil {
		t.Fatal(err)
	}
	own, inherited := policy(0), policy(child.Process.Pid)
	_, _ = child.Process.Kill(), child.Wait()
	if own != unix.SCHED_FIFO || inherited != unix.SCHED_NORMAL {
		t.Errorf("the thread has policy %d, and its child %d", own, inherited)
	}
	for end := time.Now().Add(10 * busyWindow); r.On() && time.Now().Before(end); {
		r.Keep()
	}
	if policy(0) != unix.SCHED_NORMAL {
		t.Error("a thread that spins kept its priority")
	}
	time.Sleep(busyWindow)
	if r.Keep(); policy(0) != unix.SCHED_FIFO {
		t.Error("a thread that sleeps again did not get it back")
	}
}
