package manager

import (
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// disseminator floods a policy to the members that lack it, by the shortest means:
// what has changed for those that have the one before, and an excerpt for the
// rest. Each transfer gets a turn, and then it looks again at who lacks what.
type disseminator struct {
	verifiedPolicy *verifiedPolicy
	// turns are the transfers left in this pass. The first is on the air until turnEnds.
	turns    []*fountain.Encoder
	turnEnds slotclock.ASN
	// passes counts those completed, and urgent is set while some member cannot run the policy.
	passes int
	urgent bool
}

// deliverPolicy sends the policy that is being rolled out, or else the active one.
func (m *Manager) deliverPolicy() {
	c, e, base := &m.disseminator, m.active, (*policy.Policy)(nil)
	if m.rollout != nil {
		e, base = m.rollout.verifiedPolicy, m.active.Wire
	}
	lacking := m.members(e, func(n *node) bool { return !n.holds(e.Wire.Version) })
	wanted := len(lacking) > 0 || len(m.members(e, func(n *node) bool { return !n.holdsWhole(e.Wire.Version) })) > 0
	sending := len(c.turns) > 0
	switch {
	case c.verifiedPolicy != e || !wanted || len(lacking) > 0 != c.urgent:
		*c = disseminator{verifiedPolicy: e, urgent: len(lacking) > 0}
	case sending && m.now < c.turnEnds:
		return
	case sending:
		if c.turns = c.turns[1:]; len(c.turns) == 0 {
			c.passes++
		}
	}
	if len(c.turns) == 0 && wanted {
		c.turns = m.transfers(e, base, lacking)
	}
	if len(c.turns) > 0 {
		// Only a transfer's first fragments are the message itself. Later ones must all differ.
		next := c.turns[0]
		c.turnEnds = m.now + m.rounds(next.Blocks()+next.Blocks()/8+2)
		m.order(mesh.Order{Kind: mesh.Flood, Transfer: next, Fragment: uint16(c.passes * (2*next.Blocks() + 4))})
	} else if sending {
		m.order(mesh.Order{Kind: mesh.Flood})
	}
}

// members returns the addresses of a policy's joined nodes that pass a test.
func (m *Manager) members(e *verifiedPolicy, test func(*node) bool) (addrs []frame.Addr) {
	for _, member := range e.Wire.Nodes {
		if n := m.roster.at(member.Addr); n.joined && test(n) {
			addrs = append(addrs, n.addr)
		}
	}
	return addrs
}

func (m *Manager) transfers(e *verifiedPolicy, base *policy.Policy, lacking []frame.Addr) []*fountain.Encoder {
	baseless := slices.DeleteFunc(slices.Clone(lacking), func(a frame.Addr) bool {
		return base != nil && m.roster.at(a).holdsWhole(base.Version)
	})
	var transfers []*fountain.Encoder
	blocks := 0
	add := func(p, base *policy.Policy) {
		t, err := compile.Transfer(p, base)
		if err != nil {
			t = e.whole
		}
		transfers, blocks = append(transfers, t), blocks+t.Blocks()+2
	}
	if len(baseless) < len(lacking) {
		add(e.Wire, base)
	}
	if len(baseless) > 0 {
		add(e.Wire.Excerpt(baseless), nil)
	}
	// An excerpt must be followed by the whole, so it has to save a good deal.
	if len(lacking) == 0 || blocks > e.whole.Blocks() || len(baseless) > 0 && (e.forming() || 4*blocks > 3*e.whole.Blocks()) {
		return []*fountain.Encoder{e.whole}
	}
	return transfers
}
