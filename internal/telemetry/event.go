package telemetry

import "github.com/recorp-net/recorp/slotclock"

// Event is something that an operator may want to know of.
type Event struct {
	ASN  slotclock.ASN `json:"-"`
	Type EventType     `json:"type"`
	Node string        `json:"node,omitempty"`
	Flow string        `json:"flow,omitempty"`
	// A and B name a link; A is its coordinator.
	A             string `json:"a,omitempty"`
	B             string `json:"b,omitempty"`
	PolicyVersion uint32 `json:"policy_version,omitempty"`
	Channel       int    `json:"channel,omitempty"`
	// Payload and LatencyMS are an alarm's or a message's.
	Payload   []byte  `json:"payload,omitempty"`
	LatencyMS float64 `json:"latency_ms,omitempty"`
	// Detail is a sentence for people.
	Detail string `json:"detail,omitempty"`
}

// EventType is the last token of an event's subject.
type EventType string

// The types of event.
const (
	PolicyActive       EventType = "policy_active"
	Resumed            EventType = "resumed"
	Replanned          EventType = "replanned"
	PlanFailed         EventType = "plan_failed"
	LinkViolation      EventType = "link_violated"
	LinkRecovery       EventType = "link_recovered"
	FloorLowered       EventType = "floor_lowered"
	NodeJoin           EventType = "node_joined"
	NodeLoss           EventType = "node_lost"
	NodeLeft           EventType = "node_left"
	NodeRemoved        EventType = "node_removed"
	Stranger           EventType = "stranger"
	KeyReplaced        EventType = "key_replaced"
	FlowSuspension     EventType = "flow_suspended"
	FlowRestoration    EventType = "flow_restored"
	GuaranteeWithdrawn EventType = "guarantee_withdrawn"
	GuaranteeRestored  EventType = "guarantee_restored"
	MarginLost         EventType = "margin_lost"
	MarginRestored     EventType = "margin_restored"
	ChannelBarred      EventType = "channel_blacklisted"
	ChannelRetried     EventType = "channel_retried"
	Alarm              EventType = "alarm"
	Message            EventType = "message"
	Reloaded           EventType = "reloaded"
	ReloadFailed       EventType = "reload_failed"
	Warning            EventType = "warning"
	WarningCleared     EventType = "warning_cleared"
	RadioLost          EventType = "radio_lost"
	RadioReady         EventType = "radio_ready"
)
