package manager

import (
	"time"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// staleStatus is the age past which a node's status gives way to any other.
const staleStatus = 2 * mesh.StatusEvery * time.Second

// node is what the manager knows of a declared node.
type node struct {
	synth.Node
	addr   frame.Addr
	eui    frame.EUI64
	joined bool
	// heard is when it last gave a sign of life.
	heard slotclock.ASN
	// status came at statusAt, which is zero if the node has asked to join since.
	status   record.Status
	statusAt slotclock.ASN
}

func (n *node) takeStatus(s record.Status, now, stale slotclock.ASN) {
	if n.statusAt == 0 || now > n.statusAt+stale || int8(s.Seq-n.status.Seq) > 0 {
		n.status, n.statusAt = s, now
	}
}

// holds reports whether the node is known to have a policy.
func (n *node) holds(v frame.Version) bool {
	return n.addr == frame.Gateway || n.status.Active == v || n.status.Staged == v
}

// roster lists the declared nodes.
type roster struct {
	// nodes are by address.
	nodes []*node
	byEUI map[frame.EUI64]*node
	// firstJoin and lastJoin span the joins that no plan has taken in. They are
	// zero if there are none.
	firstJoin, lastJoin slotclock.ASN
}

func newRoster(n synth.Network, dir *draft.Directory) roster {
	r := roster{nodes: make([]*node, len(n.Nodes)), byEUI: map[frame.EUI64]*node{}}
	for _, declared := range n.Nodes {
		member := &node{Node: declared, addr: dir.Addr(declared.Name), eui: mesh.Identity(declared.Name, declared.EUI64)}
		r.nodes[member.addr] = member
		if member.joined = member.addr == frame.Gateway; !member.joined {
			r.byEUI[member.eui] = member
		}
	}
	return r
}

// at returns the node with an address, or nil.
func (r *roster) at(addr frame.Addr) *node {
	if int(addr) >= len(r.nodes) {
		return nil
	}
	return r.nodes[addr]
}

// joined counts the field nodes that have joined.
func (r *roster) joined() (count int) {
	for _, n := range r.nodes[1:] {
		if n.joined {
			count++
		}
	}
	return count
}

// admit answers a declared node's request to join.
func (m *Manager) admit(join record.Join) {
	n := m.roster.byEUI[join.Node]
	if n == nil {
		return
	}
	m.order(mesh.Order{Kind: mesh.Admit, Accept: frame.Accept{Node: n.eui, Addr: n.addr}})
	// The node may have restarted, and with it its counters.
	n.heard, n.statusAt = m.now, 0
	m.links.expectRestart(n.addr)
	if n.joined {
		return
	}
	n.joined = true
	if m.roster.lastJoin = m.now; m.roster.firstJoin == 0 {
		m.roster.firstJoin = m.now
	}
	m.announce(telemetry.Event{Type: telemetry.NodeJoin, Node: n.Name})
}
