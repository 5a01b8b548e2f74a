package sim

import (
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// promises keeps the spans in which the gateway called a flow guaranteed, and
// counts the arrivals that were released in them.
type promises struct {
	spans   []promise
	arrived uint64
}

// promise covers the slots from from up to until, under one timing.
type promise struct {
	from, until slotclock.ASN
	timing      policy.Flow
}

const unended = slotclock.ASN(math.MaxInt64 / 2)

func (p *promises) set(holds bool, asn slotclock.ASN, timing *policy.Flow) {
	switch last := len(p.spans) - 1; {
	case last >= 0 && p.spans[last].until == unended:
		if !holds {
			p.spans[last].until = max(asn, p.spans[last].from)
		}
	case holds:
		p.spans = append(p.spans, promise{asn, unended, *timing})
	}
}

func (p *promises) covers(released slotclock.ASN) bool {
	for _, s := range slices.Backward(p.spans) {
		if released >= s.from {
			return released < s.until
		}
	}
	return false
}

func (p *promises) arrive(released slotclock.ASN) {
	if p.covers(released) {
		p.arrived++
	}
}

// count takes the present timing, its last instance whose deadline has passed, and its latest to arrive.
func (p *promises) count(timing *policy.Flow, last, latest policy.Instance) (released, lost uint64) {
	for _, s := range p.spans {
		end := s.timing.InstanceAt(s.until - 1)
		if s.timing.Period == timing.Period && s.timing.Phase == timing.Phase {
			end = min(end, last)
		}
		released += uint64(max(end-s.timing.InstanceAt(s.from-1), 0))
	}
	arrived := p.arrived
	if latest > last && p.covers(timing.Release(latest)) {
		arrived--
	}
	return released, released - min(arrived, released)
}
