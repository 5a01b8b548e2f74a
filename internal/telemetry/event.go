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
	// Detail is a sentence for people.
	Detail string `json:"detail,omitempty"`
}

// EventType is the last token of an event's subject.
type EventType string

// The types of event.
const (
	PolicyActive  EventType = "policy_active"
	PlanFailed    EventType = "plan_failed"
	LinkViolation EventType = "link_violated"
	LinkRecovery  EventType = "link_recovered"
	NodeJoin      EventType = "node_joined"
	RadioLost     EventType = "radio_lost"
	RadioReady    EventType = "radio_ready"
)
