package record

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// Stamp is the low 16 bits of an ASN.
type Stamp uint16

// stampLead is how far a node's slot may be ahead of the reader's.
const stampLead = 1024

// Before returns the last slot with this stamp, up to a little after now.
func (s Stamp) Before(now slotclock.ASN) slotclock.ASN {
	now += stampLead
	return now - min(now, slotclock.ASN(Stamp(now)-s))
}

// MaxNotice is the most data in an alarm or a message.
const MaxNotice = 32

// Notice is an alarm or a message. About numbers it among its origin's.
type Notice struct {
	_    struct{} `cbor:",toarray"`
	At   Stamp
	Data []byte
}

// Join passes on a request that the origin heard in a join slot and cannot
// check. About is the low 16 bits of the node's EUI-64.
type Join struct {
	_         struct{} `cbor:",toarray"`
	At        Stamp
	Node      frame.EUI64
	Challenge uint64
	MIC       uint32
}

// Status says that the origin was alive in a slot, and what it held. About counts
// the slots in which it was to answer and its host was late. It wraps.
type Status struct {
	_              struct{} `cbor:",toarray"`
	At             Stamp
	Active, Staged frame.Version
	// Whole is the later of the two that is no excerpt, or zero.
	Whole frame.Version
	// KeyIndex is that of its newest network key.
	KeyIndex uint8
	// Lapses counts the times that it had to stop for want of a beacon. It wraps.
	Lapses uint8
	// Rejected counts the frames that failed their security check.
	Rejected uint32
}

// SizedStatus takes the place of a Status from a node of protocol 2 whose memory is limited.
type SizedStatus struct {
	_      struct{} `cbor:",toarray"`
	Status Status
	// Memory is the bytes that it has for policies.
	Memory uint32
}

// MaxOutcomes is the most outcomes in one LinkLog.
const MaxOutcomes = 30

// LinkLog is a stretch of the exchanges that the origin coordinated with the
// neighbour About, in order, so that no run of losses is cut or blurred.
type LinkLog struct {
	_ struct{} `cbor:",toarray"`
	// First numbers the first exchange, so that repeats and gaps show.
	First uint16
	// At is the slot of the last exchange.
	At Stamp
	// RSSI is the strength of the neighbour's last reply, or 0 if none came.
	RSSI int8
	// Outcomes holds one burst.Outcome a byte.
	Outcomes []byte
}

// Receipt counts what the flow About delivered to the origin, over the
// instances from First to Last.
type Receipt struct {
	_           struct{} `cbor:",toarray"`
	First, Last policy.Instance
	Delivered   int64
	// Recent has bit i set if instance Last-i arrived.
	Recent uint32
}

// Neighbour counts the hellos of the node About that the origin has heard, out
// of those that it listened for. Both counts wrap.
type Neighbour struct {
	_         struct{} `cbor:",toarray"`
	Heard, Of uint8
}

// Extend moves Last on, if k is later.
func (r *Receipt) Extend(k policy.Instance) {
	if k > r.Last {
		r.Last, r.Recent = k, r.Recent<<min(k-r.Last, 32)
	}
}

// Arrived reports whether an instance arrived, and whether the receipt says.
func (r Receipt) Arrived(k policy.Instance) (arrived, known bool) {
	known = k >= r.First && k <= r.Last && r.Last-k < 32
	return known && r.Recent>>(r.Last-k)&1 == 1, known
}
