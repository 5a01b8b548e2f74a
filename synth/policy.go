package synth

// PolicyFormat is the version of the policy file that this package writes.
const PolicyFormat = 1

// Policy says who may talk in each slot of a cycle. Its JSON form is the
// policy file.
type Policy struct {
	Format int   `json:"format"`
	Slots  Slots `json:"slots"`
	// Flows are in priority order.
	Flows    []PlannedFlow `json:"flows"`
	Reserved []Reserved    `json:"reserved"`
	// Entries are in slot order.
	Entries []Entry `json:"entries"`
}

// PlannedFlow is a flow with its route and what the policy promises it.
type PlannedFlow struct {
	Name     string   `json:"name"`
	Path     []string `json:"path"`
	Period   Slots    `json:"period_slots"`
	Phase    Slots    `json:"phase_slots"`
	Deadline Slots    `json:"deadline_slots"`
	// Bound is the least chance of delivery, over all instances, while every
	// link is at or above its floor.
	Bound float64 `json:"reliability_bound"`
	// Response is the longest time from a release to the end of that
	// instance's last slot.
	Response Slots `json:"response_slots"`
	Control  bool  `json:"control,omitempty"`
}

// Reserved is a slot that the mesh keeps for itself. It has no entries.
type Reserved struct {
	Slot Slots  `json:"slot"`
	Kind string `json:"kind"`
}

// Entry gives one coordinator one slot on one channel offset. The radio uses
// Channels[(ASN + Offset) mod len(Channels)].
type Entry struct {
	Slot        Slots  `json:"slot"`
	Offset      int    `json:"offset"`
	Coordinator string `json:"coordinator"`
	// Service is the service list. The coordinator serves the first hop in it
	// that has not yet succeeded.
	Service []Service `json:"service"`
}

// Service names one hop of one instance. Instance k is released at
// phase + k x period, and hop h runs from Path[h] to Path[h+1].
type Service struct {
	Flow     string `json:"flow"`
	Instance int    `json:"instance"`
	Hop      int    `json:"hop"`
}
