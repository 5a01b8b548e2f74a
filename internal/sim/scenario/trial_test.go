package scenario

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// never is the time of what did not happen before the trial ended.
var never = math.Inf(1)

// firmware is what the field nodes run in place of the mesh's own code, if it is set.
var firmware func(sim.Board) sim.Program

// trial is one seed's run of one line. After an error its methods do nothing
// that matters, so a line checks nothing until the end.
type trial struct {
	sim.Config
	// fault is when the line's fault strikes: well after formation, and at a
	// different place in the cycle for each seed.
	fault   time.Duration
	run     *sim.Run
	now     time.Duration
	report  sim.Report
	figures []figure
	err     error
}

type figure struct {
	unit         string
	value        float64
	moreIsBetter bool
}

func newTrial(w workload, seed uint64) *trial {
	t := &trial{Config: sim.Config{Seed: seed, LinkQuality: 0.85}}
	t.fault = 5*time.Minute + time.Duration(vtime.Stream(seed, "fault").Int64N(int64(10*time.Second)))
	t.Network, t.err = w.network(seed)
	return t
}

// note records a figure, of which more is worse.
func (t *trial) note(unit string, value float64) {
	t.figures = append(t.figures, figure{unit: unit, value: value})
}

// score records a figure, of which more is better.
func (t *trial) score(unit string, value float64) {
	t.figures = append(t.figures, figure{unit: unit, value: value, moreIsBetter: true})
}

// start switches the plant on afresh.
func (t *trial) start(events ...sim.Event) {
	if t.err == nil {
		t.Events, t.Firmware, t.now = events, firmware, 0
		t.run, t.err = sim.NewRun(t.Config)
	}
}

func (t *trial) until(end time.Duration) sim.Report {
	if t.now = end; t.err == nil {
		t.err = t.run.Until(end)
		t.report = t.run.Report()
	}
	return t.report
}

// await looks each second until done, and returns the seconds since from.
func (t *trial) await(from, limit time.Duration, done func(sim.Report) bool) float64 {
	for t.err == nil && t.now < from+limit {
		if done(t.until(t.now + time.Second)) {
			return (t.now - from).Seconds()
		}
	}
	return never
}

// victim picks a part that carries a packet a second when the fault is due, and
// that the site can do without. It runs the plant once to find it.
func (t *trial) victim(candidates func(synth.Network) []part) part {
	t.start()
	flows := t.until(t.fault).Guarantees
	for _, p := range shuffled(vtime.Stream(t.Seed, "victim"), candidates(t.Network)) {
		if p.load(flows) >= 1 && p.spare(t.Network) {
			return p
		}
	}
	t.err = errors.Join(t.err, errors.New("no part that can be spared carries a packet a second"))
	return part{}
}

// since lists the events of some types from a time on.
func (t *trial) since(from time.Duration, types ...telemetry.EventType) []sim.TimedEvent {
	return slices.DeleteFunc(slices.Clone(t.report.Events), func(e sim.TimedEvent) bool {
		return e.At < from.Seconds() || !slices.Contains(types, e.Type)
	})
}

func (t *trial) count(from time.Duration, types ...telemetry.EventType) float64 {
	return float64(len(t.since(from, types...)))
}

// verdicts returns when the part was rightly blamed, and how often anything else was.
func (t *trial) verdicts(p part) (right, wrong float64) {
	right = never
	for _, e := range t.since(t.fault, telemetry.LinkViolation, telemetry.NodeLoss) {
		if e.Type == telemetry.NodeLoss && p == (part{a: e.Node}) || e.Type == telemetry.LinkViolation && p.b != "" && p.covers(e.A, e.B) {
			right = min(right, e.At-t.fault.Seconds())
		} else {
			wrong++
		}
	}
	return right, wrong
}

// delivering holds once each chosen flow has delivered more than it had before.
func delivering(before sim.Report, chosen func(telemetry.Flow) bool) func(sim.Report) bool {
	return func(r sim.Report) bool {
		return !slices.ContainsFunc(r.Guarantees, func(f telemetry.Flow) bool {
			return chosen(f) && result(r, f.Name).Delivered <= result(before, f.Name).Delivered
		})
	}
}

func everyFlow(telemetry.Flow) bool { return true }

func result(r sim.Report, flow string) sim.FlowResult {
	if i := slices.IndexFunc(r.Flows, func(f sim.FlowResult) bool { return f.Name == flow }); i >= 0 {
		return r.Flows[i]
	}
	return sim.FlowResult{}
}

// between counts a flow's releases and losses from one report to another. A
// packet under way at either end counts with its deadline.
func between(from, to sim.Report, flow string) (released, lost float64) {
	a, b := result(from, flow), result(to, flow)
	released = float64(b.Released) - float64(a.Released)
	return released, released - (float64(b.Delivered) - float64(a.Delivered))
}

// loss is the percentage of packets lost between two reports, by all flows and by the worst.
func loss(from, to sim.Report) (all, worst float64) {
	var released, lost float64
	for _, f := range to.Flows {
		r, l := between(from, to, f.Name)
		if r == 0 {
			worst = 100
			continue
		}
		released, lost, worst = released+r, lost+l, max(worst, 100*l/r)
	}
	if released == 0 {
		return 100, 100
	}
	return 100 * lost / released, worst
}
