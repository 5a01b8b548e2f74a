package synth

// The versions of the policy file.
const (
	// PolicyFormat is that of a policy of one cycle, which every period divides.
	PolicyFormat = 1
	// LayeredFormat is that of a policy with Layers, or with a flow that has a Trip.
	LayeredFormat = 2
)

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
	// Layers are longer cycles for slower flows, shortest first. Each is a multiple
	// of the one before, and its entries lie in what the shorter ones leave free.
	Layers []Layer `json:"layers,omitempty"`
	// Nodes is filled in with the control slots. Verify does not check it.
	Nodes []PlannedNode `json:"nodes,omitempty"`
}

// Layer is a cycle and its entries, in slot order.
type Layer struct {
	Slots   Slots   `json:"slots"`
	Entries []Entry `json:"entries"`
}

// AllLayers returns the policy's own cycle as layer 0, and then its Layers.
func (p *Policy) AllLayers() []Layer { return append([]Layer{{p.Slots, p.Entries}}, p.Layers...) }

// Trip says when a flow's slots recur. Trip j starts at Phase + j x Period, and
// each instance takes the first trip that starts at or after its release. A trip
// that no instance takes is left out on the air.
type Trip struct {
	// Layer is a place in AllLayers. Period divides that layer's cycle.
	Layer  int   `json:"layer"`
	Period Slots `json:"period_slots"`
	Phase  Slots `json:"phase_slots"`
}

// PlannedNode is what a policy with control slots means for a node.
type PlannedNode struct {
	Name string `json:"name"`
	// DutyCycle is the share of slots in which its radio may be on.
	DutyCycle float64 `json:"duty_cycle"`
	// Alarm is the time within which a lone alarm of the node's reaches the
	// gateway with a chance of 99%, or 0 if the policy promises none.
	Alarm Slots `json:"alarm_slots,omitempty"`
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
	// Trip is zero for a flow of layer 0 whose trips are its own releases.
	Trip Trip `json:"trip,omitzero"`
}

// Trips returns the flow's Trip, or what a zero one stands for.
func (f PlannedFlow) Trips() Trip {
	if f.Trip == (Trip{}) {
		return Trip{Period: f.Period, Phase: f.Phase}
	}
	return f.Trip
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
// phase + k x period, and hop h runs from Path[h] to Path[h+1]. For a flow with
// a Trip, Instance numbers the trips of its layer's cycle.
type Service struct {
	Flow     string `json:"flow"`
	Instance int    `json:"instance"`
	Hop      int    `json:"hop"`
}
