// Package mesh owns what every node does in a slot: the exchange, the flood,
// joining and reporting. GatewayNode and FieldNode are deterministic state
// machines: steps and frames go in, and actions come out. The package knows nothing of
// I/O or clocks.
package mesh

import (
	"hash/fnv"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// Step counts half slots. A flood makes one hop a step, and all else begins on
// a slot's first step.
type Step uint64

// FirstStep returns the step with which a slot begins.
func FirstStep(asn slotclock.ASN) Step { return Step(2 * asn) }

// ASN returns the slot that the step lies in.
func (s Step) ASN() slotclock.ASN { return slotclock.ASN(s / 2) }

// Second reports whether the step is the second half of its slot.
func (s Step) Second() bool { return s%2 == 1 }

// Machine is a node as its driver sees it. Frames that it returns are valid
// until the next call.
type Machine interface {
	// Next returns the first step after the given one at which Act is due.
	Next(after Step) Step
	Act(Step) Action
	Receive(Reception) Response
	// Unsent says that a slot's frame did not go out on time, so that silence
	// after it is not the link's fault.
	Unsent(slotclock.ASN)
	// Read says that the radio has handed over all that it heard before a slot. Once it
	// has been called, no exchange counts as lost until the radio has been read past it.
	Read(slotclock.ASN)
	// Reopened says that the radio failed, so the exchanges under way prove nothing.
	Reopened()
}

// Op is what a node does with its radio for a step.
type Op uint8

// The operations. Each lasts until the next action.
const (
	Sleep Op = iota
	// HearFlood listens for a beacon.
	HearFlood
	// SendFlood sends a beacon.
	SendFlood
	// Ask sends a request and listens for the reply.
	Ask
	// Await listens for a request.
	Await
	// HearCalls listens in a join, contention or spare slot.
	HearCalls
	// Call sends in such a slot, after a backoff and if the channel is clear.
	Call
	// Greet sends at the start of a join slot, and then listens.
	Greet
)

// Backoffs is the number of places in a slot at which a frame can begin. A Call
// leaves the first helloBackoffs of them to a hello.
const (
	Backoffs      = 12
	helloBackoffs = 4
)

// Action is one step's work.
type Action struct {
	Op      Op
	Channel radio.Channel
	// Frame is set for the operations that send.
	Frame   []byte
	Backoff int
	// Expect is the size of the longest frame that may come in, with its FCS.
	Expect int
	// Brief has the radio turned off once the action is over, or no frame has begun in time.
	Brief bool
}

// Reception is a frame that came in, and the step that it came in by the node's clock.
type Reception struct {
	Frame   []byte
	Channel radio.Channel
	RSSI    int8
	Step    Step
}

// Response is what a frame calls for.
type Response struct {
	// Reply, if set, is to be sent at once on the same channel.
	Reply []byte
	// Done says that nothing more is awaited in this step.
	Done bool
	// Sync, if its Slot is not zero, gives the gateway's time.
	Sync Sync
}

// Sync says that a frame was sent in the given step of the gateway's grid.
type Sync struct {
	Step Step
	Slot time.Duration
	// Round is about how many slots lie between two floods.
	Round slotclock.ASN
	// Fresh is set when the node's earlier idea of the time is worthless.
	Fresh bool
}

// Counters are totals of frames that were skipped.
type Counters struct {
	// Garbage counts malformed frames, and Foreign those of another PAN.
	Garbage, Foreign uint64
	// Rejected counts frames that were forged, replayed or under a key not in force.
	Rejected uint64
	// Rivals counts, at the gateway, the beacons of another gateway with the same PAN.
	Rivals uint64
}

// App is what makes and uses a node's packets. It is called on the slot's time.
type App interface {
	// Sample fills buf with the packet of an instance that starts at this
	// node, and returns its length.
	Sample(f *policy.Flow, k policy.Instance, buf []byte) int
	// Deliver takes a packet that ends at this node, once an instance. The data
	// is valid only during the call.
	Deliver(f *policy.Flow, k policy.Instance, asn slotclock.ASN, data []byte)
}

// PANOf returns the PAN ID of the network with the given name.
func PANOf(network string) frame.PAN {
	h := fnv.New32a()
	h.Write([]byte(network))
	return frame.PAN(h.Sum32() % uint32(frame.Broadcast))
}

// Identity returns a node's declared EUI-64 or, if that is zero, a locally
// administered one made from its name.
func Identity(name string, declared uint64) frame.EUI64 {
	if declared != 0 {
		return frame.EUI64(declared)
	}
	h := fnv.New64a()
	h.Write([]byte(name))
	const local = 0x02 << 56
	return frame.EUI64(h.Sum64()>>8 | local)
}
