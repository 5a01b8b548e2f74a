package station

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/slotclock"
)

// hostedSlot is the slot from which a responder may be a host, which replies late.
const hostedSlot = 20 * time.Millisecond

// doze has a radio that can do so turn itself off, after a brief action.
func (s *Station) doze(at slotclock.RadioTime) {
	if s.dozer != nil && s.brief {
		s.dozer.OffAt(at)
	}
}

// patience is how long after its frame's time a brief action waits for a frame to begin.
func (s *Station) patience(a mesh.Action) time.Duration {
	late, sending := timing.LateBy, s.line.Tail(len(a.Frame)+frame.FCS)
	if s.beacons.overdue(s.last.ASN()) {
		late += s.earlyBy()
	}
	switch a.Op {
	case mesh.Ask:
		if s.slot >= hostedSlot {
			return s.slot - timing.TxOffset - timing.Guard
		}
		return sending + timing.Turnaround + timing.LateBy
	case mesh.HearCalls, mesh.Greet:
		return (mesh.Backoffs-1)*s.line.Backoff(s.slot) + late
	case mesh.SendFlood, mesh.Call:
		return sending
	default:
		return late
	}
}
