package policy

import "github.com/recorp-net/recorp/internal/mesh/frame"

// Hop is what protocol 2 says of a hop beside its runs.
type Hop struct {
	// Patience is the run of losses with the peer from which a loss sends the hop to the back, or 0 for none.
	Patience int32
	// Rides is set for a hop that has no runs, and shares the exchanges of Lead.
	Rides bool
	Lead  HopID
}

// HopID names a hop of a flow or of its backup, as a request does.
type HopID struct {
	Flow frame.FlowID
	// Hop is its number on the whole path, plus BackupHop on a backup's.
	Hop uint8
}

// BackupHop marks the number of a backup's hop.
const BackupHop = MaxHops

// HopID names the hop with a number on the whole path.
func (f *Flow) HopID(hop int) HopID {
	if f.Backup {
		hop += BackupHop
	}
	return HopID{f.ID, uint8(hop)}
}

// Compare orders hops by flow, and then by number.
func (id HopID) Compare(other HopID) int {
	return (int(id.Flow)-int(other.Flow))<<8 + int(id.Hop) - int(other.Hop)
}

// Hop returns one of Hops, or what none stands for.
func (f *Flow) Hop(hop int) Hop {
	if f.Hops == nil {
		return Hop{}
	}
	return f.Hops[hop]
}
