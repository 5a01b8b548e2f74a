package nats

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/bus"
)

// procValue reads a number from one of Linux's files about this process.
func procValue(b *testing.B, name, key string) (n float64) {
	data, err := os.ReadFile("/proc/self/" + name)
	if err != nil {
		b.Skip(err)
	}
	_, rest, _ := strings.Cut(string(data), "\n"+key+":")
	_, err = fmt.Sscan(rest, &n)
	must(b, err)
	return n
}

// BenchmarkBacklog drains ten minutes' messages, and times live values meanwhile.
func BenchmarkBacklog(b *testing.B) {
	for b.Loop() {
		p := newPlant(b)
		g := open(b, p.config(bus.External))
		g.publish(tenMinutes)
		eventually(b, "stored", func() bool { return g.store.last.Load() == tenMinutes })
		live := subscribe(b, connect(b, p.start().ClientURL()), Wildcard("plant"))
		eventually(b, "a link", func() bool { return g.linked() && g.forwarder.next.Load() > 1 })
		from, start := g.forwarder.next.Load(), time.Now()
		var waits []time.Duration
		for g.forwarder.next.Load() <= tenMinutes {
			sent := time.Now()
			g.publish(1)
			_, err := live.NextMsg(patience)
			must(b, err)
			waits = append(waits, time.Since(sent))
			time.Sleep(2 * time.Millisecond)
		}
		b.ReportMetric(float64(g.forwarder.next.Load()-from)/time.Since(start).Seconds(), "msgs/s")
		slices.Sort(waits)
		b.ReportMetric(waits[len(waits)*99/100].Seconds()*1000, "live-p99-ms")
	}
}

// BenchmarkDay stores a day's messages at 20 a second, as fast as they go. Run it alone.
func BenchmarkDay(b *testing.B) {
	for b.Loop() {
		c := standalone(b)
		g := open(b, c)
		for hour := 1; hour <= 24; hour++ {
			for range 72 {
				g.publish(1000)
				eventually(b, "stored", func() bool { return g.store.last.Load() == uint64(g.count) })
			}
			if hour%6 == 0 {
				b.ReportMetric(procValue(b, "status", "VmRSS")/1000, fmt.Sprintf("MB-at-%02dh", hour))
			}
		}
		b.ReportMetric(procValue(b, "status", "VmHWM")/1000, "MB-peak")
	}
}

// BenchmarkDiskWrites stores 20 messages a second in real time, and scales what the kernel writes to a day.
func BenchmarkDiskWrites(b *testing.B) {
	g := open(b, standalone(b))
	before := procValue(b, "io", "write_bytes")
	for b.Loop() {
		g.publish(1)
		time.Sleep(50 * time.Millisecond)
	}
	b.ReportMetric((procValue(b, "io", "write_bytes")-before)/float64(b.N)*20*86400/1e6, "MB/day")
	b.ReportMetric(float64(g.server.streams()[storeStream].Bytes)/float64(b.N), "stored-B/msg")
}
