// Package capacity finds how much faster a network's flows could run under each
// planner, by planning them at other speeds. It knows nothing of files, clocks
// or how results are shown.
package capacity

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/study/baseline"
	"github.com/recorp-net/recorp/synth"
)

// precision is the ratio between a speed that fits and one that does not, at
// which the search ends.
const precision = 1.001

// farStep and nearStep are the ratios by which the speed changes until the capacity is passed.
const farStep, nearStep = 2.0, 1.2

// Search says how to look for a capacity.
type Search struct {
	Planner Planner
	// Control keeps the mesh's flood and join slots free.
	Control bool
	// Near says that the declared speed is close to the capacity, so that short first steps save plans.
	Near bool
	// OnPlan, if set, is called after each speed is planned.
	OnPlan func()
}

// Result is the fastest load that was planned and fitted.
type Result struct {
	// Factor is how many times as fast as declared every flow runs, at the
	// least. It is 0, with no Network or Plan, if no speed fits.
	Factor float64
	// Network has the planner's setting for bundling.
	Network synth.Network
	Plan    Plan
	// Obstacle is what stopped the next speed up.
	Obstacle Obstacle
	// Skipped is set if the planner cannot take the declared periods, so no speed was tried.
	Skipped bool
}

// Obstacle is why a load does not fit.
type Obstacle struct {
	// Flow missed its deadline, and Node was the busiest on its route. Both are
	// empty if it was a limit of the product that was reached.
	Flow  string `json:"flow,omitempty"`
	Node  string `json:"node,omitempty"`
	Cause string `json:"cause"`
}

// Run raises or lowers the speed of n's flows until it has one that fits and
// one that does not, and then bisects. The planners are greedy, so some faster
// speed may fit too. With no flows the Result is zero.
func (s Search) Run(ctx context.Context, n synth.Network) (Result, error) {
	if err := n.Validate(); err != nil || len(n.Flows) == 0 {
		return Result{}, err
	}
	r := searcher{Search: s, declared: s.Planner.withBundling(n.WithDefaults())}
	if s.Planner == CLLF || s.Planner == FCP {
		if err := baseline.CheckCycle(r.declared); err != nil {
			return Result{Skipped: true, Obstacle: obstacleOf(err)}, nil
		}
	}
	low, high, step := 0.0, math.Inf(1), farStep
	if s.Near {
		step = nearStep
	}
	for want := 1.0; high > low*precision && want*synth.MaxCycle >= 1; {
		if ctx.Err() != nil {
			return Result{}, context.Cause(ctx)
		}
		fits, err := r.try(want)
		switch {
		case err != nil:
			return Result{}, err
		case fits:
			low = want
		default:
			high = want
		}
		switch {
		case low == 0:
			want = high / step
		case math.IsInf(high, 1):
			want = low * step
		default:
			want = math.Sqrt(low * high)
		}
	}
	return r.Result, nil
}

type searcher struct {
	Search
	Result
	declared synth.Network
	// refused is the last load that did not fit.
	refused []synth.Flow
}

// try plans a speed, unless it rounds to a load whose fate is known. Its error
// is for a fault in the network as it was declared.
func (s *searcher) try(want float64) (fits bool, err error) {
	n, factor := s.declared, 1.0
	if want != 1 {
		n.Flows, factor = scale(n, want)
	}
	switch {
	case n.Flows == nil:
		if want > 1 {
			s.Obstacle = Obstacle{Cause: "a period or deadline would be shorter than a slot"}
		}
		return false, nil
	case sameTiming(n.Flows, s.Network.Flows):
		return true, nil
	case sameTiming(n.Flows, s.refused):
		return false, nil
	}
	plan, err := s.Planner.Plan(n, s.Control)
	if want == 1 && errors.As(err, new(synth.Faults)) {
		return false, err
	}
	if fits = err == nil; !fits {
		s.refused, s.Obstacle = n.Flows, obstacleOf(err)
	} else if factor > s.Factor {
		s.Factor, s.Network, s.Plan = factor, n, plan
	}
	if s.OnPlan != nil {
		s.OnPlan()
	}
	return fits, nil
}

func sameTiming(a, b []synth.Flow) bool {
	return slices.EqualFunc(a, b, func(a, b synth.Flow) bool {
		return a.Period == b.Period && a.Deadline == b.Deadline && a.Phase == b.Phase
	})
}

func obstacleOf(err error) Obstacle {
	const cause = "a flow misses its deadline"
	if u, ok := errors.AsType[*synth.Unschedulable](err); ok {
		return Obstacle{u.Flow, u.Node, cause}
	}
	if m, ok := errors.AsType[*baseline.Miss](err); ok {
		return Obstacle{m.Flow, m.Node, cause}
	}
	return Obstacle{Cause: err.Error()}
}
