package delivery

import (
	"fmt"
	"math"
	"time"
)

// alternative is a way of under-delivering: the odds of a loss are factor times
// those that the target allows. A sequential test (CUSUM) finds it when its
// log-likelihood ratio reaches limit.
type alternative struct{ factor, limit float64 }

// At a target of 99%, the first finds a flow at 90% in 70 packets on average, and
// the second one at 97% in 1,000. A flow that just meets its target fails once in
// about a million packets, and one that loses half as much once in 100 million.
var alternatives = [...]alternative{{11, 10}, {2.5, 12}}

const (
	// A flow has stopped after stopRun losses in a row. If its target makes that
	// likelier than stopOdds, they must also have taken stopTime.
	stopRun, stopOdds, stopTime = 5, 1e-8, 10 * time.Second
	// cleanRun is how many deliveries in a row clear a flow whatever the ratios say.
	cleanRun = 300
)

// test weighs a flow's packets against its target. The zero value has seen none.
type test struct {
	ratios [len(alternatives)]ratio
	// losses and deliveries are the runs of each that the last packet is part of.
	losses, deliveries int
}

type ratio struct {
	value float64
	// failed is set from when it reaches its limit until it is back at zero.
	failed bool
	// lost and of count the packets since it was last zero.
	lost, of int
}

func (t *test) add(arrived bool, target float64) {
	if t.losses, t.deliveries = t.losses+1, t.deliveries+1; arrived {
		t.losses = 0
	} else {
		t.deliveries = 0
	}
	for i, a := range alternatives {
		r := &t.ratios[i]
		r.of++
		if r.value -= math.Log1p((a.factor - 1) * (1 - target)); !arrived {
			r.value, r.lost = r.value+math.Log(a.factor), r.lost+1
		}
		if r.value <= 0 || t.deliveries == cleanRun && r.failed {
			*r = ratio{}
		} else if r.value >= a.limit {
			r.value, r.failed = a.limit, true
		}
	}
}

func (t *test) stopped(target float64, period time.Duration) bool {
	return t.losses >= stopRun && (math.Pow(1-target, float64(t.losses)) <= stopOdds || time.Duration(t.losses)*period >= stopTime)
}

// fault says how the flow under-delivers, or nothing if it does not.
func (t *test) fault(target float64, period time.Duration) string {
	if t.stopped(target, period) {
		return fmt.Sprintf("its last %d packets were lost", t.losses)
	}
	for _, r := range t.ratios {
		if r.failed {
			return fmt.Sprintf("it has lost %d of its last %d packets, too many for a target of %g", r.lost, r.of, target)
		}
	}
	return ""
}
