// Package manager owns what the network manager decides: who is a member, which
// links and channels to trust, when to plan, and how a policy is rolled out. It
// also keeps the record of every link and flow. It is a deterministic state
// machine: results and the slot number go in, and orders, samples and events
// come out. It knows nothing of I/O or clocks.
package manager

import (
	"math/rand/v2"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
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
	network  synth.Network
	options  synth.Options
	noRepair bool
	dir      *compile.Directory
	random   *rand.ChaCha8
	pan      frame.PAN
	epoch    frame.Epoch
	now      slotclock.ASN
	out      Output

	roster       roster
	keys         keyring
	links        linkTable
	topology     topology
	channels     channelTable
	flows        flowTable
	notices      noticeLog
	planTimer    planTimer
	active       *verifiedPolicy
	rollout      *rollout
	disseminator disseminator
	// checked is when the slow timers were last looked at.
	checked  slotclock.ASN
	counters mesh.Counters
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
	m := &Manager{options: cfg.Options, noRepair: cfg.NoRepair, random: rand.NewChaCha8(cfg.Seed), pan: mesh.PANOf(n.Name), now: cfg.Start}
	m.epoch = frame.Epoch(m.random.Uint64()) | 1
	m.keys.current = m.newKey(1)
	m.declare(n, cfg.JoinKeys, dir)
	m.remember(cfg.Learned)
	first, err := dir.Forming(m.view(false))
	if err == nil {
		m.active, err = verify(first, 1, telemetry.Forming)
	}
	if err != nil {
		return nil, mesh.GatewayConfig{}, err
	}
	return m, mesh.GatewayConfig{
		PAN: m.pan, Epoch: m.epoch, Slot: n.Slot, Concurrent: n.Flood == synth.Concurrent, Key: m.keys.current.Key, First: m.active.table,
	}, nil
}

// Handle takes a result of the gateway's.
func (m *Manager) Handle(r *mesh.Result) {
	m.now = max(m.now, r.ASN)
	switch r.Kind {
	case mesh.Delivered:
		m.out.Samples = m.flows.deliver(m.out.Samples, r)
	case mesh.Observed:
		m.observe(r)
	case mesh.Greeted:
		m.overhear(r)
	case mesh.Reported:
		if !m.read(r.Record) {
			m.counters.Garbage++
		}
	case mesh.Switched:
		m.activate(r.ASN)
	}
}

// checkEvery is how often the timers that need no haste are looked at.
const checkEvery = 250 * time.Millisecond

// Advance says that all results up to the given slot have been handled. It
// returns the work that has built up since the last call, and may plan.
func (m *Manager) Advance(now slotclock.ASN) Output {
	m.now = max(m.now, now)
	m.out.Samples = m.flows.expire(m.out.Samples, now, m.paced(receiptTime))
	if m.now >= m.checked+m.slots(checkEvery) {
		m.checked = m.now
		m.closeGaps()
		m.resolveSuspects()
		m.loseSilent()
		m.retryLinks()
		m.retryChannels()
		m.rekey()
	}
	if m.rollout == nil {
		m.replan()
	}
	m.deliverPolicy()
	m.switchWhenReady()
	out := m.out
	m.out = Output{}
	return out
}

// Counters returns the totals of records that made no sense, and of requests to
// join that were not genuine.
func (m *Manager) Counters() mesh.Counters { return m.counters }

func (m *Manager) order(o mesh.Order) { m.out.Orders = append(m.out.Orders, o) }

func (m *Manager) announce(e telemetry.Event) {
	e.ASN = m.now
	m.out.Events = append(m.out.Events, e)
}

func (m *Manager) slots(d time.Duration) slotclock.ASN { return slotclock.ASN(d / m.network.Slot) }

// rounds converts a number of floods under the active policy to slots.
func (m *Manager) rounds(n int) slotclock.ASN { return slotclock.ASN(n * m.active.Wire.Layout.Round()) }

// wait is a time that was chosen for slots of 10 ms and rounds of a second or
// less, in slots. It stretches on a slower mesh.
func (m *Manager) wait(d time.Duration) slotclock.ASN {
	return max(m.slots(d), m.rounds(int(d/time.Second)))
}

// paced is wait for a time that follows from the nodes' routine reports.
func (m *Manager) paced(d time.Duration) slotclock.ASN {
	return m.wait(d * time.Duration(m.active.Wire.Pace()))
}
