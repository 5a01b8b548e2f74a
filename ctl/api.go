// Package ctl is a running agent's local API, HTTP and JSON on a Unix socket:
// its types, its server and a client. It knows nothing of the agent's insides.
package ctl

import (
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	routeStatus  = "/v1/status"
	routeLinks   = "/v1/links"
	routeFlows   = "/v1/flows"
	routeNodes   = "/v1/nodes"
	routePolicy  = "/v1/policy"
	routeEvents  = "/v1/events"
	routeDoctor  = "/v1/doctor"
	routeCheck   = "/v1/check"
	routeReload  = "/v1/reload"
	routeReplan  = "/v1/replan"
	routeSend    = "/v1/send"
	routeCapture = "/v1/capture"
	routeBackup  = "/v1/backup"
	routeKey     = "/v1/key"
	routeHealth  = "/healthz"
	routeMetrics = "/metrics"
)

type (
	// Link is a link's record over the sliding window, as its coordinator saw it.
	Link = telemetry.Link
	// Flow is a declared flow's promise and record.
	Flow = telemetry.Flow
	// Node is a declared node's place in the mesh.
	Node = telemetry.Node
	// Mesh is the network manager's summary.
	Mesh = telemetry.Mesh
	// Delivery says what became of a value.
	Delivery = telemetry.Delivery
	// Slots is the slot loop's record.
	Slots = telemetry.Slots
)

// Status is the agent at a glance. Its JSON form is flat.
type Status struct {
	Network string        `json:"network"`
	ASN     slotclock.ASN `json:"asn"`
	UptimeS float64       `json:"uptime_s"`
	Radio   RadioState    `json:"radio"`
	// RadioError says why the radio is lost.
	RadioError string `json:"radio_error,omitempty"`
	// Firmware is the version string of the radio that is ready.
	Firmware string `json:"firmware"`
	// NATSURL is where to subscribe.
	NATSURL string `json:"nats_url"`
	// Warnings say what is wrong with the agent itself.
	Warnings []Warning `json:"warnings"`
	Mesh
	Slots
}

// Warning is a fault that the agent runs on with.
type Warning struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// RadioState says whether the agent has a working radio.
type RadioState string

// The states of the radio.
const (
	RadioStarting RadioState = "starting"
	RadioReady    RadioState = "ready"
	RadioLost     RadioState = "lost"
)

// Snapshot is everything that the server tells. Nobody may change its slices
// once the server has it.
type Snapshot struct {
	Status Status
	Links  []Link
	Flows  []Flow
	Nodes  []Node
	Policy Policy
}

// Policy is the active policy. Its JSON form is flat: a policy file with more keys.
type Policy struct {
	Version uint32 `json:"version"`
	// Channels is the hopping sequence, less the blacklisted channels.
	Channels []int   `json:"channels"`
	SlotMS   float64 `json:"slot_ms"`
	synth.Policy
}

// Value is the next value of a flow that starts at the gateway.
type Value struct {
	Payload []byte `json:"payload,omitempty"`
	// Values stands in for Payload on a flow that declares fields.
	Values Numbers `json:"values,omitempty"`
	// Expires, if set, is the time after which the value must not be sent.
	Expires time.Time `json:"expires,omitzero"`
	// Whole refuses a Payload that does not cover the flow's declared fields.
	Whole bool `json:"whole,omitempty"`
}

// Key is the network key in force.
type Key struct {
	// Option is the argument of tshark's -o that decrypts a capture.
	Option string `json:"tshark_option"`
}

// failure is the body of every answer other than 200.
type failure struct {
	Error string `json:"error"`
}
