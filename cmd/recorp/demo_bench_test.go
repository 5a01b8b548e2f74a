package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/sim"
)

const (
	demoSodaTrace = "../../../shared/data/soda.k7.gz"
	// demoBenchTime is how long a benchmark lets Soda carry its flows.
	demoBenchTime = time.Minute
)

// importDemoSoda returns the path of Soda's network file.
func importDemoSoda(b *testing.B, binary string) string {
	if _, err := os.Stat(demoSodaTrace); err != nil {
		b.Skipf("needs the Soda trace: %v", err)
	}
	network := filepath.Join(b.TempDir(), "soda.yaml")
	cmd := exec.Command(binary, "import", demoSodaTrace, "--gateway", "40", "--min-link-quality", "0.6", "--period", "4s", "-o", network)
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	return network
}

// BenchmarkDemoFirstSample runs from starting the process to a subscriber's
// first delivered sample.
func BenchmarkDemoFirstSample(b *testing.B) {
	binary := buildBinary(b)
	measure := func(b *testing.B, args ...string) {
		var longest time.Duration
		for b.Loop() {
			began := time.Now()
			cmd, out, _ := startBinary(b, binary, args...)
			awaitSample(b, out, func(lost bool) bool { return !lost })
			longest = max(longest, time.Since(began))
			stopBinary(b, cmd, syscall.SIGTERM)
		}
		b.ReportMetric(longest.Seconds(), "s-longest")
	}
	b.Run("built-in", func(b *testing.B) { measure(b, "demo", "--json") })
	b.Run("soda", func(b *testing.B) { measure(b, "demo", "--json", importDemoSoda(b, binary), "--trace", demoSodaTrace) })
}

func BenchmarkDemoSlotsOnTime(b *testing.B) {
	binary := buildBinary(b)
	network := importDemoSoda(b, binary)
	for b.Loop() {
		cmd, out, _ := startBinary(b, binary, "demo", network, "--trace", demoSodaTrace, "--json", "--duration", demoBenchTime.String())
		var last demoSummary
		for lines := json.NewDecoder(out); lines.More(); {
			if err := lines.Decode(&last); err != nil {
				b.Fatal(err)
			}
		}
		if err := cmd.Wait(); err != nil {
			b.Fatalf("%v\n%s", err, cmd.Stderr)
		}
		reportService(b, last.Status)
	}
}

func reportService(b *testing.B, s ctl.Status) {
	if s.Delivered == 0 {
		b.Fatalf("nothing was delivered: %+v", s)
	}
	b.ReportMetric(float64(s.Served+s.Missed), "slots")
	b.ReportMetric(100*float64(s.Served)/float64(s.Served+s.Missed), "%on-time")
	b.ReportMetric(100*float64(s.Delivered)/float64(s.Released), "%delivered")
}

// BenchmarkAgentMemory keeps the plant in this process, so the agent is alone
// in its own. Soda forms in real time.
func BenchmarkAgentMemory(b *testing.B) {
	binary := buildBinary(b)
	network := importDemoSoda(b, binary)
	for b.Loop() {
		state := demoDir(b)
		cmd, _, socket := startBinary(b, binary, "agent", "--network", network, "--state-dir", state, "--device", liveSoda(b, network, state))
		client := ctl.NewClient(socket)
		for s, deadline := (ctl.Status{}), time.Now().Add(demoPatience-demoBenchTime); s.FlowsRunning == 0; {
			time.Sleep(time.Second)
			var err error
			if s, err = client.Status(b.Context()); time.Now().After(deadline) {
				b.Fatalf("Soda did not form: %+v, %v", s, err)
			}
		}
		time.Sleep(demoBenchTime)
		s, err := client.Status(b.Context())
		if err != nil {
			b.Fatal(err)
		}
		reportService(b, s)
		b.ReportMetric(peakResident(b, cmd.Process.Pid)/1e6, "MB-peak-resident")
		stopBinary(b, cmd, syscall.SIGTERM)
	}
}

// liveSoda returns a pty behind which the plant runs until the benchmark ends.
// It puts the nodes' keys in the state directory.
func liveSoda(b *testing.B, path, state string) string {
	network, networkErr := netfile.Load(path)
	trace, traceErr := k7.ReadFile(demoSodaTrace)
	if err := errors.Join(networkErr, traceErr); err != nil {
		b.Fatal(err)
	}
	plant, err := sim.NewPlant(sim.Config{Network: network, Trace: trace, Seed: 1})
	if err != nil {
		b.Fatal(err)
	}
	for name, key := range plant.JoinKeys() {
		if err := keyfile.Store(state, name, key, false); err != nil {
			b.Fatal(err)
		}
	}
	return livePlant(b, plant)
}

// peakResident returns the most bytes that a process has had resident.
func peakResident(b *testing.B, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		b.Fatal(err)
	}
	var kib float64
	_, after, _ := strings.Cut(string(status), "VmHWM:")
	if _, err := fmt.Sscan(after, &kib); err != nil {
		b.Fatalf("no VmHWM in %s", status)
	}
	return kib * 1024
}
