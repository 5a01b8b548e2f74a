package main

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/slotclock"
)

var (
	timingLength = flag.Duration("length", 10*time.Minute, "how long BenchmarkSlotTiming measures each case")
	timingAgent  = flag.String("agent", "", "another recorp program for BenchmarkSlotTiming to measure, with no weight of its own")
)

const (
	timingNetwork = "../../internal/sim/demo/plant.yaml"
	replanEvery   = 3 * time.Second
	// A session at unitNice has about the weight that CPUWeight gives the service.
	// One at rivalNice has that of nine ordinary ones.
	unitNice, rivalNice = -20, -10
)

func check(b *testing.B, errs ...error) {
	b.Helper()
	if err := errors.Join(errs...); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkSlotTiming runs the built agent against recorp plant, on the built-in network, at 10 ms slots.
func BenchmarkSlotTiming(b *testing.B) {
	binary := buildBinary(b)
	for _, c := range []struct {
		name   string
		load   []string
		replan bool
	}{{"idle", nil, false}, {"busy", spinners(), false}, {"replan", nil, true}, {"replan-busy", spinners(), true}, {"builds", builds(b), false}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				measureTiming(b, binary, c.load, c.replan)
			}
		})
	}
}

func measureTiming(b *testing.B, binary string, load []string, replan bool) {
	text, err := os.ReadFile(timingNetwork)
	check(b, err)
	s := stageFor(b, binary, string(text), "device: tty\n")
	network, client := s.path("net.yaml"), s.agent
	// A real co-processor does not wait for the host's cores.
	plant := s.startPlant()
	defer plant.stop()
	weigh(b, plant.cmd.Process.Pid, unitNice)
	s.binary = cmp.Or(*timingAgent, binary)
	program := s.start("agent", "--config", "agent.yaml")
	defer program.stop()
	cmd := program.cmd
	if *timingAgent == "" {
		weigh(b, cmd.Process.Pid, unitNice)
	}
	first := s.awaitStatus("sample", func(s ctl.Status) bool { return s.Delivered > 0 })
	if !first.Timing.Realtime {
		b.Fatal("the agent has no real-time priority")
	}
	defer occupyCores(b, load)()
	first, err = client.Status(b.Context())
	check(b, err)
	began, used := time.Now(), processorTime(b, cmd.Process.Pid)
	var last ctl.Status
	var agent, bare [4]int64
	for left, replans := *timingLength, 0; left > 0; left -= gateway.Window {
		window := make(chan [4]int64, 1)
		go func() { window <- bareLateness(b, min(left, gateway.Window)) }()
		for ; len(window) == 0; time.Sleep(100 * time.Millisecond) {
			if replan && time.Since(began) > time.Duration(replans)*replanEvery {
				replans++
				period := fmt.Appendf(nil, "period: %dms", 500+500*(replans%2))
				check(b, os.WriteFile(network, bytes.Replace(text, []byte("period: 500ms"), period, 1), 0o600), cmd.Process.Signal(syscall.SIGHUP))
			}
		}
		last, err = client.Status(b.Context())
		check(b, err)
		t := last.Timing
		for i, us := range <-window {
			bare[i], agent[i] = max(bare[i], us), max(agent[i], [...]int64{t.LateP50, t.LateP99, t.LateP999, t.LateMax}[i])
		}
	}
	for i, name := range []string{"p50", "p99", "p99.9", "max"} {
		b.ReportMetric(float64(agent[i]), "us-agent-"+name)
		b.ReportMetric(float64(bare[i]), "us-bare-"+name)
	}
	b.ReportMetric(100*(processorTime(b, cmd.Process.Pid)-used).Seconds()/time.Since(began).Seconds(), "%core")
	b.ReportMetric(peakResident(b, cmd.Process.Pid)/1e6, "MB-peak-resident")
	var host unix.Sysinfo_t
	check(b, unix.Sysinfo(&host))
	b.ReportMetric(float64(host.Loads[0])/(1<<unix.SI_LOAD_SHIFT), "load-average")
	b.ReportMetric(float64(last.PolicyVersion-first.PolicyVersion), "policies")
	b.ReportMetric(float64(last.Missed-first.Missed), "missed")
	last.Served, last.Missed = last.Served-first.Served, last.Missed-first.Missed
	last.Delivered, last.Released = last.Delivered-first.Delivered, last.Released-first.Released
	reportService(b, last)
}

// weigh sets the share of the processor that a process's session gets.
func weigh(b *testing.B, pid, nice int) {
	check(b, os.WriteFile(fmt.Sprintf("/proc/%d/autogroup", pid), fmt.Append(nil, nice), 0))
}

// spinners are a script for each core that only spins.
func spinners() []string { return slices.Repeat([]string{"while :; do :; done"}, runtime.NumCPU()) }

// builds are scripts that compile this program from nothing, again and again, beside
// loops that fork, services of a greater weight that spin, and a second mesh at real-time priority.
func builds(b *testing.B) []string {
	build := fmt.Sprintf("while :; do c=$(mktemp -d -p %q); GOTMPDIR=$c GOCACHE=$c go build -p 4 -o /dev/null .; rm -rf $c; done", b.TempDir())
	other := fmt.Sprintf("recorp demo --state-dir %q --nats-listen 127.0.0.1:0 --http-listen 127.0.0.1:0", demoDir(b))
	return slices.Concat(slices.Repeat([]string{build}, 4*runtime.NumCPU()), slices.Repeat([]string{"while :; do /bin/true; done"}, 6*runtime.NumCPU()),
		slices.Repeat([]string{fmt.Sprintf("echo %d >/proc/self/autogroup; while :; do :; done", rivalNice)}, 3*runtime.NumCPU()), []string{other})
}

// occupyCores runs each script in a session of its own, as other services would be.
func occupyCores(b *testing.B, scripts []string) (stop func()) {
	var running []*exec.Cmd
	for _, script := range scripts {
		cmd := exec.Command("sh", "-c", script)
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
		check(b, cmd.Start())
		running = append(running, cmd)
	}
	return func() {
		for _, cmd := range running {
			_, _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL), cmd.Wait()
		}
	}
}

// bareLateness returns the percentiles, in microseconds, of a loop that only
// sleeps to each slot's edge at the slot thread's priority. It takes over its thread.
func bareLateness(b *testing.B, length time.Duration) (percentiles [4]int64) {
	const slot = 10 * time.Millisecond
	runtime.LockOSThread()
	if err := service.SetThreadPriority(service.SlotPriority); err != nil {
		b.Error(err)
	}
	late, due := make([]int64, max(length/slot, 1)), slotclock.Now()
	for i := range late {
		due = due.Add(slot)
		for at := unix.NsecToTimespec(int64(due)); errors.Is(unix.ClockNanosleep(unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME, &at, nil), unix.EINTR); {
			continue
		}
		late[i] = slotclock.Now().Sub(due).Microseconds()
	}
	slices.Sort(late)
	for i, permille := range []int{500, 990, 999, 1000} {
		percentiles[i] = late[(len(late)*permille+999)/1000-1]
	}
	return percentiles
}

// processorTime returns what all of a process's threads have used.
func processorTime(b *testing.B, pid int) time.Duration {
	const schedulerClock = 2 // as in clock_getcpuclockid(3)
	var ts unix.Timespec
	check(b, unix.ClockGettime(int32(^pid<<3|schedulerClock), &ts))
	return time.Duration(ts.Nano())
}
