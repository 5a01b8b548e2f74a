package synth

import "math"

// A coordinator counts its losses in a row with each peer. A hop whose loss brings
// that count to its patience goes to the back of its lists until its instance ends.
// To the hops behind it that is as if it were done, so only its own flow can lose by it.
//
// Each success begins a run, which has on average q^K / (1 - q) losses from the K-th on,
// where q is the chance of a loss. So with n exchanges planned on a link in each of a
// flow's periods, no more than n times that share of its hops there go to the back.

const (
	// A bound gives up patienceShare of its loss for that, or else targetShare of what
	// its target allows, but no more than half of what it has above that target.
	patienceShare, targetShare = 0.02, 1e-3
	// leastAllowance is below what a bound is rounded to.
	leastAllowance = 1e-13
	// spareLosses is how much longer than it needs a hop may keep the patience that
	// it has in a running policy, so that its coordinator need not be told.
	spareLosses = 2
)

// side is a link as one end coordinates it.
type side struct{ coordinator, peer string }

// sides gives each hop of each flow of a flat policy its side, and each side its exchanges a slot.
func (p *Policy) sides() (hops [][]side, rates map[side]float64) {
	hops, rates = make([][]side, len(p.Flows)), map[side]float64{}
	counted := map[int]bool{}
	for i, coordinators := range p.coordinators() {
		f := &p.Flows[i]
		for h, coordinator := range coordinators {
			s := side{coordinator, f.Path[h]}
			if s.peer == coordinator {
				s.peer = f.Path[h+1]
			}
			if hops[i] = append(hops[i], s); f.Bundle(h) == 0 || !counted[f.Bundle(h)] {
				counted[f.Bundle(h)], rates[s] = true, rates[s]+1/float64(f.Trips().Period)
			}
		}
	}
	return hops, rates
}

// sentBack is the most chance that a hop goes to the back, with so many exchanges on its side in its flow's period.
func sentBack(exchanges, quality float64, patience int) float64 {
	return exchanges * math.Pow(1-quality, float64(patience)) / quality
}

// setPatience gives every hop of a flat policy its patience, and takes the allowance
// for that off the bounds. What a flow gives up does not depend on the other flows.
func (n Network) setPatience(p, old *Policy) {
	targets, running := make(map[string]float64, len(n.Flows)), map[string]map[side]int{}
	for _, f := range n.Flows {
		targets[f.Name], targets[backupName(f.Name)] = f.Reliability, f.Reliability
	}
	oldSides, _ := old.sides()
	for i, f := range old.Flows {
		running[f.Name] = map[side]int{}
		for h, patience := range f.Patience {
			running[f.Name][oldSides[i][h]] = patience
		}
	}
	floors, bundles := n.floors(), map[int]int{}
	sides, rates := p.sides()
	for i := range p.Flows {
		f, target := &p.Flows[i], targets[p.Flows[i].Name]
		allowance := max(min(max(patienceShare*(1-f.Bound), targetShare*(1-target)), (f.Bound-target)/2), leastAllowance)
		f.Bound, f.Patience = max(roundBound(f.Bound-allowance), target), make([]int, len(sides[i]))
		for h, s := range sides[i] {
			floor := floors[endsOf(s.coordinator, s.peer)]
			odds := allowance / float64(len(sides[i])) / sentBack(rates[s]*float64(f.Period), floor, 0)
			need := int(min(max(1, math.Ceil(math.Log(odds)/math.Log1p(-floor))), math.MaxInt32))
			if f.Patience[h] = running[f.Name][s]; f.Patience[h] < need || f.Patience[h] > need+spareLosses {
				f.Patience[h] = need
			}
			bundles[f.Bundle(h)] = max(bundles[f.Bundle(h)], f.Patience[h])
		}
	}
	for _, f := range p.Flows {
		for h, number := range f.Bundles {
			if number > 0 {
				f.Patience[h] = bundles[number]
			}
		}
	}
}
