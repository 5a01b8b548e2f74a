package manager

import (
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// silence is how long a node may give no sign of life before it is lost.
	silence = 6 * mesh.StatusEvery * time.Second
	// grace is how long after a node had no policy a log may still hold losses
	// from then, which are not held against the link.
	grace = (mesh.LogEvery + 1) * time.Second
)

// node is what the manager knows of a node that is or was declared.
type node struct {
	synth.Node
	addr     frame.Addr
	eui      frame.EUI64
	declared bool
	joinKey  *frame.Key
	// admitted is set once it has been given the network key. It is joined
	// unless it has since been lost or has left.
	admitted, joined bool
	// removed is set while a device that had its address may hold the network key.
	removed bool
	state   telemetry.NodeState
	// trouble says why it is not joined, if that is known.
	trouble string
	session
	// heard is the latest slot in which it is known to have been alive.
	heard, lostAt, cutOffAt slotclock.ASN
	// status is as of statusAt.
	status   record.Status
	statusAt slotclock.ASN
	// graceEnds is when its links begin to answer for their losses again.
	graceEnds slotclock.ASN
}

// holds reports whether the node is known to be able to run a policy.
func (n *node) holds(v frame.Version) bool {
	return n.addr == frame.Gateway || n.status.Active == v || n.status.Staged == v
}

func (n *node) holdsWhole(v frame.Version) bool {
	return n.addr == frame.Gateway || n.status.Whole == v
}

type roster struct {
	// nodes are by address.
	nodes     []*node
	byEUI     map[frame.EUI64]*node
	strangers []*stranger
	// quietUntil is when the next stranger may be announced.
	quietUntil slotclock.ASN
}

// at returns the node with an address, or nil.
func (r *roster) at(addr frame.Addr) *node {
	if int(addr) >= len(r.nodes) {
		return nil
	}
	return r.nodes[addr]
}

// count returns how many field nodes are declared, and how many have joined.
func (r *roster) count() (declared, joined int) {
	for _, n := range r.nodes[1:] {
		if n.declared {
			declared++
		}
		if n.joined {
			joined++
		}
	}
	return declared, joined
}

func (m *Manager) node(name string) *node { return m.roster.at(m.dir.Addr(name)) }

func (m *Manager) declareNodes(joinKeys map[string]frame.Key) {
	r := &m.roster
	for _, n := range r.nodes {
		n.declared = false
	}
	r.byEUI = map[frame.EUI64]*node{}
	for _, declared := range m.network.Nodes {
		for int(m.dir.Addr(declared.Name)) >= len(r.nodes) {
			r.nodes = append(r.nodes, &node{addr: frame.Addr(len(r.nodes)), state: telemetry.NodeAbsent})
		}
		n, eui := m.node(declared.Name), mesh.Identity(declared.Name, declared.EUI64)
		var joinKey *frame.Key
		if key, ok := joinKeys[declared.Name]; m.network.Unsecured {
			joinKey = new(frame.Key)
		} else if ok {
			joinKey = &key
		}
		if n.addr == frame.Gateway {
			n.admitted, n.joined, n.state = true, true, telemetry.NodeGateway
		} else if r.byEUI[eui] = n; n.admitted && (eui != n.eui || joinKey == nil || *joinKey != *n.joinKey) {
			m.remove(n, "its EUI-64 or join key has changed")
		}
		n.Node, n.declared, n.eui, n.joinKey = declared, true, eui, joinKey
	}
	for _, n := range r.nodes {
		if !n.declared && n.admitted {
			m.remove(n, "it is no longer declared")
		}
	}
}

func (m *Manager) remove(n *node, why string) {
	m.drop(n, telemetry.NodeAbsent, telemetry.NodeRemoved, why)
	n.admitted, n.removed, n.session = false, true, session{sealedAt: n.sealedAt}
	m.replaceKey()
}

// drop takes a node out of the next policy.
func (m *Manager) drop(n *node, state telemetry.NodeState, event telemetry.EventType, why string) {
	n.joined, n.state, n.trouble = false, state, why
	m.announce(telemetry.Event{Type: event, Node: n.Name, Detail: why})
	m.clearEvidence(func(l *link) bool { return l.b == n.addr && !l.violated })
	m.repair(gatherFaults)
}

func (m *Manager) join(n *node) {
	n.joined, n.state, n.trouble = true, telemetry.NodeJoined, ""
	m.planTimer.noteJoin(m.now)
	m.announce(telemetry.Event{Type: telemetry.NodeJoin, Node: n.Name})
}

func (m *Manager) takeStatus(n *node, s record.Status) {
	at := s.At.Before(m.now)
	if at < n.statusAt {
		return
	}
	// A node that lapses again and again has a bad link to thank.
	lapsed := s.Lapses != n.status.Lapses && at >= n.graceEnds+m.paced(silence)
	if !n.holds(m.active.Wire.Version) || lapsed {
		n.graceEnds = at + m.paced(grace)
		m.clearEvidence(func(l *link) bool { return l.b == n.addr && !l.violated })
	}
	n.status, n.statusAt = s, at
	m.hear(n, at)
}

// hear takes a sign of life. A node that was lost, and yet has kept the
// gateway's time, was only cut off.
func (m *Manager) hear(n *node, at slotclock.ASN) {
	n.heard = max(n.heard, min(at, m.now))
	if n.state == telemetry.NodeLost && at > n.lostAt {
		m.join(n)
		m.blameLinksOf(n)
	}
}

func (m *Manager) leave(n *node, s record.Status) {
	if n.joined && s.At.Before(m.now) >= n.joinedAt {
		m.drop(n, telemetry.NodeAbsent, telemetry.NodeLeft, "it said that it was stopping")
	}
}

func (m *Manager) loseSilent() {
	for _, n := range m.roster.nodes[1:] {
		// One that a fault has cut off cannot be heard until the repair is live.
		if (m.rollout != nil || m.planTimer.due != 0) && m.cutOff(n.addr) {
			n.cutOffAt = m.now
		}
		if n.joined && m.now > max(n.heard, n.cutOffAt)+m.paced(silence) {
			m.lose(n, fmt.Sprintf("nothing has come from it for %v", m.span(m.now-n.heard)))
		}
	}
}

func (m *Manager) lose(n *node, why string) {
	m.drop(n, telemetry.NodeLost, telemetry.NodeLoss, why)
	n.lostAt = m.now
}

func (m *Manager) span(slots slotclock.ASN) time.Duration {
	return (time.Duration(slots) * m.network.Slot).Round(time.Second)
}

// Addresses lists the declared nodes by address, with "" for one not in use.
func (m *Manager) Addresses() []string {
	names := make([]string, len(m.roster.nodes))
	for addr, n := range m.roster.nodes {
		if n.declared {
			names[addr] = n.Name
		}
	}
	return names
}
