package sim

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// mixedSite has flows up, down and through the gateway, with phases that wrap
// and deadlines under the period. Its low target makes losses easy to count.
func mixedSite(tb testing.TB, seed uint64) synth.Network {
	tb.Helper()
	n, err := site.Generate(site.Shape{Nodes: 16, MeanDegree: 4, Diameter: 5}, seed)
	if err != nil {
		tb.Fatal(err)
	}
	var fields []string
	for _, node := range n.Nodes {
		if node.Name != n.Gateway {
			fields = append(fields, node.Name)
		}
	}
	for i, from := range fields[:12] {
		f := synth.Flow{Name: fmt.Sprint("f", i), From: from, To: n.Gateway, Period: 100, Phase: synth.Slots(8 * i), Reliability: 0.9}
		switch i % 4 {
		case 1:
			f.From, f.To = f.To, f.From
		case 2:
			f.To = fields[i+3]
		case 3:
			f.Deadline = 60
		}
		n.Flows = append(n.Flows, f)
	}
	return n
}

// chain is gw - a - b - c, with a flow each way between its ends.
func chain() synth.Network {
	return synth.Network{
		Gateway: "gw",
		Links:   []synth.Link{{A: "gw", B: "a"}, {A: "a", B: "b"}, {A: "b", B: "c"}},
		Flows: []synth.Flow{
			{Name: "up", From: "c", To: "gw", Period: 100},
			{Name: "down", From: "gw", To: "c", Period: 100},
		},
	}
}

// testbed imports a survey that is kept beside the project.
func testbed(tb testing.TB, name string, o k7.Options) Config {
	tb.Helper()
	trace, err := k7.ReadFile("../../../shared/data/" + name + ".k7.gz")
	if errors.Is(err, fs.ErrNotExist) {
		tb.Skipf("the %s survey is absent", name)
	}
	if err != nil {
		tb.Fatal(err)
	}
	n, _, err := trace.Network(o)
	if err != nil {
		tb.Fatal(err)
	}
	return Config{Network: n, Trace: trace, Seed: 1}
}

func soda(tb testing.TB) Config {
	return testbed(tb, "soda", k7.Options{Gateway: "40", MinLinkQuality: 0.6, Period: 400})
}

func start(tb testing.TB, cfg Config) *Run {
	tb.Helper()
	r, err := NewRun(cfg)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func until(tb testing.TB, r *Run, end time.Duration) Report {
	tb.Helper()
	if err := r.Until(end); err != nil {
		tb.Fatal(err)
	}
	return r.Report()
}

func eventsOf(r Report, kind telemetry.EventType) (events []TimedEvent) {
	for _, e := range r.Events {
		if e.Type == kind {
			events = append(events, e)
		}
	}
	return events
}

// surplus is by how many standard deviations a flow's delivery exceeds its bound.
// It comes from the likelihood ratio, which also serves where under one loss is expected.
func surplus(f FlowResult) float64 {
	term := func(seen, expected float64) float64 {
		if seen == 0 {
			return 0
		}
		return seen * math.Log(seen/expected)
	}
	n, delivered := float64(f.Released), float64(f.Delivered)
	deviance := 2 * (term(delivered, n*f.Bound) + term(n-delivered, n*(1-f.Bound)))
	return math.Copysign(math.Sqrt(max(deviance, 0)), delivered-n*f.Bound)
}

// keptPromises fails unless every flow ran, on time and not below its bound, without collisions.
func keptPromises(t *testing.T, r Report) {
	t.Helper()
	for _, f := range r.Flows {
		if f.Released == 0 || f.Late > 0 || surplus(f) < -4 {
			t.Errorf("%+v is %.1f standard deviations from its bound", f, surplus(f))
		}
	}
	if r.Collisions > 0 || r.Status.Missed > 0 {
		t.Errorf("%d collisions and %d missed slots", r.Collisions, r.Status.Missed)
	}
}
