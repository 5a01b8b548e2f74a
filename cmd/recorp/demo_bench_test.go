package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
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
