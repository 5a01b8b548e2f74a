package scenario

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/internal/telemetry"
)

var (
	traces    = flag.String("traces", "../../../../shared/data", "the directory of soda.k7.gz and grenoble.k7.gz")
	replayFor = flag.Duration("replay", 0, "replay only this much of each trace")
	tableFile = flag.String("table", "", "write each flow's delivery to this Markdown file")
)

var testbeds = []struct {
	name    string
	length  time.Duration
	options k7.Options
}{
	{"soda", 17 * time.Hour, k7.Options{Gateway: "40", MinLinkQuality: 0.6, Period: 400}},
	{"grenoble", 48 * time.Hour, k7.Options{Gateway: "47", MinLinkQuality: 0.7, Period: 400}},
}

// BenchmarkReplay carries a flow from every node of a testbed, every 4 s, over
// its measured links, with repair on and off.
func BenchmarkReplay(b *testing.B) {
	var page strings.Builder
	for _, bed := range testbeds {
		b.Run(bed.name, func(b *testing.B) {
			if *replayFor > 0 {
				bed.length = *replayFor
			}
			var runs [2]*trial
			for b.Loop() {
				runs = [2]*trial{testbed(b, bed.name, bed.options), testbed(b, bed.name, bed.options)}
				runs[1].NoRepair = true
				onEveryCore(len(runs), func(i int) {
					runs[i].start()
					runs[i].until(bed.length)
				})
			}
			b.ReportMetric(0, "ns/op")
			for i, mode := range []string{"repair", "no-repair"} {
				if runs[i].err != nil {
					b.Fatal(runs[i].err)
				}
				all, worst := loss(sim.Report{}, runs[i].report)
				b.ReportMetric(100-all, "delivery-%/"+mode)
				b.ReportMetric(100-worst, "worst-flow-%/"+mode)
				b.ReportMetric(runs[i].count(0, telemetry.PolicyActive), "policies/"+mode)
			}
			fmt.Fprintf(&page, "## %s, %v\n\n| Flow | Repair on | Repair off |\n|---|--:|--:|\n", bed.name, bed.length)
			for _, f := range runs[0].report.Flows {
				fmt.Fprintf(&page, "| %s | %s | %s |\n", f.Name, delivery(f), delivery(result(runs[1].report, f.Name)))
			}
			page.WriteString("\n")
		})
	}
	if *tableFile != "" && page.Len() > 0 {
		if err := os.WriteFile(*tableFile, []byte(page.String()), 0o600); err != nil {
			b.Fatal(err)
		}
	}
}

func testbed(b *testing.B, name string, o k7.Options) *trial {
	trace, err := k7.ReadFile(filepath.Join(*traces, name+".k7.gz"))
	if errors.Is(err, fs.ErrNotExist) {
		b.Skipf("the %s survey is absent: %v", name, err)
	} else if err != nil {
		b.Fatal(err)
	}
	t := &trial{Config: sim.Config{Trace: trace, Seed: *firstSeed}}
	t.Network, _, t.err = trace.Network(o)
	return t
}

func delivery(f sim.FlowResult) string {
	if f.Released == 0 {
		return "never carried"
	}
	return fmt.Sprintf("%.2f%% of %d", 100*float64(f.Delivered)/float64(f.Released), f.Released)
}

// BenchmarkQuarterReplay carries a flow from every node of a testbed over its measured links, at a quarter of what the gateway accepts.
func BenchmarkQuarterReplay(b *testing.B) {
	for _, bed := range testbeds {
		for _, planner := range []capacity.Planner{capacity.Default, capacity.Bundled} {
			b.Run(fmt.Sprint(bed.name, "/", planner), func(b *testing.B) {
				t := testbed(b, bed.name, bed.options)
				full, err := capacity.Search{Planner: planner, Control: true}.Run(b.Context(), t.Network)
				if err != nil {
					b.Fatal(err)
				}
				for i := range t.Network.Flows {
					f := &t.Network.Flows[i]
					f.Period, f.Deadline = 4*full.Network.Flows[i].Period, 4*full.Network.Flows[i].Period
				}
				for b.Loop() {
					t.start()
					t.until(cmp.Or(*replayFor, bed.length))
				}
				all, worst := loss(sim.Report{}, t.report)
				t.score("pkt/s", capacity.Rate(t.Network.WithDefaults()))
				t.score("delivery-ppm", 1e4*(100-all))
				t.score("worst-flow-ppm", 1e4*(100-worst))
				t.note("policies", t.count(0, telemetry.PolicyActive))
				summarize(b, []*trial{t})
			})
		}
	}
}
