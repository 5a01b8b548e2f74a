package manager

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// edition is a draft that has been verified and has its version, so it is ready to be sent and run.
type edition struct {
	*draft.Draft
	phase telemetry.Phase
	// table is the gateway's. It passes to the gateway at the switch.
	table *mesh.Table
	whole *fountain.Encoder
	duty  map[string]float64
	// since is the slot in which it became active.
	since slotclock.ASN
}

func newEdition(d *draft.Draft, version frame.Version, phase telemetry.Phase) (e *edition, err error) {
	if err := synth.Verify(d.Network, d.Plan); err != nil {
		return nil, fmt.Errorf("the planner's policy is not fit to flood: %w", err)
	}
	d.Wire.Version = version
	e = &edition{Draft: d, phase: phase, duty: d.Plan.DutyCycles()}
	if e.whole, err = draft.Transfer(d.Wire, nil); err != nil {
		return nil, err
	}
	e.table, err = mesh.NewTable(d.Wire, frame.Gateway)
	return e, err
}

// inControl reports whether a slot is a flood or join slot.
func (e *edition) inControl(asn slotclock.ASN) bool { return asn >= e.Wire.Layout.Window(asn) }

// underWay counts the instances that were released before a slot and may still
// need it or a later one.
func (e *edition) underWay(asn slotclock.ASN) (count int) {
	for _, f := range e.Plan.Flows {
		timing := policy.Flow{Period: int32(f.Period), Phase: int32(f.Phase)}
		if age := asn - timing.Release(timing.InstanceAt(asn)); !f.Control && age > 0 && age < slotclock.ASN(f.Response) {
			count++
		}
	}
	return count
}

// relied returns the nodes that carry a flow, or pass the flood on to one that does.
func (e *edition) relied() map[frame.Addr]bool {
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
