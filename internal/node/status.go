package node

import (
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// forgetAfter is how many slots after the last beacon a node that is no member counts as scanning.
const forgetAfter = 2000

type state string

const (
	stateStarting state = "starting"
	stateNoRadio  state = "radio_lost"
	stateTooShort state = "slot_too_short"
	stateScanning state = "scanning"
	stateJoining  state = "joining"
	stateJoined   state = "joined"
	stateRunning  state = "running"
)

// condition is what the slot goroutine tells the others.
type condition struct {
	State state `json:"state"`
	// Detail says what is wrong.
	Detail   string        `json:"detail,omitempty"`
	Firmware string        `json:"firmware,omitempty"`
	ASN      slotclock.ASN `json:"asn,omitempty"`
	SlotMS   float64       `json:"slot_ms,omitempty"`
	Served   uint64        `json:"slots_served"`
	Missed   uint64        `json:"slots_missed"`
	Garbage  uint64        `json:"air_garbage"`
	Foreign  uint64        `json:"air_foreign"`
	Rejected uint64        `json:"air_rejected"`
}

// latestCondition passes the condition from the slot goroutine to the others
// without allocating.
type latestCondition struct {
	mu     sync.Mutex
	latest condition
}

func (l *latestCondition) Load() condition {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.latest
}

func (l *latestCondition) Store(c condition) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.latest = c
}

// Offer is Store, unless that would wait for a reader.
func (l *latestCondition) Offer(c condition) {
	if l.mu.TryLock() {
		l.latest = c
		l.mu.Unlock()
	}
}

type status struct {
	Network string `json:"network"`
	Name    string `json:"name"`
	EUI64   string `json:"eui64"`
	condition
	Realtime bool         `json:"realtime"`
	Flows    []flowStatus `json:"flows"`
}

type flowStatus struct {
	Flow string `json:"flow"`
	// MaxPayload is 0 until a policy has asked this node for a sample of the flow.
	MaxPayload uint32 `json:"max_payload"`
	Sent       uint64 `json:"sent"`
	Empty      uint64 `json:"empty"`
	Discarded  uint64 `json:"discarded"`
	Received   uint64 `json:"received"`
}

func (l *slotLoop) describe(firmware string) condition {
	f, asn := &l.field, l.host.ASN()
	air := f.Counters()
	c := condition{Firmware: firmware, Served: l.host.Served, Missed: l.host.Missed, Garbage: air.Garbage, Foreign: air.Foreign, Rejected: air.Rejected}
	switch {
	case f.Running():
		c.State = stateRunning
	case f.Addr() != frame.Unassigned:
		c.State = stateJoined
	case f.refused != 0:
		c.State = stateTooShort
		c.Detail = fmt.Sprintf("the network's slot of %v is too short for a Linux node at %v, so it will not join: "+
			"give the network file a slot of at least %v", f.refused, l.line, f.shortest)
		return c
	case f.heardAt != 0 && asn < f.heardAt.ASN()+forgetAfter:
		c.State = stateJoining
	default:
		c.State = stateScanning
		return c
	}
	c.ASN, c.SlotMS = asn, milliseconds(f.slot)
	return c
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

func (n *node) status() status {
	s := status{
		Network: n.cfg.Network, Name: n.cfg.Name, condition: n.condition.Load(), Realtime: n.realtime.On(), Flows: []flowStatus{},
		EUI64: net.HardwareAddr(binary.BigEndian.AppendUint64(nil, uint64(n.eui))).String(),
	}
	for _, f := range *n.flows.byTag.Load() {
		if name := f.name.Load(); name != nil {
			s.Flows = append(s.Flows, f.status(*name))
		}
	}
	slices.SortFunc(s.Flows, func(a, b flowStatus) int { return strings.Compare(a.Flow, b.Flow) })
	return s
}

func (f *flow) status(name string) flowStatus {
	return flowStatus{
		Flow: name, MaxPayload: f.maxPayload.Load(), Sent: f.sent.Load(), Empty: f.empty.Load(),
		Discarded: f.discarded.Load(), Received: f.latest.Load().seq,
	}
}
