package policy

import "github.com/recorp-net/recorp/slotclock"

// leaseRounds is how many floods in a row a node may miss and still transmit.
const leaseRounds = 8

// Layout places the control slots. A cycle is cut into rounds of nearly equal
// length, and each round ends with a flood, the join slots and any contention slots.
type Layout struct {
	_                     struct{} `cbor:",toarray"`
	Cycle, Rounds         int32
	FloodSlots, JoinSlots uint8
	ContentionSlots       uint8
}

// Control is the number of control slots in a round.
func (l Layout) Control() int { return int(l.FloodSlots) + int(l.JoinSlots) + int(l.ContentionSlots) }

// Round is the length of the longest round in slots.
func (l Layout) Round() int { return int((l.Cycle + l.Rounds - 1) / l.Rounds) }

// Lease is how many slots a node may transmit for after the last flood it heard.
// A switch is announced at least this far ahead.
func (l Layout) Lease() int { return leaseRounds*l.Round() + l.Control() }

// RoundOf numbers the round that asn lies in, from ASN 0.
func (l Layout) RoundOf(asn slotclock.ASN) uint64 {
	return ((uint64(asn)+1)*uint64(l.Rounds) - 1) / uint64(l.Cycle)
}

// Window returns the first control slot of the round that asn lies in.
func (l Layout) Window(asn slotclock.ASN) slotclock.ASN {
	return slotclock.ASN((l.RoundOf(asn)+1)*uint64(l.Cycle)/uint64(l.Rounds)) - slotclock.ASN(l.Control())
}

func (l Layout) valid() bool {
	return l.Cycle > 0 && l.Cycle <= maxCycle && l.Rounds > 0 && l.FloodSlots > 0 && l.FloodSlots < 128 &&
		l.Control() <= int(l.Cycle/l.Rounds) && l.Lease() < 1<<15
}
