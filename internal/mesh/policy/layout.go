package policy

import "github.com/recorp-net/recorp/slotclock"

// leaseRounds is how many floods in a row a node may miss and still transmit.
// briefRounds takes its place while the node holds the share of a coming policy.
const leaseRounds, briefRounds = 8, 3

const (
	// MaxStride is the most slots from one control slot to the next.
	MaxStride = 15
	// MaxFloodSpan is the most that a flood can stretch over.
	MaxFloodSpan = 127
)

// Layout places the control slots. A cycle is cut into rounds of nearly equal
// length, and each round ends with a flood, the join slots and any contention slots.
type Layout struct {
	_                     struct{} `cbor:",toarray"`
	Cycle, Rounds         int32
	FloodSlots, JoinSlots uint8
	ContentionSlots       uint8
	// Stride, if above 1, is the distance from each control slot of a round to the
	// next. Entries may lie between them. Protocol 1 has none.
	Stride uint8 `cbor:"-"`
}

// Control is the number of control slots in a round.
func (l Layout) Control() int { return int(l.FloodSlots) + int(l.JoinSlots) + int(l.ContentionSlots) }

// Apart is the distance from one control slot to the next.
func (l Layout) Apart() int { return max(int(l.Stride), 1) }

// Span is the slots from a round's first control slot to its end.
func (l Layout) Span() int { return (l.Control()-1)*l.Apart() + 1 }

// Round is the length of the longest round in slots.
func (l Layout) Round() int { return int((l.Cycle + l.Rounds - 1) / l.Rounds) }

// Lease is how many slots a node may transmit for after the last flood it heard.
// A switch is announced at least this far ahead.
func (l Layout) Lease() int { return leaseRounds*l.Round() + l.Span() }

// BriefLease is the Lease of a node that holds the share of a coming policy, until it hears of the switch.
func (l Layout) BriefLease() int { return briefRounds*l.Round() + l.Span() }

// RoundOf numbers the round that asn lies in, from ASN 0.
func (l Layout) RoundOf(asn slotclock.ASN) uint64 {
	return ((uint64(asn)+1)*uint64(l.Rounds) - 1) / uint64(l.Cycle)
}

// Window returns the first control slot of the round that asn lies in.
func (l Layout) Window(asn slotclock.ASN) slotclock.ASN { return l.WindowOf(l.RoundOf(asn)) }

// WindowOf returns a round's first control slot.
func (l Layout) WindowOf(round uint64) slotclock.ASN {
	return slotclock.ASN((round+1)*uint64(l.Cycle)/uint64(l.Rounds)) - slotclock.ASN(l.Span())
}

// Place numbers a control slot within its round, from 0. It is -1 for any other slot.
func (l Layout) Place(asn slotclock.ASN) int {
	if window := l.Window(asn); asn >= window && int(asn-window)%l.Apart() == 0 {
		return int(asn-window) / l.Apart()
	}
	return -1
}

// NextControl returns the first control slot from asn on.
func (l Layout) NextControl(asn slotclock.ASN) slotclock.ASN {
	window, apart := l.Window(asn), slotclock.ASN(l.Apart())
	return window + (max(asn, window)-window+apart-1)/apart*apart
}

// SwitchSlot returns the first slot from asn on that lies between the control slots of
// two rounds, in both layouts. If those hardly leave one, the old layout's will do.
func SwitchSlot(old, next Layout, asn slotclock.ASN) slotclock.ASN {
	for slot := asn; slot < asn+slotclock.ASN(old.Lease()); slot++ {
		if slot < old.Window(slot) && slot < next.Window(slot) {
			return slot
		}
	}
	if asn >= old.Window(asn) {
		return old.Window(asn) + slotclock.ASN(old.Span())
	}
	return asn
}

// LastFlood returns the latest round whose flood has begun by a slot, or 0.
func (l Layout) LastFlood(asn slotclock.ASN) uint64 {
	round := l.RoundOf(asn)
	if round > 0 && asn < l.WindowOf(round) {
		round--
	}
	return round
}

// Valid reports whether the control slots fit in every round, and a beacon can describe them.
func (l Layout) Valid() bool {
	return l.Cycle > 0 && l.Cycle <= maxCycle && l.Rounds > 0 && l.FloodSlots > 0 && int(l.FloodSlots)*l.Apart() <= MaxFloodSpan &&
		l.Span() <= int(l.Cycle/l.Rounds) && l.Lease() < 1<<15 && l.Stride <= MaxStride && (l.Stride <= 1 || l.JoinSlots == 1)
}
