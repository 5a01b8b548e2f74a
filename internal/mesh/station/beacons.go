package station

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/slotclock"
)

const (
	// earlyBy is how much sooner than usual a node listens for a gateway that
	// may have come back with its slots moved. With the usual margin that reaches
	// 1.14 ms. It is less than the shortest frame and the guard take, so no
	// frame that is on time is taken for one of the next slot.
	earlyBy = 800 * time.Microsecond
	// overdueAt counts floods from the last one heard.
	overdueAt = 3
)

// beaconPace learns how far apart floods are, to tell when they are overdue.
// With the zero value, as on the gateway, none ever is.
type beaconPace struct {
	last slotclock.ASN
	// gaps are the slots between the last few beacons, the latest first. The
	// least of them is taken for a round.
	gaps [4]slotclock.ASN
}

func (p *beaconPace) heard(asn slotclock.ASN) {
	if asn > p.last {
		copy(p.gaps[1:], p.gaps[:])
		p.last, p.gaps[0] = asn, asn-p.last
	}
}

// flood numbers the flood nearest to a slot, from the last one heard.
func (p *beaconPace) flood(asn slotclock.ASN) slotclock.ASN {
	round := slices.Min(p.gaps[:])
	if round == 0 || asn < p.last {
		return 0
	}
	return (asn - p.last + round/2) / round
}

func (p *beaconPace) overdue(asn slotclock.ASN) bool { return p.flood(asn) >= overdueAt }

// listensEarly holds for every other overdue flood. A node that begins a step
// early ends the one before it early too, which can cut off a long beacon that
// is on time.
func (p *beaconPace) listensEarly(asn slotclock.ASN) bool {
	return p.overdue(asn) && (p.flood(asn)-overdueAt)%2 == 0
}
