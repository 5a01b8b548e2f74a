package manager

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// ackTime is how long word that a node has a policy may take to arrive.
	ackTime = 8 * time.Second
	// orderTime is how long an order may take to reach the gateway.
	orderTime = 200 * time.Millisecond
	// switchSearch is how long a switch may wait for a slot with no packet under way.
	switchSearch = 4 * time.Second
)

// rollout is a policy on its way to the nodes.
type rollout struct {
	*edition
	// transfer has been flooded since began.
	transfer *fountain.Encoder
	began    slotclock.ASN
	// lacking is the fewest members that were without it, as of progressed.
	lacking    int
	progressed slotclock.ASN
	// ordered is set once the switch has been announced.
	ordered bool
}

func (m *Manager) startRollout(d *draft.Draft, phase telemetry.Phase) error {
	e, err := newEdition(d, m.active.Wire.Version%math.MaxUint16+1, phase)
	if err != nil {
		return err
	}
	transfer := e.whole
	if !m.anyLacks(e, m.active.Wire.Version, everyone) {
		if transfer, err = draft.Transfer(e.Wire, m.active.Wire); err != nil {
			return err
		}
	}
	m.rollout, m.repairing = &rollout{edition: e, lacking: len(e.Wire.Nodes)}, false
	m.flood(transfer)
	return nil
}

func (m *Manager) flood(transfer *fountain.Encoder) {
	m.rollout.transfer, m.rollout.began = transfer, m.now
	m.order(mesh.Order{Kind: mesh.Flood, Transfer: transfer})
}

func everyone(frame.Addr) bool { return true }

// anyLacks reports whether one of the chosen members of e is without a version.
func (m *Manager) anyLacks(e *edition, v frame.Version, chosen func(frame.Addr) bool) bool {
	return slices.ContainsFunc(e.Wire.Nodes, func(n policy.Node) bool {
		return chosen(n.Addr) && !m.roster.at(n.Addr).holds(v)
	})
}

// rollOut announces the switch once enough nodes have the policy.
func (m *Manager) rollOut() {
	r := m.rollout
	if r.ordered {
		return
	}
	lacksBase := func(addr frame.Addr) bool { return !m.roster.at(addr).holds(m.active.Wire.Version) }
	if r.transfer != r.whole && m.anyLacks(r.edition, r.Wire.Version, lacksBase) {
		m.flood(r.whole)
	}
	if m.readyToSwitch() {
		r.ordered = true
		m.order(mesh.Order{Kind: mesh.Switch, Table: r.table, At: m.switchSlot()})
	}
}

// readyToSwitch waits for every member for as long as acks keep coming, then
// only for those that flows rely on, and in the end for nobody.
func (m *Manager) readyToSwitch() bool {
	r := m.rollout
	lacking := 0
	for _, n := range r.Wire.Nodes {
		if !m.roster.at(n.Addr).holds(r.Wire.Version) {
			lacking++
		}
	}
	if lacking < r.lacking {
		r.lacking, r.progressed = lacking, m.now
	}
	sending := m.rounds(r.transfer.Blocks() + 1)
	patience := max(r.began+2*sending, r.progressed) + m.slots(ackTime)
	if lacking == 0 || m.now < patience {
		return lacking == 0
	}
	relied := r.relied()
	return m.now >= patience+2*sending+m.slots(ackTime) ||
		!m.anyLacks(r.edition, r.Wire.Version, func(addr frame.Addr) bool { return relied[addr] })
}

// switchSlot returns the first slot with the fewest packets under way that is
// past every lease of the old policy and in no round's control slots.
func (m *Manager) switchSlot() slotclock.ASN {
	old, next := m.active, m.rollout.edition
	best := m.now + m.slots(orderTime) + slotclock.ASN(old.Wire.Layout.Lease())
	least := math.MaxInt
	for asn, end := best, best+m.slots(switchSearch); asn < end && least > 0; asn++ {
		if old.inControl(asn) || next.inControl(asn) {
			continue
		}
		// Under a forming policy no instance has begun, whatever the next one says.
		count := old.underWay(asn)
		if old.phase == telemetry.Running {
			count += next.underWay(asn)
		}
		if count < least {
			best, least = asn, count
		}
	}
	return best
}

// activate takes the gateway's word that the switch has happened.
func (m *Manager) activate(asn slotclock.ASN) {
	m.active, m.rollout, m.repairing = m.rollout.edition, nil, false
	m.active.since = asn
	m.order(mesh.Order{Kind: mesh.Flood})
	m.out.Samples = m.flows.follow(m.out.Samples, m.active.Plan, asn)
	m.out.Events = append(m.out.Events, telemetry.Event{
		ASN: asn, Type: telemetry.PolicyActive, PolicyVersion: uint32(m.active.Wire.Version),
		Detail: fmt.Sprintf("%s: %d of %d nodes, %d of %d flows", m.active.phase,
			len(m.active.Wire.Nodes)-1, len(m.roster.nodes)-1, m.flows.running(), len(m.flows.declared)),
	})
}

// repair floods the active policy for as long as a member lacks it.
func (m *Manager) repair() {
	needed := m.anyLacks(m.active, m.active.Wire.Version, everyone)
	if needed == m.repairing {
		return
	}
	m.repairing = needed
	if needed {
		m.order(mesh.Order{Kind: mesh.Flood, Transfer: m.active.whole})
	} else {
		m.order(mesh.Order{Kind: mesh.Flood})
	}
}
