package node

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
)

// shortestSlot returns the shortest slot that a field node on the line can keep to.
func shortestSlot(l timing.Line) time.Duration {
	l.Nodes = timing.LinuxHost
	return l.ShortestSlot(0)
}

// follower is a field node that notes the network's slot, and stays out of a
// network whose slot is too short: it would be given routes that it cannot serve.
type follower struct {
	*mesh.FieldNode
	pan frame.PAN
	// slot is the network's, once one has been heard.
	slot, shortest time.Duration
	// refused is the slot of the last beacon, if that was too short.
	refused time.Duration
	// heardAt is the step of the last beacon that it followed, or 0.
	heardAt mesh.Step
}

// Receive implements mesh.Machine.
func (f *follower) Receive(rx mesh.Reception) mesh.Response {
	if f.Addr() == frame.Unassigned && f.refuses(rx.Frame) {
		return mesh.Response{}
	}
	response := f.FieldNode.Receive(rx)
	if sync := response.Sync; sync.Slot != 0 {
		f.heardAt, f.refused = sync.Step, 0
		if sync.Fresh {
			f.slot = sync.Slot
		}
	}
	return response
}

func (f *follower) refuses(psdu []byte) bool {
	h, msg, err := frame.Peek(psdu)
	if err != nil || h.PAN != f.pan || h.Kind != frame.KindBeacon {
		return false
	}
	b, err := frame.ParseBeacon(msg)
	if err != nil || b.Slot >= f.shortest {
		return false
	}
	f.refused = b.Slot
	return true
}
