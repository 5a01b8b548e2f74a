package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/northbound/nats"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

// BenchmarkLargeAgent runs the built agent in real time, on sites where every node
// sends a sample a minute, until all flows have run for that long. Then it replans.
func BenchmarkLargeAgent(b *testing.B) {
	binary := buildBinary(b)
	for _, nodes := range []int{100, 250, 1000} {
		b.Run(fmt.Sprint(nodes, "-nodes"), func(b *testing.B) {
			for b.Loop() {
				s := stageFor(b, binary, generatedSite(b, site.Shape{Nodes: nodes, MeanDegree: 12}, nodes, 6000), "device: tty\n")
				s.startPlant()
				began, agent := time.Now(), s.start("agent", "--config", "agent.yaml")
				answers := func(ctl.Status) bool { return true }
				for s.awaitStatus("status", answers).FlowsRunning < nodes-1 {
					if time.Sleep(time.Second); time.Since(began) > 20*time.Minute {
						b.Fatalf("not all flows run: %+v", s.awaitStatus("status", answers))
					}
				}
				b.ReportMetric(time.Since(began).Seconds(), "s-to-all-flows")
				time.Sleep(time.Minute)
				_, err := s.agent.Replan(b.Context())
				s.need(err)
				time.Sleep(30 * time.Second)
				reportService(b, s.awaitStatus("status", answers))
				b.ReportMetric(peakResident(b, agent.cmd.Process.Pid)/1e6, "MB-peak-resident")
			}
		})
	}
}

// BenchmarkAgentMemory runs the built agent on 85 nodes with a full store. It
// forms, replans and runs for a while. Then it is killed, and another resumes.
func BenchmarkAgentMemory(b *testing.B) {
	binary := buildBinary(b)
	for b.Loop() {
		s := stageFor(b, binary, generatedSite(b, site.Large, 40, 100), "device: tty\n")
		b.ReportMetric(float64(s.fillStore())/1e6, "MB-stored")
		s.startPlant()
		running := func(s ctl.Status) bool { return s.Delivered > 0 && s.FlowsRunning == s.Flows }
		agent := s.start("agent", "--config", "agent.yaml")
		s.awaitStatus("formed mesh", running)
		_, err := s.agent.Replan(b.Context())
		s.need(err)
		time.Sleep(demoBenchTime)
		reportService(b, s.awaitStatus("status", running))
		b.ReportMetric(peakResident(b, agent.cmd.Process.Pid)/1e6, "MB-peak-resident")

		agent.kill()
		began := time.Now()
		agent = s.start("agent", "--config", "agent.yaml")
		s.awaitStatus("sample", running)
		b.ReportMetric(time.Since(began).Seconds(), "s-to-resume")
		time.Sleep(demoBenchTime / 4)
		b.ReportMetric(peakResident(b, agent.cmd.Process.Pid)/1e6, "MB-peak-resumed")
	}
}

// fillStore publishes samples until the store has stopped growing, and returns its size.
func (s stage) fillStore() (size int64) {
	network, err := netfile.Load(s.path("net.yaml"))
	s.need(err)
	dir := s.path("state/nats")
	outlet, err := nats.Open(nats.Config{Network: network.Name, Listen: "127.0.0.1:0", Dir: dir, Wall: func(slotclock.ASN) time.Time { return time.Now() }})
	s.need(err)
	for sent, before := 0, int64(-1<<30); size > before+8<<20; {
		for range 100 {
			for range 1000 {
				sent++
				s.need(outlet.Sample(telemetry.Sample{Flow: network.Flows[sent%len(network.Flows)].Name, Instance: uint64(sent), Payload: make([]byte, 16)}))
			}
			time.Sleep(30 * time.Millisecond)
		}
		before, size = size, 0
		s.need(filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
			if err == nil { // blocks come and go
				size += info.Size()
			}
			return nil
		}))
	}
	s.need(outlet.Close())
	return size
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
