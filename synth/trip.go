package synth

import (
	"hash/fnv"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/arith"
)

// These weigh one trip period against another. They are empirical, and a poor
// value can only cost slots or bytes.
const (
	// cheapTrips is how many trips of a cycle a flow has before their bytes count.
	cheapTrips = 32
	// A trip that an instance may have to wait for counts as waitCost times as
	// dear, and as one more trip in waitPeriod slots.
	waitCost, waitPeriod = 1.25, 30_000
	// maxBatches is how many phases the trips of one period are spread over.
	maxBatches = 3
	// unworkable is how many times as dear a trip counts if its route cannot finish.
	unworkable = 1000
)

// demand is what decides a flow's trip period.
type demand struct {
	period, deadline Slots
	// need is the slots that the route takes alone, and want leaves room for others.
	need, want Slots
}

// demandOf judges a flow by its route in the tree, so that its trips do not
// depend on the other flows. A flow with no route yet counts as one hop.
func (n Network) demandOf(f Flow, t Tree) (d demand, hops int) {
	floors := []float64{n.MinLinkQuality}
	if path, ok := t.Route(f); ok && len(path) > 1 {
		floors = floors[:0]
		for h, to := range path[1:] {
			floors = append(floors, t.floors[endsOf(path[h], to)])
		}
	}
	tries, loss := 0.0, (1-f.Reliability)/float64(len(floors))
	for _, floor := range floors {
		tries += max(1, math.Ceil(math.Log(loss)/math.Log1p(-floor)-1e-9))
	}
	need := Slots(MaxCycle)
	if tries < MaxCycle {
		need = Slots(tries)
	}
	return demand{f.Period, f.Deadline, min(need, f.Deadline), min(need+need/2+4, f.Deadline)}, len(floors)
}

// longestWait is that of an instance for a trip, if some release meets a trip's start.
func longestWait(period, trip Slots) Slots { return trip - arith.GCD(period, trip) }

// waitFor is longestWait for trips of any phase.
func waitFor(t Trip, period, phase Slots) Slots {
	step := arith.GCD(period, t.Period)
	return t.Period - step + (t.Phase-phase%step+step)%step
}

// fare is a trip period in some cycle, and its price in trips a slot.
type fare struct {
	period, trips Slots
	// load leaves out the bytes of the trips, and price includes them.
	load, price float64
}

// cheapest returns the best of a cycle's divisors, which ascend. With exact it
// takes only those that no instance waits for.
func (d demand) cheapest(divisors []Slots, exact bool) fare {
	best, cycle := fare{price: math.Inf(1)}, divisors[len(divisors)-1]
	count, _ := slices.BinarySearch(divisors, d.period+1)
	for _, period := range slices.Backward(divisors[:count]) {
		bulk := max(1, float64(cycle/period)/cheapTrips)
		load, want := 1/float64(period), d.want
		if load*bulk >= best.price {
			break
		}
		wait := longestWait(d.period, period)
		window := min(period, d.deadline-wait)
		if window < 1 || exact && wait > 0 {
			continue
		}
		if wait > 0 {
			load, want = float64(load*waitCost)+1.0/waitPeriod, max(want, period/maxBatches)
		}
		if short := float64(want) / float64(window); short > 1 {
			load *= short * short
		}
		if window < d.need {
			load *= unworkable
		}
		if load*bulk < best.price {
			best = fare{period, cycle / period, load, load * bulk}
		}
	}
	return best
}

// tripPhase meets some of the flow's releases exactly. Where trips must be over
// well before the next, it spreads flows over batches by their names alone.
func tripPhase(f Flow, period Slots) Slots {
	step, wait := arith.GCD(f.Period, period), longestWait(f.Period, period)
	batches := min(max(1, period/(f.Deadline-wait)), maxBatches)
	name := fnv.New32a()
	name.Write([]byte(f.Name))
	batch := Slots(name.Sum32() % uint32(batches))
	return f.Phase%step + batch*period/batches/step*step
}
