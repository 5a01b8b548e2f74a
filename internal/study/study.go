// Package study repeats the simulation study of the Recorp paper, and words its
// results as Markdown and SVG. It knows nothing of files or flags.
package study

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

// Config is what to study. It needs a site, a run and a cycle at the least.
type Config struct {
	Sites []Site
	// Run i draws its layout and flows from Seed + i.
	Seed uint64
	Runs int
	// ControlRuns is how many of the first runs are repeated with control slots.
	ControlRuns int
	// Cycles is how often a plan is executed at each link quality.
	Cycles int
	// Progress hears of each part as it starts.
	Progress func(part string)
}

// Results is all that a study measured. Lists by planner are in the order of
// Planners.
type Results struct {
	Seed     uint64             `json:"seed"`
	Runs     int                `json:"runs"`
	Machine  string             `json:"machine"`
	Planners []capacity.Planner `json:"planners"`
	Cases    []Case             `json:"cases"`
	Delivery Delivery           `json:"delivery"`
	// WithControl has a list of planners of its own.
	WithControl WithControl `json:"with_control"`
}

// Case is one workload on one site.
type Case struct {
	Site     string   `json:"site"`
	Floor    float64  `json:"min_link_quality"`
	Workload Workload `json:"workload"`
	// Runs holds each run's outcomes, by planner.
	Runs [][]Outcome `json:"runs"`
}

// Outcome is one planner at the highest load that it fitted.
type Outcome struct {
	Rate  float64 `json:"packets_per_second"`
	Share float64 `json:"share_of_limit"`
	// Responses holds the response time of each flow, by class.
	Responses [len(classPeriods)][]float64 `json:"response_seconds"`
	// AtPaperLoad is the worst response time of any flow at the highest load
	// that the paper's planner fitted, or 0 if this one does not fit that.
	AtPaperLoad float64 `json:"worst_response_seconds_at_paper_load"`
	Synthesis   float64 `json:"synthesis_seconds"`
}

// Run measures every workload on every site, without control slots and with, and
// then delivery on the first run of MIX on the first site. All but the times follow from the Config.
func Run(ctx context.Context, c Config) (*Results, error) {
	results := &Results{
		Seed: c.Seed, Runs: c.Runs, Planners: capacity.Unbundled(),
		Machine:     fmt.Sprintf("%s/%s with %d cores", runtime.GOOS, runtime.GOARCH, runtime.NumCPU()),
		WithControl: WithControl{Runs: min(c.ControlRuns, c.Runs), Payload: payload, Planners: capacity.Planners(), Cases: []ControlCase{}},
	}
	var sample trial
	for i, s := range c.Sites {
		for _, w := range workloads {
			c.Progress(fmt.Sprintf("%s on %s", w, s.Name))
			trials, err := c.runTrials(ctx, s, w)
			if err != nil {
				return nil, fmt.Errorf("%s on %s: %w", w, s.Name, err)
			}
			one := Case{Site: s.Name, Floor: trials[0].loads[0].MinLinkQuality, Workload: w}
			for _, t := range trials {
				one.Runs = append(one.Runs, t.outcomes)
			}
			if results.Cases = append(results.Cases, one); i == 0 && w == MIX {
				sample = trials[0]
			}
			if results.WithControl.Runs == 0 {
				continue
			}
			loads, err := c.measureControl(ctx, trials[:results.WithControl.Runs])
			if err != nil {
				return nil, fmt.Errorf("%s on %s, with control slots: %w", w, s.Name, err)
			}
			results.WithControl.Cases = append(results.WithControl.Cases, ControlCase{s.Name, w, loads})
		}
	}
	c.Progress("delivery against link quality")
	var err error
	results.Delivery, err = c.measureDelivery(ctx, sample.loads)
	return results, err
}

// trial is one run: each planner's highest load, and its outcome.
type trial struct {
	loads    []synth.Network
	outcomes []Outcome
}

// runTrials searches on all cores, and then times one plan at a time.
func (c Config) runTrials(ctx context.Context, s Site, w Workload) ([]trial, error) {
	trials := make([]trial, c.Runs)
	group, searching := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range trials {
		group.Go(func() error { return trials[i].search(searching, s, w, c.Seed+uint64(i)) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for _, t := range trials {
		for p, planner := range capacity.Unbundled() {
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			start := time.Now()
			if _, err := planner.Plan(t.loads[p], false); err != nil {
				return nil, err
			}
			t.outcomes[p].Synthesis = time.Since(start).Seconds()
		}
	}
	return trials, nil
}

func (t *trial) search(ctx context.Context, s Site, w Workload, seed uint64) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	n, err := s.topology(seed)
	if err != nil {
		return err
	}
	n, classes := w.draw(n, seed)
	seconds := func(s synth.Slots) float64 { return (time.Duration(s) * n.Slot).Seconds() }
	for _, planner := range capacity.Unbundled() {
		found, err := verifiedCapacity(ctx, capacity.Search{Planner: planner}, n, seed)
		if err != nil {
			return err
		}
		o := Outcome{Rate: capacity.Rate(found.Network), Share: capacity.Share(found.Network)}
		for _, f := range found.Plan.Flows {
			o.Responses[classes[f.Name]] = append(o.Responses[classes[f.Name]], seconds(f.Response))
		}
		t.loads, t.outcomes = append(t.loads, found.Network), append(t.outcomes, o)
	}
	for p, planner := range capacity.Unbundled() {
		// A plan that does not fit has no flows.
		plan, _ := planner.Plan(t.loads[column(capacity.Paper)], false)
		for _, f := range plan.Flows {
			t.outcomes[p].AtPaperLoad = max(t.outcomes[p].AtPaperLoad, seconds(f.Response))
		}
	}
	return nil
}

// verifiedCapacity runs a search that must find a load, and verifies its policy.
func verifiedCapacity(ctx context.Context, s capacity.Search, n synth.Network, seed uint64) (capacity.Result, error) {
	found, err := s.Run(ctx, n)
	if err != nil {
		return found, err
	}
	if found.Factor == 0 {
		return found, fmt.Errorf("with seed %d, %s fits the flows at no speed: %s", seed, s.Planner, found.Obstacle.Cause)
	}
	if policy := found.Plan.Policy; policy != nil {
		if err := synth.Verify(found.Network, policy); err != nil {
			return found, fmt.Errorf("with seed %d, under %s: %w", seed, s.Planner, err)
		}
	}
	return found, nil
}

// column is a planner's place in every list by planner.
func column(p capacity.Planner) int { return slices.Index(capacity.Planners(), p) }
