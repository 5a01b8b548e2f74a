package policy

import (
	"testing"

	"github.com/recorp-net/recorp/slotclock"
)

// countTrips gives the instance of each slot in a trip that is taken, by trying one trip after another.
func countTrips(f *Flow, slots slotclock.ASN) map[int]Instance {
	served := map[int]Instance{}
	for k, j := Instance(0), 0; f.Release(k) < slots; k++ {
		for f.Trip.Start(j) < int(f.Release(k)) {
			j++
		}
		for slot := f.Trip.Start(j); slot < f.Trip.Start(j+1); slot++ {
			served[slot] = k
		}
	}
	return served
}

func TestEachInstanceTakesTheFirstTripFromItsRelease(t *testing.T) {
	const slots = 300
	for _, trip := range []Trip{{12, 4, 0}, {12, 4, 3}, {7, 7, 2}, {1, 1, 0}} {
		for period := trip.Period; period < 4*trip.Period+3; period++ {
			for phase := range period {
				f := Flow{Period: period, Phase: phase, Trip: trip}
				want := countTrips(&f, slots)
				for slot := range slots {
					k, taken := f.Serves(slotclock.ASN(slot))
					if wanted, ok := want[slot]; taken != ok || ok && k != wanted {
						t.Fatalf("%+v serves %d, %t in slot %d; want %d, %t", f, k, taken, slot, wanted, ok)
					}
				}
			}
		}
	}
}

func TestAFlowWithNoTripsServesItsLastRelease(t *testing.T) {
	f := Flow{Period: 10, Phase: 3}
	for asn, want := range map[slotclock.ASN]Instance{0: -1, 2: -1, 3: 0, 12: 0, 13: 1} {
		if k, taken := f.Serves(asn); k != want || !taken {
			t.Errorf("slot %d serves %d, %t; want %d", asn, k, taken, want)
		}
	}
}
