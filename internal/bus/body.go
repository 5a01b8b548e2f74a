package bus

import (
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

// header is the fields that every body has.
type header struct {
	Schema  string        `json:"schema"`
	Network string        `json:"network"`
	Time    time.Time     `json:"time"`
	ASN     slotclock.ASN `json:"asn"`
	// Boot differs from one run of the agent to the next.
	Boot string `json:"boot"`
	// Seq counts from 1 on each subject in each boot.
	Seq uint64 `json:"seq"`
}

func (h *header) head() *header { return h }

// body is one of the structs below.
type body interface{ head() *header }

type linkBody struct {
	header
	telemetry.Link
}

type flowBody struct {
	header
	telemetry.Sample
}

type eventBody struct {
	header
	telemetry.Event
}

// statusBody puts the status a level below the header, so that the header's
// network and asn win. JSON would drop both if they were level.
type statusBody struct {
	header
	nestedStatus
}

type nestedStatus struct{ ctl.Status }
