package manager

import (
	"fmt"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// verifiedPolicy is a draft that has been verified and has its version, so it is ready to be sent and run.
type verifiedPolicy struct {
	*compile.Draft
	phase telemetry.Phase
	// table is the gateway's. It passes to the gateway at the switch.
	table *mesh.Table
	whole *fountain.Encoder
	ahead map[string][][2]string
	// left says, by name, why declared flows are not in it.
	left map[string]string
	// surveying is set while a forming mesh has links to learn.
	surveying bool
	// since is the slot in which it became active.
	since slotclock.ASN
}

func verify(d *compile.Draft, version frame.Version, phase telemetry.Phase) (e *verifiedPolicy, err error) {
	if err := synth.Verify(d.Network, d.Plan); err != nil {
		return nil, fmt.Errorf("the planner's policy is not fit to flood: %w", err)
	}
	d.Wire.Version = version
	e = &verifiedPolicy{Draft: d, phase: phase, ahead: linksAhead(d.Plan)}
	if e.whole, err = compile.Transfer(d.Wire, nil); err != nil {
		return nil, err
	}
	e.table, err = mesh.NewTable(d.Wire, frame.Gateway)
	return e, err
}

func (m *Manager) verifyNext(d *compile.Draft, phase telemetry.Phase) (*verifiedPolicy, error) {
	return verify(d, m.active.Wire.Version%math.MaxUint16+1, phase)
}

// inControl reports whether a slot is a flood or join slot.
func (e *verifiedPolicy) inControl(asn slotclock.ASN) bool { return asn >= e.Wire.Layout.Window(asn) }

func (e *verifiedPolicy) forming() bool { return e.phase == telemetry.Forming }

// moved returns the flows that the other policy carries in other slots or on
// another route. Only they can lose a packet at a switch between the two.
func (e *verifiedPolicy) moved(other *verifiedPolicy, dir *compile.Directory) (moved []synth.PlannedFlow) {
	for _, f := range e.Plan.Flows {
		if id := dir.FlowID(f.Name); !f.Control && other.Wire.Flow(id) != nil && !other.Wire.Flow(id).Equal(e.Wire.Flow(id)) {
			moved = append(moved, f)
		}
	}
	return moved
}

// underWay counts the instances that were released before a slot and may still
// need it or a later one.
func underWay(flows []synth.PlannedFlow, asn slotclock.ASN) (count int) {
	for _, f := range flows {
		timing := policy.Flow{Period: int32(f.Period), Phase: int32(f.Phase)}
		if age := asn - timing.Release(timing.InstanceAt(asn)); age > 0 && age < slotclock.ASN(f.Response) {
			count++
		}
	}
	return count
}

// uses reports whether the policy has a flow or a report over an edge.
func (e *verifiedPolicy) uses(over *edge) bool {
	return slices.ContainsFunc(e.Wire.Flows, func(f policy.Flow) bool {
		for hop := range len(f.Path) - 1 {
			if pairOf(f.Path[hop], f.Path[hop+1]) == over.pair {
				return true
			}
		}
		return false
	})
}

// relied returns the nodes that carry a flow, or pass the flood on to one that does.
func (e *verifiedPolicy) relied() map[frame.Addr]bool {
	relied := map[frame.Addr]bool{}
	for _, f := range e.Wire.Flows {
		if f.Tag == policy.Report {
			continue
		}
		for _, addr := range f.Path {
			for !relied[addr] {
				relied[addr] = true
				n, _ := e.Wire.Node(addr)
				addr = n.Parent
			}
		}
	}
	return relied
}
