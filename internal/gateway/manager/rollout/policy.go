package rollout

import (
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Policy is a draft that has been verified and has its version, so it is ready to be sent and run.
type Policy struct {
	*compile.Draft
	// Since is the slot in which it became active.
	Since slotclock.ASN
	// Table is the gateway's. It passes to the gateway at the switch.
	Table *mesh.Table
	// whole is nil under protocol 2.
	whole *fountain.Encoder
}

func verify(d *compile.Draft, version frame.Version) (p *Policy, err error) {
	if err := synth.Verify(d.Network, d.Plan); err != nil {
		return nil, fmt.Errorf("the planner's policy is not fit to flood: %w", err)
	}
	d.Wire.Version, p = version, &Policy{Draft: d}
	if !p.shared() {
		if p.whole, err = compile.Transfer(d.Wire, nil); err != nil {
			return nil, err
		}
	}
	p.Table, err = mesh.NewTable(d.Wire, frame.Gateway)
	return p, err
}

func (p *Policy) shared() bool { return p != nil && p.Shares != nil }

// Floods is about how many floods pass while a node that has nothing is sent the policy.
func (p *Policy) Floods() int {
	const forAShare = 4
	if p.shared() {
		return forAShare
	}
	return p.whole.Blocks()
}

// inControl reports whether a slot lies among a round's control slots.
func (p *Policy) inControl(asn slotclock.ASN) bool { return asn >= p.Wire.Layout.Window(asn) }

// span is when a flow's instances are under way.
type span struct {
	timing   *policy.Flow
	response synth.Slots
}

// moved returns the flows that the other policy carries in other slots or on
// another route. Only they can lose a packet at a switch between the two.
func (p *Policy) moved(other *Policy) (moved []span) {
	responses := make(map[policy.Tag]synth.Slots, len(p.Plan.Flows))
	for _, f := range p.Plan.Flows {
		if !f.Control {
			responses[policy.TagOf(f.Name)] = f.Response
		}
		// A flow that is being repaired gets through only by its backup.
		if f.Backup != nil {
			responses[policy.TagOf(f.Name)] = max(f.Response, f.Backup.Response)
		}
	}
	for i := range p.Wire.Flows {
		f := &p.Wire.Flows[i]
		if there := other.Wire.Flow(f.ID); f.Tag != policy.Report && !f.Backup && there != nil && !there.Equal(f) {
			moved = append(moved, span{f, responses[f.Tag]})
		}
	}
	return moved
}

// underWay counts the instances that were released before a slot and may still
// need it or a later one.
func underWay(flows []span, asn slotclock.ASN) (count int) {
	for _, f := range flows {
		if age := asn - f.timing.Release(f.timing.InstanceAt(asn)); age > 0 && age < slotclock.ASN(f.response) {
			count++
		}
	}
	return count
}

// reliesOnAny reports whether any of the nodes carries a flow, or passes the flood on to one that does.
func (p *Policy) reliesOnAny(nodes []frame.Addr) bool {
	relied := map[frame.Addr]bool{}
	for _, f := range p.Wire.Flows {
		if f.Tag == policy.Report {
			continue
		}
		for _, addr := range f.Path {
			for !relied[addr] {
				relied[addr] = true
				n, _ := p.Wire.Node(addr)
				addr = n.Parent
			}
		}
	}
	return slices.ContainsFunc(nodes, func(a frame.Addr) bool { return relied[a] })
}
