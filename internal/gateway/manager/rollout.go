package manager

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// ackTime is how long word that a node has a policy may take to arrive.
	ackTime = 8 * time.Second
	// formingAckFloods is the same while the mesh forms.
	formingAckFloods = 24
	// orderTime is how long an order may take to reach the gateway.
	orderTime = 200 * time.Millisecond
	// switchSearch is how long a switch may wait for a slot with no packet under way.
	switchSearch = 4 * time.Second
	// lastPass is how often a policy is sent to a node that flows rely on before they go without it.
	lastPass = 4
)

// rollout is a policy on its way to the nodes.
type rollout struct {
	*verifiedPolicy
	// lacking is the fewest members that were without it, as of progressed.
	lacking    int
	progressed slotclock.ASN
	// ordered is set once the switch has been announced.
	ordered bool
}

func (m *Manager) startRollout(next *verifiedPolicy) {
	if next.phase != m.active.phase || !next.Wire.Equal(m.active.Wire) {
		m.rollout = &rollout{verifiedPolicy: next, lacking: len(next.Wire.Nodes)}
		return
	}
	// Nothing changes on the air, though floors and reasons may have.
	m.active.Network, m.active.Plan, m.active.left = next.Network, next.Plan, next.left
	m.follow(m.now)
}

func (m *Manager) switchWhenReady() {
	if r := m.rollout; r != nil && !r.ordered && m.readyToSwitch() {
		r.ordered = true
		m.order(mesh.Order{Kind: mesh.Switch, Table: r.table, At: m.switchSlot()})
	}
}

// readyToSwitch waits for every member for as long as acks keep coming, then
// only for those that flows rely on, and in the end for nobody. A node that a
// fault has cut off can hardly answer, so for it the policy's being sent must do.
func (m *Manager) readyToSwitch() bool {
	r, passes := m.rollout, m.disseminator.passes
	patience := m.wait(ackTime)
	if m.active.forming() {
		patience = m.rounds(formingAckFloods)
	}
	lacking := m.members(r.verifiedPolicy, func(n *node) bool { return !n.holds(r.Wire.Version) })
	if len(lacking) < r.lacking || passes == 0 {
		r.lacking, r.progressed = len(lacking), m.now
	}
	if passes > 0 {
		lacking = slices.DeleteFunc(lacking, func(a frame.Addr) bool {
			// A forming policy asks nothing of a newcomer that cannot wait.
			_, old := m.active.Wire.Node(a)
			return m.cutOff(a) || r.forming() && !old
		})
	}
	if len(lacking) == 0 || passes < 2 || m.now < r.progressed+patience {
		return len(lacking) == 0
	}
	relied := r.relied()
	return passes >= lastPass && m.now >= r.progressed+2*patience ||
		!slices.ContainsFunc(lacking, func(a frame.Addr) bool { return relied[a] })
}

// cutOff reports whether a node's way to the gateway is broken in the active policy.
func (m *Manager) cutOff(addr frame.Addr) bool {
	for n, ok := m.active.Wire.Node(addr); ok && n.Addr != frame.Gateway; n, ok = m.active.Wire.Node(n.Parent) {
		if e := m.topology.edge(n.Addr, n.Parent); !m.roster.at(n.Parent).joined || e.avoided && e.lowered == 0 {
			return true
		}
	}
	return false
}

// switchSlot returns the first slot with the fewest moved packets under way
// that is past every lease of the old policy and in no round's control slots.
func (m *Manager) switchSlot() slotclock.ASN {
	old, next := m.active, m.rollout.verifiedPolicy
	moved := slices.Concat(old.moved(next, m.dir), next.moved(old, m.dir))
	best := m.now + m.slots(orderTime) + slotclock.ASN(old.Wire.Layout.Lease())
	least := math.MaxInt
	for asn, end := best, best+m.slots(switchSearch); asn < end && least > 0; asn++ {
		if count := underWay(moved, asn); count < least && !old.inControl(asn) && !next.inControl(asn) {
			best, least = asn, count
		}
	}
	return best
}

// activate takes the gateway's word that the switch has happened.
func (m *Manager) activate(asn slotclock.ASN) {
	for _, n := range m.roster.nodes {
		_, was := m.active.Wire.Node(n.addr)
		_, is := m.rollout.Wire.Node(n.addr)
		if was && !is && n.joined && m.now > n.heard+m.paced(mesh.StatusEvery*time.Second) {
			m.lose(n, "no route to it is left")
		}
	}
	m.active, m.rollout = m.rollout.verifiedPolicy, nil
	m.active.since = asn
	declared, _ := m.roster.count()
	flows := len(slices.DeleteFunc(slices.Clone(m.active.Plan.Flows), func(f synth.PlannedFlow) bool { return f.Control }))
	m.out.Events = append(m.out.Events, telemetry.Event{
		ASN: asn, Type: telemetry.PolicyActive, PolicyVersion: uint32(m.active.Wire.Version),
		Detail: fmt.Sprintf("%s: %d of %d nodes, %d of %d flows", m.active.phase, len(m.active.Wire.Nodes)-1, declared, flows, len(m.flows.declared)),
	})
	m.follow(asn)
}

// follow brings floors and flows into line with the active policy, and says what has changed.
func (m *Manager) follow(asn slotclock.ASN) {
	if !m.active.forming() {
		m.followFloors()
	}
	ran := map[*flow]bool{}
	for _, f := range m.flows.declared {
		ran[f] = f.planned != nil
	}
	m.out.Samples = m.flows.follow(m.out.Samples, m.active.Plan, asn)
	for _, f := range m.flows.ranked {
		why := m.active.left[f.Name]
		if f.planned == nil && why == "" && (ran[f] || f.suspended != "") {
			why = "it has no route"
		}
		if why != "" && f.suspended == "" {
			m.announce(telemetry.Event{Type: telemetry.FlowSuspension, Flow: f.Name, Detail: why})
		} else if why == "" && f.suspended != "" {
			m.announce(telemetry.Event{Type: telemetry.FlowRestoration, Flow: f.Name})
		}
		f.suspended = why
	}
}

func (m *Manager) followFloors() {
	lowered := map[*edge]float64{}
	for _, l := range m.active.Network.Links {
		if e := m.edgeOf(l); m.active.Network.Floor(l) < m.floor(e) && m.active.uses(e) {
			lowered[e] = l.MinQuality
		}
	}
	for _, e := range m.topology.all {
		if floor := lowered[e]; floor > 0 && floor != e.lowered {
			m.announce(telemetry.Event{
				Type: telemetry.FloorLowered, A: m.dir.Name(e.low), B: m.dir.Name(e.high),
				Detail: fmt.Sprintf("no other route serves, so it is planned for a floor of %g", floor),
			})
		}
		e.lowered = lowered[e]
	}
}
