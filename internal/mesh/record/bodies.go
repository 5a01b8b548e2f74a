package record

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// Join passes on a request that the origin heard in a join slot. About is the
// low 16 bits of the node's EUI-64.
type Join struct {
	_    struct{} `cbor:",toarray"`
	Node frame.EUI64
}

// Status says that the origin is alive, and which policies it holds.
type Status struct {
	_ struct{} `cbor:",toarray"`
	// Seq tells a new status from one that was overtaken on the way.
	Seq            uint8
	Active, Staged frame.Version
}

// MaxOutcomes is the most outcomes in one LinkLog.
const MaxOutcomes = 32

// LinkLog is a stretch of the exchanges that the origin coordinated with the
// neighbour About, in order, so that no run of losses is cut or blurred.
type LinkLog struct {
	_ struct{} `cbor:",toarray"`
	// First numbers the first exchange, so that repeats and gaps show.
	First uint16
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
}
