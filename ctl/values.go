package ctl

import "github.com/recorp-net/recorp/internal/telemetry"

// These name the types and values of the answers' fields.
type (
	// Phase says what the mesh is busy with.
	Phase = telemetry.Phase
	// FlowState says whether the active policy carries a flow.
	FlowState = telemetry.FlowState
	// NodeState says whether a node is part of the mesh.
	NodeState = telemetry.NodeState
	// LinkState says whether a link keeps to its floor.
	LinkState = telemetry.LinkState
	// ChannelCount is a link's record on one channel.
	ChannelCount = telemetry.ChannelCount
	// Timing is the slot loop's recent record.
	Timing = telemetry.Timing
	// DeliveryOutcome says what became of a value.
	DeliveryOutcome = telemetry.Outcome
	// Sent is a value as it went out.
	Sent = telemetry.Sent
	// EventType says what happened.
	EventType = telemetry.EventType
	// EventBody is the part of an Event that EventLog.Add takes.
	EventBody = telemetry.Event
)

// The phases of a mesh.
const (
	PhaseForming = telemetry.Forming
	PhaseRunning = telemetry.Running
)

// The states of a flow.
const (
	FlowWaiting   = telemetry.FlowWaiting
	FlowRunning   = telemetry.FlowRunning
	FlowSuspended = telemetry.FlowSuspended
)

// The states of a node.
const (
	NodeGateway  = telemetry.NodeGateway
	NodeAbsent   = telemetry.NodeAbsent
	NodeJoined   = telemetry.NodeJoined
	NodeLost     = telemetry.NodeLost
	NodeStranger = telemetry.NodeStranger
)

// The states of a link.
const (
	LinkOK       = telemetry.LinkOK
	LinkViolated = telemetry.LinkViolated
	LinkUnknown  = telemetry.LinkUnknown
)

// The outcomes of a value.
const (
	ValueDelivered  = telemetry.Arrived
	ValueLost       = telemetry.Lost
	ValueSent       = telemetry.Unconfirmed
	ValueSuperseded = telemetry.Superseded
	ValueExpired    = telemetry.Expired
	ValueRefused    = telemetry.Refused
)

// The types of event.
const (
	EventResumed            = telemetry.Resumed
	EventReplanned          = telemetry.Replanned
	EventPolicyActive       = telemetry.PolicyActive
	EventPlanFailed         = telemetry.PlanFailed
	EventLinkViolated       = telemetry.LinkViolation
	EventLinkRecovered      = telemetry.LinkRecovery
	EventFloorLowered       = telemetry.FloorLowered
	EventNodeJoined         = telemetry.NodeJoin
	EventNodeLost           = telemetry.NodeLoss
	EventNodeLeft           = telemetry.NodeLeft
	EventNodeRemoved        = telemetry.NodeRemoved
	EventStranger           = telemetry.Stranger
	EventKeyReplaced        = telemetry.KeyReplaced
	EventFlowSuspended      = telemetry.FlowSuspension
	EventFlowRestored       = telemetry.FlowRestoration
	EventGuaranteeWithdrawn = telemetry.GuaranteeWithdrawn
	EventGuaranteeRestored  = telemetry.GuaranteeRestored
	EventMarginLost         = telemetry.MarginLost
	EventMarginRestored     = telemetry.MarginRestored
	EventChannelBlacklisted = telemetry.ChannelBarred
	EventChannelRetried     = telemetry.ChannelRetried
	EventAlarm              = telemetry.Alarm
	EventMessage            = telemetry.Message
	EventReloaded           = telemetry.Reloaded
	EventReloadFailed       = telemetry.ReloadFailed
	EventWarning            = telemetry.Warning
	EventWarningCleared     = telemetry.WarningCleared
	EventRadioLost          = telemetry.RadioLost
	EventRadioReady         = telemetry.RadioReady
)
