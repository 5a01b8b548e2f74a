//go:build firmware

package chips

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// The pins that the sites use.
const ain0, contact, valve, drive = 2, 38, 15, 17

// rings has three rings of six nodes. Each hears three of the ring within, and every fourth runs the Go node.
func rings() (names []string, links string) {
	const across = 6
	for i := range 3 * across {
		names = append(names, fmt.Sprint("chip", i))
		if i%4 == 3 {
			names[i] = fmt.Sprint("go", i)
		}
		for side := range 3 {
			if i >= across {
				links += fmt.Sprintf("  - {a: %s, b: %s}\n", names[i-i%across-across+(i+side)%across], names[i])
			} else if side == 0 {
				links += fmt.Sprintf("  - {a: gw, b: %s}\n", names[i])
			}
		}
	}
	return names, "gateway: gw\nlinks:\n" + links
}

func parse(text string) synth.Network { return must(netfile.Parse([]byte(text), "the test's network")) }

func sensor(name, node string, period time.Duration) string {
	return fmt.Sprintf("  - {name: %s, from: %s, to: gw, period: %v, fields: [{name: v, type: float32, input: AIN0}]}\n", name, node, period)
}

// site is a run in which each chip has its own voltage on AIN0.
type site struct {
	fleet
	run    *sim.Run
	report sim.Report
	// published counts each flow's samples, and onTime those that came whole and within their deadlines.
	published, onTime map[string]float64
}

func voltsAt(node string) float64 {
	var number float64
	_, _ = fmt.Sscanf(node, "chip%g", &number) // others have none
	return 0.5 + number/10
}

func newSite(t testing.TB, cfg sim.Config) *site { return newSiteOf(t, "", nil, cfg) }

func newSiteOf(t testing.TB, dir string, boards []image.Board, cfg sim.Config) *site {
	s := &site{fleet: fleet{TB: t, dir: dir, boards: boards}, published: map[string]float64{}, onTime: map[string]float64{}}
	cfg.Firmware = func(b sim.Board) sim.Program {
		if strings.HasPrefix(b.Name, "chip") {
			s.device(b.Name).Pins.Apply(ain0, voltsAt(b.Name))
		}
		return s.start(b)
	}
	s.run = must(sim.NewRun(cfg))
	flows, slot := cfg.Network.WithDefaults().Flows, cfg.Network.WithDefaults().Slot
	s.run.OnSample = func(sample telemetry.Sample) {
		f := flows[slices.IndexFunc(flows, func(f synth.Flow) bool { return f.Name == sample.Flow })]
		volts, bound := sample.Values["v"]
		if bound && strings.HasPrefix(f.From, "chip") && math.Abs(volts-voltsAt(f.From)) > 0.001 {
			t.Errorf("%s gave %v V", f.Name, volts)
		}
		if s.published[f.Name]++; sample.Quality == telemetry.QualityGood && sample.LatencyMS <= float64(f.Deadline)*slot.Seconds()*1000 {
			s.onTime[f.Name]++
		}
	}
	return s
}

func (s *site) until(end time.Duration) {
	s.Helper()
	if err := s.run.Until(end); err != nil {
		s.Fatal(err)
	}
	s.report = s.run.Report()
	for _, d := range s.devices {
		if d.Refusal != nil {
			s.Fatalf("%s: %v", d.name, d.Refusal)
		}
	}
}

func (s *site) pass(d time.Duration) { s.until(s.run.Queue.Now() + d) }

// await runs until something holds, and fails if that takes too long.
func (s *site) await(what string, limit time.Duration, holds func() bool) {
	s.Helper()
	began := s.run.Queue.Now()
	for s.pass(time.Second); !holds(); s.pass(time.Second) {
		if s.run.Queue.Now() > began+limit {
			s.finish()
			s.Fatalf("no %s within %v: %+v\n%+v", what, limit, s.report.Status, s.report.Events)
		}
	}
	s.Logf("%s after %v", what, (s.run.Queue.Now() - began).Round(time.Second))
}

// guarantees returns a test of whether so many flows are guaranteed.
func (s *site) guarantees(flows int) func() bool {
	return func() bool { return s.report.Status.FlowsGuaranteed >= flows }
}

func (s *site) saw(event telemetry.EventType) func() bool {
	before := len(s.report.Events)
	return func() bool {
		return slices.ContainsFunc(s.report.Events[before:], func(e sim.TimedEvent) bool { return e.Type == event })
	}
}

func (s *site) happen(e sim.Event) {
	e.At = s.run.Queue.Now() + time.Millisecond
	if err := s.run.Schedule(e); err != nil {
		s.Fatal(err)
	}
}

// keepsBounds runs for a while. No running flow may lose more than its bound and chance explain, nor those in
// either direction over 1% together. The gateway's samples count those that go up, and the nodes' receipts the rest.
func (s *site) keepsBounds(span time.Duration) {
	s.Helper()
	before := map[string]telemetry.Flow{}
	for _, f := range s.report.Guarantees {
		before[f.Name] = f
	}
	clear(s.published)
	clear(s.onTime)
	s.pass(span)
	var released, lost [2]float64
	downward := false
	for _, f := range s.report.Guarantees {
		if before[f.Name].State != telemetry.FlowRunning || !before[f.Name].Guaranteed {
			continue
		}
		count, came, down, least := s.published[f.Name], s.onTime[f.Name], 0, span.Seconds()*1000/f.PeriodMS-2
		if f.To != "gw" {
			// At full load some receipts are long on their way, so only their total must have grown.
			least, downward = 0, true
			count, came, down = float64(f.Released-before[f.Name].Released), float64(f.Delivered-before[f.Name].Delivered), 1
		}
		released[down], lost[down] = released[down]+count, lost[down]+count-came
		expected := count * (1 - f.Bound)
		if !f.Guaranteed || count < least || count-came > 1+expected+3*math.Sqrt(expected) {
			s.Errorf("%s delivered %v of %v in %v, with a bound of %v: %s", f.Name, came, count, span, f.Bound, f.Reason)
		}
	}
	if s.Logf("lost %v of %v up, and %v of %v down", lost[0], released[0], lost[1], released[1]); lost[0] > released[0]/100 || lost[1] > released[1]/100 {
		s.Error("that is over 1%")
	}
	if released[0] == 0 || downward && released[1] == 0 {
		s.Error("nothing was counted")
	}
}

// done fails if a chip has missed a deadline, or anything has collided.
func (s *site) done() {
	s.Helper()
	all := s.finish()
	s.Logf("%d chips sent %d frames in %v, %d of them replies. The worst turnaround is %v, the worst reply %v off, and the most stack %d bytes",
		len(s.devices), all.Frames, s.run.Queue.Now().Round(time.Second), all.Replies, all.Turnaround.Round(time.Microsecond), all.ReplyError, all.Stack)
	if all.Replies == 0 || all.ReplyError > 5*time.Microsecond {
		s.Error("the replies are not on time")
	}
}
