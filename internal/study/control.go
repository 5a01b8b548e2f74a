package study

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/internal/study/capacity"
)

// WithControl is each planner's capacity when the mesh's own slots are kept free.
// Lists by planner are in the order of Planners.
type WithControl struct {
	// Runs is how many of the study's first draws were searched.
	Runs     int                `json:"runs"`
	Payload  int                `json:"payload_bytes"`
	Planners []capacity.Planner `json:"planners"`
	Cases    []ControlCase      `json:"cases"`
}

// ControlCase is one workload on one site, with control slots.
type ControlCase struct {
	Site     string   `json:"site"`
	Workload Workload `json:"workload"`
	// Runs holds each run's loads, by planner.
	Runs [][]Load `json:"runs"`
}

// Load is the highest that a planner fitted.
type Load struct {
	Rate float64 `json:"packets_per_second"`
	// Share is of the limit without bundles, which bundles may pass.
	Share        float64 `json:"share_of_limit"`
	BundledShare float64 `json:"share_of_bundled_limit"`
}

// measureControl searches the flows of some trials again, on all cores.
func (c Config) measureControl(ctx context.Context, trials []trial) ([][]Load, error) {
	runs := make([][]Load, len(trials))
	group, searching := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, t := range trials {
		runs[i] = make([]Load, len(capacity.Planners()))
		for p, planner := range capacity.Planners() {
			group.Go(func() (err error) {
				runs[i][p], err = t.controlLoad(searching, planner, c.Seed+uint64(i))
				return err
			})
		}
	}
	return runs, group.Wait()
}

// controlLoad starts from the load that the planner fitted without control slots.
// Bundled has none, and starts from Default's.
func (t trial) controlLoad(ctx context.Context, planner capacity.Planner, seed uint64) (Load, error) {
	search, start := capacity.Search{Planner: planner, Control: true, Near: true}, planner
	if planner == capacity.Bundled {
		search.Near, start = false, capacity.Default
	}
	found, err := verifiedCapacity(ctx, search, t.loads[column(start)], seed)
	if err != nil {
		return Load{}, err
	}
	return Load{capacity.Rate(found.Network), capacity.Share(found.Network), capacity.BundledShare(found.Network)}, nil
}

// median is that of one planner's figure over all runs.
func (c ControlCase) median(planner int, pick func(Load) float64) float64 {
	var values []float64
	for _, run := range c.Runs {
		values = append(values, pick(run[planner]))
	}
	return median(values)
}
