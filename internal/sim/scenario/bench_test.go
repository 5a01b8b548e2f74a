package scenario

import (
	"flag"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
)

var (
	seeds     = flag.Int("seeds", 20, "how many seeds BenchmarkMesh and BenchmarkRunningCapacity run")
	firstSeed = flag.Uint64("first-seed", 1, "the first seed of benchmarks and scenarios")
	quiet     = flag.Duration("quiet", 6*time.Hour, "how long links stay near the floor")
	each      = flag.Bool("each", false, "log every seed's figures")
)

// BenchmarkMesh reports each figure's median and worst over the seeds, in
// simulated time. +Inf is for what never happened.
func BenchmarkMesh(b *testing.B) {
	if *seeds < 1 {
		b.Fatal("-seeds must be 1 or more")
	}
	for _, line := range []struct {
		name string
		run  func(*trial)
	}{
		{"start", startUp}, {"no-links", startUpWithoutLinks}, {"new-node", newNode}, {"link-dies", linkDies},
		{"relay-dies", relayDies}, {"bursty", burstyLink}, {"jam", jam}, {"gateway-off", gatewayOff},
		{"alarms", alarms}, {"control", controlShare}, {"near-floor", nearTheFloor}, {"near-floor-full", nearTheFloorAtFullLoad},
		{"sag", sag}, {"wifi", wifiJam}, {"field-dip", fieldDip},
		{"link-dies-full", linkDiesAtFullLoad}, {"link-dies-wide", linkDiesAmongWidePeriods},
	} {
		b.Run(line.name, func(b *testing.B) {
			for _, w := range workloads {
				b.Run(w.name, func(b *testing.B) {
					trials := make([]*trial, *seeds)
					for b.Loop() {
						onEveryCore(len(trials), func(i int) {
							t := newTrial(w, *firstSeed+uint64(i))
							if trials[i] = t; t.err == nil {
								line.run(t)
							}
							t.run = nil
						})
					}
					summarize(b, trials)
				})
			}
		})
	}
}

func onEveryCore(jobs int, do func(int)) {
	var wg sync.WaitGroup
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	for i := range jobs {
		cores <- struct{}{}
		wg.Go(func() {
			do(i)
			<-cores
		})
	}
	wg.Wait()
}

func summarize(b *testing.B, trials []*trial) {
	for _, t := range trials {
		if t.err != nil {
			b.Errorf("seed %d: %v", t.Seed, t.err)
		} else if *each {
			b.Logf("seed %d: %v", t.Seed, t.figures)
		}
	}
	if b.Failed() {
		return
	}
	b.ReportMetric(0, "ns/op")
	for i, f := range trials[0].figures {
		var values []float64
		for _, t := range trials {
			values = append(values, t.figures[i].value)
		}
		slices.Sort(values)
		n := len(values)
		b.ReportMetric((values[(n-1)/2]+values[n/2])/2, f.unit+"/median")
		worst := values[n-1]
		if f.moreIsBetter {
			worst = values[0]
		}
		b.ReportMetric(worst, f.unit+"/worst")
	}
}
