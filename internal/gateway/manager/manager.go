// Package manager owns what the network manager decides. Its parts each keep a
// piece of what is true now. From them it draws a picture, derives the policy that
// the picture calls for, and moves the mesh toward it. It is a deterministic state
// machine: results and the slot number go in, and orders, samples and events come
// out. It knows nothing of I/O or clocks.
package manager

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/delivery"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Config is what a manager starts from.
type Config struct {
	Declared
	Options synth.Options
	// Learned and Addresses hold what those methods gave in an earlier run.
	Learned   []synth.Link
	Addresses []string
	// Seed is the source of the network keys. It must be secret, and never used again.
	Seed  [32]byte
	Start slotclock.ASN
	// NoRepair has faults announced and nothing done about them.
	NoRepair bool
}

// Output is the work that a manager has for its caller.
type Output struct {
	Orders  []mesh.Order
	Samples []telemetry.Sample
	Events  []telemetry.Event
}

// Manager manages one network. It is not safe for concurrent use.
type Manager struct {
	clock  meshtime.Clock
	site   picture.Site
	roster *membership.Roster
	links  *linkhealth.Table
	flows  delivery.Table
	roller *rollout.Roller
	// routes reads the active policy against the roster and the links, and reconciler chooses the next.
	routes     routes
	reconciler reconciler

	joinKeys map[string]frame.Key
	saved    savedPlans
	notices  noticeLog
	out      Output
	// checked is when the parts were last reviewed, and probing what the gateway was last told to probe.
	checked slotclock.ASN
	probing uint32
	garbage uint64
	// oldFits is admitsOld's answer for the present declaration, once it has been asked.
	oldFits *bool
}

// New returns a manager, and the config of the gateway that goes with it, less
// its callbacks. It refuses a network that could not run in full.
func New(cfg Config) (*Manager, mesh.GatewayConfig, error) {
	if err := Check(cfg.Network, cfg.Options); err != nil {
		return nil, mesh.GatewayConfig{}, err
	}
	n := cfg.Network.WithDefaults()
	dir, err := compile.NewDirectory(n, cfg.Addresses...)
	if err != nil {
		return nil, mesh.GatewayConfig{}, err
	}
	m := assemble(cfg, Declared{Network: n, JoinKeys: cfg.JoinKeys}, dir)
	m.remember(cfg.Learned)
	first := m.site.Draw()
	draft, err := dir.Forming(first.Request())
	if err != nil {
		return nil, mesh.GatewayConfig{}, err
	}
	roller, err := rollout.New(m.rolloutConfig(), draft)
	if err != nil {
		return nil, mesh.GatewayConfig{}, err
	}
	m.begin(cfg, roller, basis{Picture: first})
	m.follow(cfg.Start)
	return m, m.gatewayConfig(), nil
}

// assemble makes the parts that hold what is true, and gives them a declaration that has its defaults.
func assemble(cfg Config, d Declared, dir *compile.Directory) *Manager {
	m := &Manager{clock: meshtime.Clock{Now: cfg.Start, Slot: d.Network.Slot}}
	m.roster = membership.New(membership.Config{Clock: &m.clock, PAN: mesh.PANOf(d.Network.Name), Seed: cfg.Seed, Announce: m.announce, Order: m.order, AdmitsOld: m.admitsOld})
	m.links = linkhealth.New(linkhealth.Config{Clock: &m.clock, Peer: m.routes.peer, Announce: m.announce, KeepChannels: cfg.NoRepair})
	m.flows = delivery.Table{Clock: &m.clock, Publish: m.publish, Announce: m.announce}
	m.site = picture.Site{Roster: m.roster, Links: m.links}
	m.declare(d.Network, d.JoinKeys, dir)
	return m
}

func (m *Manager) rolloutConfig() rollout.Config {
	member := func(a frame.Addr) rollout.Member { return m.roster.At(a) }
	return rollout.Config{Clock: &m.clock, Order: m.order, Member: member, CutOff: m.stranded, Ways: m.routes.ways}
}

// stranded reports whether a node is cut off, and carries nothing that still gets through.
func (m *Manager) stranded(addr frame.Addr) bool {
	name := m.site.Dir.Name(addr)
	return m.routes.cutOff(addr) && !slices.ContainsFunc(m.flows.Flows, func(f *delivery.Flow) bool { return m.routes.passes(f, name) })
}

// begin adds the parts that need a first policy.
func (m *Manager) begin(cfg Config, roller *rollout.Roller, from basis) {
	m.roller, m.routes = roller, routes{Site: &m.site, clock: &m.clock}
	m.routes.deafness.Hear(cfg.Start)
	m.reconciler = reconciler{
		Site: &m.site, clock: &m.clock, routes: &m.routes, flows: &m.flows, roller: roller, announce: m.announce,
		options: cfg.Options, noRepair: cfg.NoRepair, active: from, startedAt: cfg.Start, growing: roller.Active.Forming,
	}
}

// gatewayConfig also takes the orders that must be obeyed before the first slot.
func (m *Manager) gatewayConfig() mesh.GatewayConfig {
	n, orders := m.site.Network, m.out.Orders
	key, index := m.roster.NetworkKey()
	m.out.Orders = nil
	return mesh.GatewayConfig{
		PAN: m.roster.PAN, Epoch: m.roster.Epoch, Slot: n.Slot, Concurrent: n.Flood == synth.Concurrent,
		Key: key, KeyIndex: index, First: m.roller.Active.Table, Orders: orders,
	}
}

// checkEvery is how often the parts are reviewed.
const checkEvery = 250 * time.Millisecond

// Advance says that all results up to the given slot have been handled. It
// returns the work that has built up since the last call, and may plan.
func (m *Manager) Advance(now slotclock.ASN) Output {
	m.clock.Now = max(m.clock.Now, now)
	m.flows.Expire(now)
	if m.clock.Now >= m.checked+m.clock.Slots(checkEvery) {
		m.checked = m.clock.Now
		m.review()
		if m.reconciler.step() {
			m.follow(m.clock.Now)
		}
		m.flows.Judge(m.routes.of)
	}
	m.roller.Advance()
	out := m.out
	m.out = Output{}
	return out
}

// review brings each part's verdicts up to date.
func (m *Manager) review() {
	if m.routes.review() {
		// Nodes take a few floods to find the gateway again, and their links are not to blame for that.
		const regain = 4
		m.links.Excuse(m.clock.Now + m.clock.Rounds(regain))
	}
	for _, ends := range m.links.Review(m.routes.answerTime) {
		if n := m.roster.At(ends[1]); n.Joined() {
			m.roster.Lose(n, "it does not answer "+m.site.Dir.Name(ends[0])+", and no other node has heard it")
		}
	}
	if m.reconciler.repairing() || m.roller.Crowded() {
		// A node that a fault has cut off cannot be heard until the repair is live, nor one whose records wait behind shares.
		for _, n := range m.roster.Nodes {
			if n.Present() {
				m.roster.Excuse(n, m.clock.Now)
			}
		}
	}
	if m.roster.Review(); m.roster.Rekeying() || m.reconciler.expectsNodes() {
		m.roller.KeepAwake()
	}
	m.links.RetryChannels(m.reconciler.channelNeed())
	if barred := m.links.Channels.Mask(); barred != m.probing {
		m.probing = barred
		m.order(mesh.Order{Kind: mesh.Probe, Channels: barred})
	}
}

// activate takes the gateway's word that the switch has happened.
func (m *Manager) activate(asn slotclock.ASN) {
	// Logs that are still to come may hold the losses of nodes that could not run the old policy.
	old := m.roller.Active
	for _, n := range m.roster.Nodes {
		if old.Forming || !n.Holds(old.Wire.Version) {
			m.links.WasAway(n.Addr, asn+slotclock.ASN(m.roller.Next.Wire.Layout.Round()))
		}
	}
	m.roller.Switched(asn)
	m.reconciler.switched()
	m.follow(asn)
	active, declared := m.roller.Active, len(m.site.Network.Nodes)-1
	// The event goes ahead of those that the policy causes.
	m.out.Events = slices.Insert(m.out.Events, 0, telemetry.Event{
		ASN: asn, Type: telemetry.PolicyActive, PolicyVersion: uint32(active.Wire.Version),
		Detail: fmt.Sprintf("%s: %d of %d nodes, %d of %d flows", m.phase(), len(active.Wire.Nodes)-1-len(active.Awaited), declared, m.flows.Running(), len(m.flows.Flows)),
	})
}

// follow brings the parts into line with the policy that is active from a slot.
func (m *Manager) follow(asn slotclock.ASN) {
	active, unplanned := m.roller.Active, "it has no route"
	if active.Forming {
		unplanned = "the mesh is forming again"
	}
	m.clock.Round, m.clock.Pace = active.Wire.Layout.Round(), active.Wire.Pace()
	m.clock.Paces = map[frame.Addr]int{}
	for _, n := range active.Wire.Nodes {
		if n.Sleeps {
			m.clock.Paces[n.Addr] = active.Wire.PaceOf(n)
		}
	}
	m.routes.follow(active.Draft)
	m.flows.Follow(active.Plan, asn, active.Skipped, unplanned)
	m.flows.Judge(m.routes.of)
}

// Outage says that the gateway had no radio up to the given slot. No node or
// link answers for the silence, or for losses while the mesh had no beacons.
func (m *Manager) Outage(until slotclock.ASN) {
	for _, n := range m.roster.Nodes {
		m.roster.Excuse(n, until)
	}
	m.links.Excuse(until)
	m.routes.radioLostAt = until
}

func (m *Manager) order(o mesh.Order) { m.out.Orders = append(m.out.Orders, o) }

func (m *Manager) publish(s telemetry.Sample) { m.out.Samples = append(m.out.Samples, s) }

func (m *Manager) announce(e telemetry.Event) {
	e.ASN = m.clock.Now
	m.out.Events = append(m.out.Events, e)
}
