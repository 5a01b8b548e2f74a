package synth

import "slices"

// The versions of the policy file.
const (
	// PolicyFormat is that of a policy of one cycle, which every period divides.
	PolicyFormat = 1
	// LayeredFormat is that of a policy with Layers, or with a flow that has a Trip or Bundles.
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
	// BackupEntries are those of the flows' backups, in slot order. One with the slot
	// and coordinator of an entry continues that entry's list.
	BackupEntries []Entry `json:"backup_entries,omitempty"`
	// Layers are longer cycles for slower flows, shortest first. Each is a multiple
	// of the one before, and its entries lie in what the shorter ones leave free.
	Layers []Layer `json:"layers,omitempty"`
	// Nodes is filled in with the control slots. Verify does not check it.
	Nodes []PlannedNode `json:"nodes,omitempty"`
}

// Layer is a cycle and its entries, in slot order.
type Layer struct {
	Slots         Slots   `json:"slots"`
	Entries       []Entry `json:"entries"`
	BackupEntries []Entry `json:"backup_entries,omitempty"`
}

// AllLayers returns the policy's own cycle as layer 0, and then its Layers.
func (p *Policy) AllLayers() []Layer {
	return append([]Layer{{p.Slots, p.Entries, p.BackupEntries}}, p.Layers...)
}

func (p *Policy) setLayers(all []Layer) {
	if p.Slots, p.Entries, p.BackupEntries, p.Layers = all[0].Slots, all[0].Entries, all[0].BackupEntries, nil; len(all) > 1 {
		p.Layers = all[1:]
	}
}

// Bundled reports whether any flows share an exchange, backups aside.
func (p *Policy) Bundled() bool {
	return slices.ContainsFunc(p.Flows, func(f PlannedFlow) bool { return f.Bundles != nil && f.BackupOf == "" })
}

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
	// Bundles, if any hop shares its exchange, has a number for each hop. Hops with
	// the same number above 0 are one bundle, which lists name by any one of them.
	Bundles []int `json:"bundles,omitempty"`
	// Patience has, for each hop, the run of losses with its peer from which a loss
	// sends it to the back of its lists. Protect sets it, and all that follows.
	Patience []int   `json:"patience,omitempty"`
	Backup   *Backup `json:"backup,omitempty"`
	// SurvivingBound holds after the loss of any one link or relay. It is 0 if there
	// are SinglePoints of failure.
	SurvivingBound float64 `json:"surviving_bound,omitempty"`
	SinglePoints   []Part  `json:"single_points_of_failure,omitempty"`
	// BackupOf, in a Flat policy, names the flow that this is the backup of.
	BackupOf string `json:"-"`
}

// Bundle is the number of a hop's bundle, or 0 if it has its exchange to itself.
func (f PlannedFlow) Bundle(hop int) int {
	if hop >= len(f.Bundles) {
		return 0
	}
	return f.Bundles[hop]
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
