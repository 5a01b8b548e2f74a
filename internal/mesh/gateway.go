package mesh

import (
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// maxAccepts bounds the accepts that wait for a flood. A node asks again.
const maxAccepts = 64

// GatewayConfig is what the gateway's side of the mesh starts from.
type GatewayConfig struct {
	PAN        frame.PAN
	Epoch      frame.Epoch
	Slot       time.Duration
	Concurrent bool
	// Key is the first network key. No frame may have been sealed with it for any slot from the first on.
	Key      frame.Key
	KeyIndex uint8
	// First is the table to begin with, and Orders are obeyed before the first slot.
	First  *Table
	Orders []Order
	// Source gives the packets of flows that start at the gateway. Without it
	// they are empty.
	Source Source
	// Emit takes what the network manager must learn. It must not block.
	Emit func(Result)
}

// GatewayNode is the node that owns the time and starts every flood.
type GatewayNode struct {
	core
	cfg GatewayConfig
	// beacon is the last one sent.
	beacon frame.Beacon
	// leaseEnd is when the longest lease given runs out.
	leaseEnd slotclock.ASN
	cargo    [frame.MaxCargo]byte
	// accepts wait for a flood. The first repeated of them have been in one.
	accepts  []frame.SealedAccept
	repeated int
	transfer *fountain.Encoder
	fragment uint16
	// nextKey, if set, takes over with the next flood.
	nextKey networkKey
	// next, if not nil, takes over at switchAt.
	next     *Table
	switchAt slotclock.ASN
	// acted is the last slot in which it acted.
	acted  slotclock.ASN
	prober prober
}

// NewGatewayNode returns a gateway that runs the first table.
func NewGatewayNode(cfg GatewayConfig) *GatewayNode {
	g := &GatewayNode{cfg: cfg, accepts: make([]frame.SealedAccept, 0, maxAccepts)}
	g.core = newCore(gatewayRole{g}, cfg.PAN, frame.Gateway)
	g.key = networkKey{frame.NewCipher(cfg.Key), max(cfg.KeyIndex, 1)}
	g.install(cfg.First)
	for _, o := range cfg.Orders {
		g.Obey(o)
	}
	return g
}

// Obey takes an order of the network manager's.
func (g *GatewayNode) Obey(o Order) {
	switch o.Kind {
	case Admit:
		if len(g.accepts) < maxAccepts {
			g.accepts = append(g.accepts, o.Accept)
		}
	case Flood:
		g.transfer, g.fragment = o.Transfer, o.Fragment
	case Rekey:
		// An accept that still waits would hand a member the old key as its next.
		g.nextKey, g.accepts, g.repeated = networkKey{o.Key, o.KeyIndex}, g.accepts[:0], 0
	case Probe:
		g.prober.channels = channelSet(o.Channels)
	case Switch:
		// A node that hears no more beacons must be silent by the switch.
		if g.next, g.switchAt = o.Table, max(o.At, g.leaseEnd); o.BreakLeases {
			g.switchAt = max(o.At, g.acted+1)
		}
		for g.table.floodStep(FirstStep(g.switchAt)) >= 0 || g.next.floodStep(FirstStep(g.switchAt)) >= 0 {
			g.switchAt++
		}
	}
}

// Next implements Machine. A gateway behind a serial line cannot hand over two
// long frames in one slot, so it acts on first steps only.
func (g *GatewayNode) Next(after Step) Step {
	asn := g.table.nextWork(after.ASN() + 1)
	if g.next != nil {
		asn = min(asn, max(g.switchAt, after.ASN()+1))
	}
	if due, wanted := g.prober.due(g.table.channels); wanted {
		asn = min(asn, max(due, after.ASN()+1))
	}
	return FirstStep(asn)
}

// Act implements Machine.
func (g *GatewayNode) Act(s Step) Action {
	g.acted = s.ASN()
	g.closeProbe(g.acted)
	if action := g.work(s); action.Op != Sleep {
		return action
	}
	return g.probe(s)
}

func (g *GatewayNode) work(s Step) Action {
	asn := s.ASN()
	g.settle(asn)
	if g.next != nil && asn >= g.switchAt {
		g.install(g.next)
		g.next = nil
		g.cfg.Emit(Result{Kind: Switched, ASN: g.switchAt})
	}
	switch step := g.table.floodStep(s); {
	case step < 0:
		return g.serve(asn)
	case step < g.table.floodSteps():
		return g.flood(s, step)
	default:
		return g.controlSlot(s)
	}
}

func (g *GatewayNode) flood(s Step, step int) Action {
	self, _ := g.table.policy.Node(frame.Gateway)
	if !self.Relays(step) {
		return Action{}
	}
	if window := (s - Step(step)).ASN(); g.beacon.ASN != window || g.beacon.Lease == 0 {
		g.compose(window)
	}
	g.beacon.Relay = uint8(step)
	return g.send(s, Action{
		Op:      SendFlood,
		Channel: g.table.channels.channel(s, self.Lane),
		Frame:   g.beacon.Append(g.begin(frame.KindBeacon, s, frame.Broadcast)),
	})
}

// compose makes the beacon of the flood that begins at asn.
func (g *GatewayNode) compose(asn slotclock.ASN) {
	if g.nextKey.Cipher != nil {
		g.key, g.nextKey = g.nextKey, networkKey{}
	}
	// Accepts leave every other flood to a transfer.
	p, yield := g.table.policy, g.transfer != nil && g.beacon.Kind == frame.CargoAccepts
	g.beacon = frame.Beacon{
		Epoch: g.cfg.Epoch, ASN: asn, Slot: g.cfg.Slot, Concurrent: g.cfg.Concurrent,
		Channels: uint32(g.table.channels), FloodSlots: p.Layout.FloodSlots, JoinSlots: p.Layout.JoinSlots,
		Lease: uint16(p.Layout.Lease()), Active: p.Version, Cargo: g.cargo[:0],
	}
	if g.next != nil && g.switchAt-asn <= math.MaxUint16 {
		g.beacon.Next, g.beacon.SwitchIn = g.next.policy.Version, uint16(g.switchAt-asn)
		// The next policy's floods may be much farther apart.
		g.beacon.Lease = max(g.beacon.Lease, uint16(g.next.policy.Layout.Lease()))
	}
	g.leaseEnd = max(g.leaseEnd, asn+slotclock.ASN(g.beacon.Lease))
	switch {
	case len(g.accepts) > 0 && !yield:
		g.beacon.Kind, g.beacon.Cargo = frame.CargoAccepts, g.loadAccepts(g.beacon.Cargo)
	case g.transfer != nil:
		g.beacon.Kind, g.beacon.Cargo = frame.CargoFragment, g.transfer.Append(g.beacon.Cargo, g.fragment)
		g.fragment++
	}
}

// loadAccepts sends each accept twice, unless new ones need the room.
func (g *GatewayNode) loadAccepts(cargo []byte) []byte {
	const room = frame.MaxCargo / frame.AcceptSize
	skipped := min(g.repeated, max(len(g.accepts)-room, 0))
	end := min(len(g.accepts), skipped+room)
	for _, a := range g.accepts[skipped:end] {
		cargo = append(cargo, a[:]...)
	}
	g.accepts, g.repeated = slices.Delete(g.accepts, 0, g.repeated), end-g.repeated
	return cargo
}

// Receive implements Machine.
func (g *GatewayNode) Receive(rx Reception) Response {
	h, ok := g.peek(rx)
	if !ok {
		return Response{}
	}
	if h.Kind != frame.KindBeacon {
		return g.receive(h, rx)
	}
	_, msg, _ := frame.Peek(rx.Frame)
	if b, err := frame.ParseBeacon(msg); err == nil && b.Epoch != g.cfg.Epoch {
		g.counters.Rivals++
	}
	return Response{}
}
