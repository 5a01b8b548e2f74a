package telemetry

// Delivery says what became of a value that was sent on a flow.
type Delivery struct {
	Flow    string  `json:"flow"`
	Outcome Outcome `json:"outcome"`
	// Instance is the one that carried it, if any did.
	Instance uint64 `json:"instance,omitempty"`
	// Error says why it was refused.
	Error string `json:"error,omitempty"`
	// Sent is nil unless it went out.
	Sent *Sent `json:"sent,omitempty"`
}

// Sent is a value as it went out.
type Sent struct {
	Payload []byte `json:"payload"`
	// Values and Units are what the flow's declared fields make of Payload.
	Values map[string]float64 `json:"values,omitempty"`
	Units  map[string]string  `json:"units,omitempty"`
}

// Outcome says what became of a value.
type Outcome string

// The outcomes.
const (
	// Arrived and Lost are the receiving node's word.
	Arrived Outcome = "delivered"
	Lost    Outcome = "lost"
	// Unconfirmed went out, and no word of it came in time.
	Unconfirmed Outcome = "sent"
	// Superseded, Expired and Refused never went out, and never will.
	Superseded Outcome = "superseded"
	Expired    Outcome = "expired"
	Refused    Outcome = "refused"
)
