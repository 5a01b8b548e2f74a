package membership

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Node is what is known of a node that is or was declared. Only the roster changes it.
type Node struct {
	synth.Node
	Addr     frame.Addr
	EUI      frame.EUI64
	Declared bool
	State    telemetry.NodeState
	// Trouble says why it is not joined, if that is known.
	Trouble string
	// Admitted is set once it has been given the network key.
	Admitted bool
	// Protocol is the one that it last asked to join with, or 0.
	Protocol uint8
	// said is the memory that it has reported, or 0.
	said int
	// Heard is the latest slot in which it is known to have been alive.
	Heard slotclock.ASN
	// Status is its latest, as of statusAt.
	Status   record.Status
	statusAt slotclock.ASN
	// kept, unless 0, is a policy in which its share did not change. That holds until a status later than keptAt says otherwise.
	kept   frame.Version
	keptAt slotclock.ASN
	// excerpt is the last policy of which it was seen to have only a part.
	excerpt frame.Version
	// missed is its count of the exchanges that its host was late for. It last grew at LateAt.
	missed uint16
	LateAt slotclock.ASN
	// lapsedAt is when it was last excused for having missed the floods.
	lapsedAt slotclock.ASN

	joinKey *frame.Key
	session
	// unsent is set from a request to join until its accept has been flooded, or the node has been heard as a member.
	unsent bool
	// removed is set while a device that had its address may hold the network key.
	removed bool
	// doubted is set until it has been heard after absentAt, which is also when it was lost.
	doubted  bool
	absentAt slotclock.ASN
	// excusedAt is the last slot in which it could not have been heard.
	excusedAt slotclock.ASN
}

// Joined reports whether the node is a member, and has not been lost or left.
func (n *Node) Joined() bool {
	return n.State == telemetry.NodeJoined || n.State == telemetry.NodeGateway
}

// Present reports whether flows can be planned over the node.
func (n *Node) Present() bool { return n.Joined() && !n.doubted }

// Called returns the node's name.
func (n *Node) Called() string { return n.Name }

// HasKey reports whether a device with the node's address may hold the network key.
func (n *Node) HasKey() bool { return n.Admitted || n.removed }

// Listens reports whether the node may have heard its accept.
func (n *Node) Listens() bool { return !n.unsent }

// Accepted says that the node's accept has been flooded.
func (n *Node) Accepted() { n.unsent = false }

// MayJoin reports whether the node is declared and has a join key.
func (n *Node) MayJoin() bool { return n.Declared && n.joinKey != nil }

// Holds reports whether the node is known to be able to run a policy.
func (n *Node) Holds(v frame.Version) bool {
	return n.Addr == frame.Gateway || n.Status.Active == v || n.Status.Staged == v || n.kept == v
}

// Keep says that the node's share is the same in a policy that took over in a slot.
func (n *Node) Keep(v frame.Version, asn slotclock.ASN) { n.kept, n.keptAt = v, asn }

// Planned returns the node as it is declared, but with no more memory than it has said.
func (n *Node) Planned() synth.Node {
	const least, most = 512, 1 << 20
	planned := n.Node
	if said := min(max(n.said, least), most); n.said > 0 && (planned.Memory == 0 || said < planned.Memory) {
		planned.Memory = said
	}
	return planned
}

// HoldsWhole reports whether the node has all of a policy, and no mere excerpt.
func (n *Node) HoldsWhole(v frame.Version) bool { return n.Holds(v) && n.excerpt != v }

// take notes a status. That says only whether the later of its two policies is
// whole, so an excerpt is remembered until it is seen to be complete.
func (n *Node) take(s record.Status, at slotclock.ASN) {
	if n.Status, n.statusAt = s, at; at >= n.keptAt || s.Active == 0 {
		n.kept = 0
	}
	switch {
	case s.Staged != 0 && s.Whole != s.Staged:
		n.excerpt = s.Staged
	case s.Whole == 0:
		n.excerpt = s.Active
	case s.Whole == n.excerpt:
		n.excerpt = 0
	}
}

// FormatEUI writes an address as the network file does.
func FormatEUI(eui frame.EUI64) string {
	return strings.ReplaceAll(fmt.Sprintf("% x", binary.BigEndian.AppendUint64(nil, uint64(eui))), " ", ":")
}
