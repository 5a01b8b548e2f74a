package nats

import (
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

// Header has the fields that every body has. The publisher fills it in.
type Header struct {
	Schema  string        `json:"schema"`
	Network string        `json:"network"`
	Time    time.Time     `json:"time"`
	ASN     slotclock.ASN `json:"asn"`
	// Boot differs from one run of the agent to the next.
	Boot string `json:"boot"`
	// Seq counts from 1 on each subject in each boot.
	Seq uint64 `json:"seq"`
}

func (h *Header) head() *Header { return h }

// Body is a pointer to a struct that embeds Header.
type Body interface{ head() *Header }

type linkBody struct {
	Header
	telemetry.Link
}

type flowBody struct {
	Header
	telemetry.Sample
}

type eventBody struct {
	Header
	telemetry.Event
}
