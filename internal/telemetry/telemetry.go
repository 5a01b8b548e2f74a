// Package telemetry defines what the gateway tells the outside: the bodies that
// NATS, the control socket and the simulator share. It knows nothing of how
// they travel.
package telemetry

import (
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Sample is the outcome of one instance of a flow that ends at the gateway.
type Sample struct {
	// ASN is the slot in which the sample arrived or was given up.
	ASN  slotclock.ASN `json:"-"`
	Flow string        `json:"flow"`
	// Instance counts releases: instance k is released at ASN phase + k x period.
	Instance uint64  `json:"instance"`
	Lost     bool    `json:"lost"`
	Quality  Quality `json:"quality"`
	Payload  []byte  `json:"payload,omitempty"`
	// Values and Units are by the names of the flow's fields. Values are finite,
	// and Units is shared between samples.
	Values map[string]float64 `json:"values,omitempty"`
	Units  map[string]string  `json:"units,omitempty"`
	// LatencyMS runs from the release to the end of the slot of arrival.
	LatencyMS float64 `json:"latency_ms,omitempty"`
}

// Quality says whether a sample can be relied on.
type Quality string

// The qualities of a sample.
const (
	// QualityGood arrived with a payload, and has a value for every declared field.
	QualityGood Quality = "good"
	// QualityStale arrived without that: it was empty or short, or held a number that is not finite.
	QualityStale Quality = "stale"
	QualityLost  Quality = "lost"
)

// Flow is a declared flow's promise and record.
type Flow struct {
	Name string `json:"name"`
	From string `json:"from"`
	To   string `json:"to"`
	// Path is empty while no policy carries the flow.
	Path  []string  `json:"path"`
	State FlowState `json:"state"`
	// Guaranteed says whether the bound holds now. If not, Reason says why.
	Guaranteed  bool    `json:"guaranteed"`
	Reason      string  `json:"reason,omitempty"`
	PeriodMS    float64 `json:"period_ms"`
	DeadlineMS  float64 `json:"deadline_ms"`
	ResponseMS  float64 `json:"response_ms"`
	Reliability float64 `json:"reliability"`
	Bound       float64 `json:"reliability_bound"`
	// PhaseMS is the phase in force, which the planner may have chosen.
	PhaseMS float64 `json:"phase_ms"`
	// Bundled says that its samples share some exchange with others.
	Bundled bool `json:"bundled"`
	// BackupPath is the route of each sample's second copy, if there is one.
	BackupPath []string `json:"backup_path,omitempty"`
	// SurvivingBound holds after the loss of any one more link or relay. It is 0 if the
	// flow is not carried, or has SinglePoints of failure as things stand.
	SurvivingBound float64      `json:"surviving_bound"`
	SinglePoints   []synth.Part `json:"single_points_of_failure,omitempty"`
	// Released counts the instances whose outcome the gateway knows.
	Released  uint64 `json:"released"`
	Delivered uint64 `json:"delivered"`
}

// FlowState says whether the active policy carries a flow.
type FlowState string

// The states of a flow.
const (
	FlowWaiting FlowState = "waiting"
	FlowRunning FlowState = "running"
	// FlowSuspended has lost its route, or given way to flows of higher priority.
	FlowSuspended FlowState = "suspended"
)

// Node is a declared node's place in the mesh.
type Node struct {
	Name   string    `json:"name"`
	EUI64  string    `json:"eui64"`
	State  NodeState `json:"state"`
	Parent string    `json:"parent,omitempty"`
	// Depth is the number of hops to the gateway.
	Depth         int    `json:"depth"`
	PolicyVersion uint32 `json:"policy_version"`
	// DutyCycle is the share of slots in which the policy may have its radio on.
	DutyCycle float64 `json:"duty_cycle"`
	// SilentS is the time since the gateway last heard of the node, in seconds.
	SilentS float64 `json:"silent_s"`
	// AlarmBoundMS is the policy's bound on its alarms' latency, or 0 if it has none.
	AlarmBoundMS float64 `json:"alarm_bound_ms"`
	// Neighbours counts the other members to which it has a link fit for use.
	Neighbours int `json:"neighbours"`
	// Rejected counts the frames that failed its security check.
	Rejected uint32 `json:"frames_rejected"`
	// Protocol is the version that it speaks on the air, or 0 if it has not joined.
	Protocol int `json:"protocol,omitempty"`
	// MemoryUsed is the bytes that its share of the policy takes, and Memory those
	// that it has for that, if they are known.
	MemoryUsed int `json:"memory_used_bytes,omitempty"`
	Memory     int `json:"memory_bytes,omitempty"`
	// MeanCurrentUA and LifeYears are estimates for a battery node under the active
	// policy. The life is that of a full cell.
	MeanCurrentUA float64 `json:"mean_current_ua,omitempty"`
	LifeYears     float64 `json:"life_years,omitempty"`
	// Detail is a sentence on why it is not in the policy.
	Detail string `json:"detail,omitempty"`
}

// NodeState says whether a node is part of the mesh.
type NodeState string

// The states of a node.
const (
	NodeGateway NodeState = "gateway"
	NodeAbsent  NodeState = "absent"
	NodeJoined  NodeState = "joined"
	NodeLost    NodeState = "lost"
	// NodeStranger is not declared. Its name is its EUI-64.
	NodeStranger NodeState = "stranger"
)

// Mesh is the network manager's summary.
type Mesh struct {
	Phase         Phase  `json:"phase"`
	PolicyVersion uint32 `json:"policy_version"`
	CycleSlots    int    `json:"cycle_slots"`
	// Protocol is the version in which the active policy went out. One node of version 1 holds the mesh to that.
	Protocol int `json:"protocol,omitempty"`
	// Nodes and NodesJoined leave out the gateway.
	Nodes               int   `json:"nodes"`
	NodesJoined         int   `json:"nodes_joined"`
	Flows               int   `json:"flows"`
	FlowsRunning        int   `json:"flows_running"`
	FlowsGuaranteed     int   `json:"flows_guaranteed"`
	ChannelsBlacklisted []int `json:"channels_blacklisted"`
	// ControlShare is the share of the gateway's slots that the mesh takes for itself.
	ControlShare  float64 `json:"control_share"`
	LinksViolated int     `json:"links_violated"`
	Released      uint64  `json:"released"`
	Delivered     uint64  `json:"delivered"`
}

// Phase says what the mesh is busy with.
type Phase string

// The phases of a mesh.
const (
	// Forming gives every slot to joining, and carries no flows.
	Forming Phase = "forming"
	Running Phase = "running"
)

// Slots is the slot loop's record.
type Slots struct {
	// Served counts the slots in which the gateway had work and did it on time.
	Served uint64 `json:"slots_served"`
	// Missed counts those in which it had work and was too late.
	Missed uint64 `json:"slots_missed"`
	// SerialGarbage and AirGarbage count frames that were skipped as unreadable.
	SerialGarbage uint64 `json:"serial_garbage"`
	AirGarbage    uint64 `json:"air_garbage"`
	// AirForeign counts frames of other networks, and AirRejected those that were forged or replayed.
	AirForeign  uint64 `json:"air_foreign"`
	AirRejected uint64 `json:"air_rejected"`
	// Overflows counts results that the slot loop dropped because a queue was full.
	Overflows uint64 `json:"queue_overflows"`
	// Timing is set by an agent only.
	Timing Timing `json:"timing,omitzero"`
}

// Timing is the slot loop's record over the last WindowS seconds.
type Timing struct {
	WindowS float64 `json:"window_s"`
	Served  uint64  `json:"slots_served"`
	Missed  uint64  `json:"slots_missed"`
	// These say how late the slot thread woke, in microseconds, rounded up by at most an eighth.
	LateP50  int64 `json:"late_p50_us"`
	LateP99  int64 `json:"late_p99_us"`
	LateP999 int64 `json:"late_p999_us"`
	LateMax  int64 `json:"late_max_us"`
	// Realtime says whether the slot thread has real-time priority now.
	Realtime     bool `json:"realtime"`
	MemoryLocked bool `json:"memory_locked"`
}
