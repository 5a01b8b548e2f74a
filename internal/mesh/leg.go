package mesh

import (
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
	flow *share.Visit
	// hop is its number on the whole path.
	hop                int
	peer               frame.Addr
	sends, coordinates bool
	// uplink is set when the coordinator is nearer the gateway than the
	// responder, so that records ride on the reply.
	uplink bool
	// held is the packet at this node's place on the path.
	held *holding
	// done is the last instance for which the coordinator got a reply.
	done policy.Instance
	// unasked counts the instances, up to awaited, that the responder has waited
	// for since it last heard this coordinator.
	awaited policy.Instance
	unasked int
}

// RideWithin is the longest period, in paced seconds or rounds, of a flow that a node's
// records wait for. The gateway gives a node up after four times that without a word.
const RideWithin = 3 * StatusEvery / 2

// missingAfter is the count of unasked instances, the last just begun, at which
// a responder takes its coordinator to be missing.
const missingAfter = 3

func (l *leg) await(k policy.Instance) {
	if k != l.awaited {
		l.awaited = k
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

type holding struct {
	instance policy.Instance
	// data has the capacity of the flow's payload.
	data []byte
}
