package synth

import "time"

// Slots is a number of slots, or a slot's place in a cycle.
type Slots int

// Channel is an IEEE 802.15.4 channel number.
type Channel uint8

// Network is what the operator declares. Zero fields take the defaults that
// WithDefaults fills in.
type Network struct {
	Name    string
	Gateway string
	PHY     PHY
	// Slot is the length of one slot.
	Slot time.Duration
	// Channels is the hopping sequence.
	Channels []Channel
	// MinLinkQuality is the floor of every link that has none of its own.
	MinLinkQuality float64
	Nodes          []Node
	Links          []Link
	Flows          []Flow
	Flood          FloodMode
	// ContentionSlots is how many slots of each round are for aperiodic messages.
	ContentionSlots int
	// Unsecured gives every node the same, public join key.
	Unsecured bool
	// NoMargin tells the gateway to keep the shortest response, where it would
	// otherwise spend idle slots by giving flows a Margin.
	NoMargin bool
	Power    Power
	Bundling Bundling
	// NoBackup keeps Protect from giving any flow a backup.
	NoBackup bool
}

// Bundling says when the Default planner lets samples share an exchange.
type Bundling uint8

const (
	// BundlingAuto bundles only if the flows do not fit otherwise.
	BundlingAuto Bundling = iota
	// BundlingOn bundles unless the flows fit only without.
	BundlingOn
	// BundlingOff never does.
	BundlingOff
)

// BundleRoom is the bytes of a bundle. Each sample takes its payload and one more.
const BundleRoom = 74

// Node is the gateway or a field device.
type Node struct {
	Name string
	// EUI64 is the node's hardware address, or 0 if none is declared.
	EUI64   uint64
	Battery bool
	// CapacityMAh is that of a battery node's cell, or 0 for the Power profile's.
	CapacityMAh float64
	// Memory is how many bytes the node has for policies, or 0 if that is not limited.
	Memory int
}

// Link joins two nodes in both directions.
type Link struct {
	A, B string
	// Quality is the measured chance of a whole exchange, or 0 if unmeasured.
	// Routes avoid a link that was measured below its floor.
	Quality float64
	// MinQuality is this link's own floor, or 0 for the network's.
	MinQuality float64
}

// Flow is a periodic stream of packets with a deadline and a reliability target.
type Flow struct {
	Name     string
	From, To string
	Period   Slots
	Deadline Slots
	Phase    Slots
	// Reliability is the least chance that an instance arrives by its deadline.
	Reliability float64
	// Priority ranks flows, lowest first. Flows with none follow those with
	// one, by shorter deadline and then longer route.
	Priority *int
	// Payload is the size of a sample in bytes.
	Payload int
	// Fields say which numbers a sample holds, if that is declared.
	Fields []Field
	// Path fixes the route. Without it the flow follows the routing trees.
	Path []string
	// Control marks a report flow, which carries the mesh's own traffic.
	Control bool
	// Margin, from 0 to MaxMargin, asks the Default planner for more slots than the
	// target needs. One step plans for a tenth of the losses, two for 99.99% too, and
	// three and four for links 0.1 and 0.15 below their floors. The gateway chooses it.
	Margin int
	// AutoPhase leaves the phase to the planner, which ignores Phase.
	AutoPhase bool
	// NoBackup is the network's setting for this flow alone. The gateway chooses it.
	NoBackup bool
}
