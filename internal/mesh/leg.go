package mesh

import (
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
)

// leg is a hop with this node at one end.
type leg struct {
	flow               *share.Visit
	id                 policy.HopID
	peer               frame.Addr
	sends, coordinates bool
	// uplink is set when records ride on the reply.
	uplink bool
	// held is the packet at this node's place on the path.
	held *holding
	// bundle, if other hops ride with this one, has them all in order. size is the most data in an exchange.
	bundle []*leg
	size   int
	// done is the last trip in which the coordinator got a reply, and behind the last in which the hop went to the back.
	done, behind trip
	patience     int
	// unasked counts the trips, up to awaited, that the responder has waited
	// for since it last heard this coordinator.
	awaited trip
	unasked int
}

// trip is the slot in which one began.
type trip int64

// noTrip is earlier than any.
const noTrip trip = math.MinInt64

// tripAt returns the trip that is under way, and whether an instance takes it.
func (l *leg) tripAt(asn slotclock.ASN) (_ trip, taken bool) {
	_, taken = l.flow.Serves(asn)
	for i := 0; i < len(l.bundle) && !taken; i++ {
		_, taken = l.bundle[i].flow.Serves(asn)
	}
	return trip(l.flow.TripAt(asn)), taken
}

// RideWithin is the longest period, in paced seconds or rounds, of a flow that a node's
// records wait for. The gateway gives a node up after four times that without a word.
const RideWithin = 3 * StatusEvery / 2

// missingAfter is the count of unasked trips, the last just begun, at which
// a responder takes its coordinator to be missing.
const missingAfter = 3

func (l *leg) await(now trip) {
	if now != l.awaited {
		l.awaited = now
		l.unasked++
	}
}

func (t *Table) asked(by frame.Addr) {
	for _, l := range t.legs {
		if l.peer == by {
			l.unasked = 0
		}
	}
}

// missingCoordinators reports whether some coordinator no longer comes, and whether that
// leaves the node with no exchange on which to piggyback its records in good time.
func (f *FieldNode) missingCoordinators() (some, noRide bool) {
	t, rarest := f.table, never
	if t.whole == nil {
		rarest = slotclock.ASN(t.Pace) * RideWithin * max(f.slots(time.Second), slotclock.ASN(t.Layout.Round()))
	}
	missing := func(l *leg) bool { return l.unasked >= missingAfter }
	return slices.ContainsFunc(t.legs, missing), !slices.ContainsFunc(t.legs, func(ride *leg) bool {
		return ride.uplink && !ride.coordinates && slotclock.ASN(ride.flow.Period) <= rarest && record.FitsBeside(int(ride.flow.Payload)) &&
			!slices.ContainsFunc(t.legs, func(l *leg) bool { return l.peer == ride.peer && missing(l) })
	})
}
