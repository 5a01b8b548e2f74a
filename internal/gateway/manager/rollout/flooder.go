package rollout

import (
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// differencePasses is how often a difference is sent before a node that still
	// lacks the policy is taken to lack its base too.
	differencePasses = 3
	// wholePasses is how often a policy is sent to nodes that can run it from their excerpts.
	wholePasses = 8
	// excerptPasses is how often an excerpt is sent as it is, while others wait to be in
	// it. A changed one is a new message, of which nobody has any part.
	excerptPasses = 2
)

// flooder sends a policy to the members that lack it, by the shortest means: what
// has changed for those that have the one before, and an excerpt for the rest.
// Each transfer gets a turn, and then it looks again at who lacks what.
type flooder struct {
	policy *Policy
	// turns are the transfers left in this pass. The first is on the air until turnEnds.
	turns    []*fountain.Encoder
	turnEnds slotclock.ASN
	// passes counts those completed, and urgent is set while some member cannot run the policy.
	passes int
	urgent bool
	// excerptFor lists the nodes of the last excerpt, which was first sent in pass excerptSince.
	excerptFor   []frame.Addr
	excerptSince int
}

// send takes the policy that the members should have, and the one that most of them have, if any.
func (f *flooder) send(c *Config, p *Policy, base *policy.Policy) {
	version := p.Wire.Version
	lacking := c.members(p, func(m Member) bool { return !m.Holds(version) })
	if base == nil && (p.Forming || p.Speedup > 1) {
		lacking = append(lacking, c.nextToJoin(p)...)
		slices.Sort(lacking)
		lacking = slices.Compact(lacking)
	}
	urgent, sending := len(lacking) > 0, len(f.turns) > 0
	wanted := urgent || !p.Forming && len(c.members(p, func(m Member) bool { return !m.HoldsWhole(version) })) > 0
	switch {
	case f.policy != p || !wanted || urgent != f.urgent:
		*f = flooder{policy: p, urgent: urgent}
	case sending && c.Clock.Now < f.turnEnds:
		return
	case sending:
		if f.turns = f.turns[1:]; len(f.turns) == 0 {
			f.passes++
		}
	}
	if len(f.turns) == 0 && (urgent || wanted && f.passes < wholePasses) {
		f.turns = f.transfers(c, base, lacking)
	}
	if len(f.turns) > 0 {
		// Only a transfer's first fragments are the message itself. Later ones must all differ.
		next := f.turns[0]
		f.turnEnds = c.Clock.Now + c.Clock.Rounds(next.Blocks()+next.Blocks()/8+2)
		c.Order(mesh.Order{Kind: mesh.Flood, Transfer: next, Fragment: uint16(f.passes * (2*next.Blocks() + 4))})
	} else if sending {
		c.Order(mesh.Order{Kind: mesh.Flood})
	}
}

// stop ends any transfer.
func (f *flooder) stop(c *Config) {
	if len(f.turns) > 0 {
		c.Order(mesh.Order{Kind: mesh.Flood})
	}
	*f = flooder{}
}

func (f *flooder) transfers(c *Config, base *policy.Policy, lacking []frame.Addr) (transfers []*fountain.Encoder) {
	p, blocks := f.policy, 0
	add := func(part, base *policy.Policy) {
		t, err := compile.Transfer(part, base)
		if err != nil {
			t = p.whole
		}
		transfers, blocks = append(transfers, t), blocks+t.Blocks()+2
	}
	baseless := slices.DeleteFunc(slices.Clone(lacking), func(a frame.Addr) bool {
		return base != nil && f.passes < differencePasses && c.Member(a).HoldsWhole(base.Version)
	})
	if len(baseless) < len(lacking) {
		add(p.Wire, base)
	}
	if len(baseless) > 0 {
		unserved := slices.ContainsFunc(f.excerptFor, func(a frame.Addr) bool { return c.Member(a).Present() && slices.Contains(baseless, a) })
		if !unserved || f.passes >= f.excerptSince+excerptPasses {
			f.excerptFor, f.excerptSince = baseless, f.passes
		}
		add(p.Wire.Excerpt(f.excerptFor), nil)
	}
	// An excerpt must be followed by the whole, so it has to save a good deal.
	if len(lacking) == 0 || blocks > p.Floods() || len(baseless) > 0 && 4*blocks > 3*p.Floods() {
		return []*fountain.Encoder{p.whole}
	}
	return transfers
}

// nextToJoin returns the awaited nodes that are not there yet, but whose parents
// are. An excerpt that names them serves them the moment they are in.
func (c *Config) nextToJoin(p *Policy) (addrs []frame.Addr) {
	for _, n := range p.Wire.Nodes {
		if p.Awaited[n.Addr] && !c.Member(n.Addr).Present() && c.Member(n.Parent).Present() {
			addrs = append(addrs, n.Addr)
		}
	}
	return addrs
}
