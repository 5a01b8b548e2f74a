package station

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/slotclock"
)

// overdueAt counts floods from the last one heard.
const overdueAt = 3

// earlyBy is how much sooner than usual a node listens for a gateway that may have
// come back with its slots moved. With the usual margin that reaches 1.14 ms. It
// is less than the shortest frame and the guard take, so no frame that is on time
// is taken for one of the next slot. A faster PHY, with its shorter slots, gets less.
func (s *Station) earlyBy() time.Duration { return min(800*time.Microsecond, s.slot*8/100) }

// beaconPace tells when floods are overdue. With the zero value, as on the gateway, none ever is.
type beaconPace struct {
	// last is the slot of the last beacon, which said that floods are about round slots apart.
	last, round slotclock.ASN
	// count is how many have been heard since the clock was set afresh, up to overdueAt.
	count int
}

func (p *beaconPace) hear(sync mesh.Sync) {
	if p.last, p.round, p.count = sync.Step.ASN(), sync.Round, min(p.count+1, overdueAt); sync.Fresh {
		p.count = 1
	}
}

// flood numbers the flood nearest to a slot, from the last one heard.
func (p *beaconPace) flood(asn slotclock.ASN) slotclock.ASN {
	if p.round == 0 || asn < p.last {
		return 0
	}
	return (asn - p.last + p.round/2) / p.round
}

func (p *beaconPace) overdue(asn slotclock.ASN) bool { return p.flood(asn) >= overdueAt }

// listensEarly holds for every other overdue flood. A node that begins a step
// early ends the one before it early too, which can cut off a long beacon that
// is on time. It holds for all at a node that has heard too few to know its drift.
func (p *beaconPace) listensEarly(asn slotclock.ASN) bool {
	return p.overdue(asn) && (p.count < overdueAt || (p.flood(asn)-overdueAt)%2 == 0)
}
