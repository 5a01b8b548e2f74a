package policy

import "github.com/recorp-net/recorp/slotclock"

// Trip says when a flow's runs recur. Trip j starts at Phase + j x Period, and
// an instance takes the first that starts at or after its release.
type Trip struct{ Cycle, Period, Phase int32 }

// Trips returns the flow's Trip, or what a zero one stands for in a policy with the given cycle.
func (f *Flow) Trips(cycle int32) Trip {
	if f.Trip == (Trip{}) {
		return Trip{cycle, f.Period, f.Phase}
	}
	return f.Trip
}

// Start returns where a trip of the cycle starts.
func (t Trip) Start(trip int) int { return int(t.Phase) + trip*int(t.Period) }

// TripAt returns the slot in which the trip that is under way began. That may be before slot 0.
func (f *Flow) TripAt(asn slotclock.ASN) int64 {
	t := f.Trips(0)
	return int64(asn) - (int64(asn)+int64(t.Period-t.Phase))%int64(t.Period)
}

// Serves returns the instance that the flow's runs serve in a slot. It reports
// false in a trip that no instance takes.
func (f *Flow) Serves(asn slotclock.ASN) (Instance, bool) {
	if f.Trip.Period == 0 {
		return f.InstanceAt(asn), true
	}
	start := f.TripAt(asn)
	if start < int64(f.Phase) {
		return 0, false
	}
	k := f.InstanceAt(slotclock.ASN(start))
	return k, start-int64(f.Release(k)) < int64(f.Trip.Period)
}
