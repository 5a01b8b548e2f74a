package mesh

import (
	"cmp"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/arith"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// maxParcels is how many messages the gateway holds without allocating.
const maxParcels = 256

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
	cargo    beaconCargo

	// nextKey, if set, takes over with the next flood.
	nextKey networkKey
	// next, if not nil, takes over at switchAt.
	next     *Table
	switchAt slotclock.ASN
	// acted is the last slot in which it acted.
	acted slotclock.ASN
	// polling has it act in the next slot too. Only Act sets it, since an order or a frame may come too late for that slot.
	polling bool
	prober  prober
}

// NewGatewayNode returns a gateway that runs the first table.
func NewGatewayNode(cfg GatewayConfig) *GatewayNode {
	g := &GatewayNode{cfg: cfg, cargo: newBeaconCargo()}
	g.core = newCore(gatewayRole{g}, cfg.PAN, frame.Gateway)
	g.post = post{queue: mail.NewQueue(maxParcels), errands: make([]errand, 0, maxParcels)}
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
		g.cargo.admit(o.Node, o.Accept)
	case Flood:
		g.cargo.transfer, g.cargo.fragment = o.Transfer, o.Fragment
	case Post:
		if !g.post.queue.Holds(o.Parcel) {
			g.dispatch(o.Parcel, g.acted)
		}
	case Broadcast:
		g.cargo.parcels.Add(o.Parcel, frame.Broadcast)
	case Flag:
		if g.cargo.rolling && !o.Rolling {
			g.cargo.parcels.Drop(frame.Broadcast)
		}
		g.cargo.rolling, g.cargo.awake = o.Rolling, o.Awake
	case Rekey:
		// An accept that still waits would hand a member the old key as its next.
		g.nextKey, g.cargo.accepts, g.cargo.repeated = networkKey{o.Key, o.KeyIndex}, g.cargo.accepts[:0], 0
	case Probe:
		g.prober.channels = channelSet(o.Channels)
	case Switch:
		// A node that hears no more beacons must be silent by the switch.
		if g.next, g.switchAt = o.Table, max(o.At, g.leaseEnd); o.BreakLeases {
			g.switchAt = max(o.At, g.acted+1)
		} else if o.Notice > 0 {
			g.switchAt = max(o.At, g.beacon.ASN+o.Notice)
		}
		g.switchAt = policy.SwitchSlot(g.table.Layout, g.next.Layout, g.switchAt)
		g.cargo.changes, g.cargo.changesUntil = o.Changes, g.switchAt+LostAfter*slotclock.ASN(g.next.Layout.Lease())*slotclock.ASN(g.next.wake())
	}
}

// Next implements Machine. A gateway behind a serial line cannot hand over two
// long frames in one slot, so it acts on first steps only.
func (g *GatewayNode) Next(after Step) Step {
	t, from := g.table, after.ASN()+1
	_, asn := t.nextDuty(from)
	switch asn = min(asn, t.Layout.NextControl(from)); {
	case t.whole != nil:
		asn = min(asn, t.nextWatch(from))
	case g.polling:
		asn = from
	default:
		asn = min(asn, arith.RoundUp(from, policy.SpareEvery))
	}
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
	g.polling = g.cargo.rolling && len(g.post.errands) > 0 || g.post.alert(g.acted+1)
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
		return g.openSlot(asn)
	case step < g.table.floodSteps():
		return g.flood(s, step)
	default:
		return g.controlSlot(s)
	}
}

// openSlot is the action in a slot that is no control slot.
func (g *GatewayNode) openSlot(asn slotclock.ASN) Action {
	t := g.table
	g.tidyPost(asn)
	switch action := g.serve(asn, true); {
	case action.Op != Sleep:
		return action
	case t.whole != nil:
		return t.watch(asn)
	case !t.Sharing.SpareAt(t.Layout, asn):
		return action
	}
	if action := g.runErrand(asn, g.cargo.rolling); action.Op != Sleep || asn%policy.SpareEvery != 0 {
		return action
	}
	return hearInbox(t.inbox(frame.Gateway, asn), false)
}

func (g *GatewayNode) flood(s Step, step int) Action {
	t := g.table
	if !t.Self.Relays(step) {
		return Action{}
	}
	window := t.Layout.Window(s.ASN())
	if g.beacon.ASN != window || g.beacon.Lease == 0 {
		g.compose(window)
	}
	g.beacon.Relay = uint8(s - FirstStep(window))
	return g.send(s, Action{
		Op:      SendFlood,
		Channel: t.channels.channel(s, t.Self.Lane),
		Frame:   g.beacon.Append(g.begin(frame.KindBeacon, s, frame.Broadcast)),
	})
}

// compose makes the beacon of the flood that begins at asn.
func (g *GatewayNode) compose(asn slotclock.ASN) {
	if g.nextKey.Cipher != nil {
		g.key, g.nextKey = g.nextKey, networkKey{}
	}
	t, l := g.table, g.table.Layout
	g.beacon = frame.Beacon{
		Epoch: g.cfg.Epoch, ASN: asn, Slot: g.cfg.Slot, Concurrent: g.cfg.Concurrent,
		Channels: uint32(t.channels), FloodSlots: l.FloodSlots * uint8(l.Apart()), JoinSlots: l.JoinSlots,
		Lease: uint16(l.Lease()), Active: t.version,
	}
	if g.next != nil && g.switchAt-asn <= math.MaxUint16 {
		g.beacon.Next, g.beacon.SwitchIn = g.next.version, uint16(g.switchAt-asn)
		// The next policy's floods may be much farther apart.
		g.beacon.Lease = max(g.beacon.Lease, uint16(g.next.Layout.Lease()))
	}
	g.leaseEnd = max(g.leaseEnd, asn+slotclock.ASN(g.beacon.Lease)*slotclock.ASN(max(t.wake(), cmp.Or(g.next, t).wake())))
	g.beacon.Kind, g.beacon.Cargo = g.cargo.load(t, asn, g.cfg.Emit)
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
