package service

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/slotclock"
)

const (
	// SlotPriority is below the 50 of threaded interrupts, which carry the radio's bytes.
	SlotPriority = 40
	processNice  = -15
	// A thread that takes over half of its core for busyWindow loses its priority.
	busyWindow = 200 * time.Millisecond
	// minProcs leaves a P free when the slot goroutine comes back from a blocking
	// call while the planner, the collector and one more goroutine each hold one.
	minProcs = 4
)

// Realtime holds the slot thread's priority. The zero value never raises it.
type Realtime struct {
	allowed, locked bool
	on              atomic.Bool
	// The present window began at since, when the thread had run for used.
	since slotclock.HostTime
	used  time.Duration
}

// NewRealtime readies the whole process for slots, and warns once of what the
// system does not allow.
func NewRealtime(log *zap.Logger) *Realtime {
	if os.Getenv("GOMAXPROCS") == "" && runtime.GOMAXPROCS(0) < minProcs {
		runtime.GOMAXPROCS(minProcs)
	}
	probed := make(chan error)
	go func() {
		// The thread ends with the goroutine, so no other inherits from it.
		runtime.LockOSThread()
		probed <- errors.Join(SetThreadPriority(SlotPriority), SetThreadPriority(0))
	}()
	priority := <-probed
	favourThreads()
	memory := lockMemory()
	if err := errors.Join(priority, memory); err != nil {
		log.Warn(fmt.Sprintf("slots may be late on a busy machine: give the service LimitRTPRIO=%d and LimitMEMLOCK=infinity, "+
			"or CAP_SYS_NICE and CAP_IPC_LOCK", SlotPriority), zap.Error(err))
	}
	return &Realtime{allowed: priority == nil, locked: memory == nil}
}

// favourThreads puts the process's ordinary threads ahead of other programs,
// where allowed. The collector stops the slot goroutine until each of them has
// run, so one that waits for a core costs slots.
func favourThreads() {
	threads, _ := os.ReadDir("/proc/self/task") // without it they stay as they are
	for _, t := range threads {
		if id, err := strconv.Atoi(t.Name()); err == nil {
			_ = unix.Setpriority(unix.PRIO_PROCESS, id, processNice) // likewise
		}
	}
}

// SetThreadPriority gives the calling thread a SCHED_FIFO priority that no
// thread or child inherits. With 0 it makes it an ordinary thread again.
func SetThreadPriority(priority uint32) error {
	attr := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: priority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}
	if priority == 0 {
		// The system call gives 20 less the nice value, which must be kept.
		inverse, err := unix.Getpriority(unix.PRIO_PROCESS, 0)
		if err != nil {
			return os.NewSyscallError("getpriority", err)
		}
		attr.Policy, attr.Nice = unix.SCHED_NORMAL, int32(20-inverse)
	}
	return os.NewSyscallError("real-time priority", unix.SchedSetAttr(0, &attr, 0))
}

// lockMemory pins pages as they are first used. A limit counts the address
// space that Go reserves, and reaching it later would be fatal, so there must be none.
func lockMemory() error {
	var limit unix.Rlimit
	var caps [2]unix.CapUserData
	err := errors.Join(unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit), unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &caps[0]))
	if err == nil && limit.Cur != unix.RLIM_INFINITY && caps[0].Effective&(1<<unix.CAP_IPC_LOCK) == 0 {
		return fmt.Errorf("locked memory: limited to %d KiB", limit.Cur>>10)
	}
	if err == nil {
		err = unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
	}
	return os.NewSyscallError("locked memory", err)
}

// Keep gives the calling thread priority for as long as it mostly sleeps. The
// slot goroutine, locked to its thread, calls it after each batch.
func (r *Realtime) Keep() {
	now := slotclock.Now()
	if !r.allowed || r.since != 0 && now.Sub(r.since) < busyWindow {
		return
	}
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &ts) // fails only for an unknown clock
	used, share := time.Duration(ts.Nano()), time.Duration(2)
	if !r.On() {
		share = 10 // an ordinary thread may look modest only because it has to share its core
	}
	r.set(r.since == 0 || used-r.used < now.Sub(r.since)/share)
	r.since, r.used = now, used
}

// Release undoes Keep, on the same thread.
func (r *Realtime) Release() {
	r.set(false)
	r.since = 0
}

func (r *Realtime) set(on bool) {
	var priority uint32
	if on {
		priority = SlotPriority
	}
	if on != r.On() && SetThreadPriority(priority) == nil {
		r.on.Store(on)
	}
}

// On reports whether the slot thread has priority now. Any goroutine may call it.
func (r *Realtime) On() bool { return r.on.Load() }

// Locked reports whether memory is locked.
func (r *Realtime) Locked() bool { return r.locked }
