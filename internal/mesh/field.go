package mesh

import (
	"math/rand/v2"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// LostAfter is how many leases a node keeps the gateway's time without a beacon.
const LostAfter = 2

// FieldConfig is all that a field node knows before it hears the gateway.
type FieldConfig struct {
	PAN     frame.PAN
	EUI     frame.EUI64
	JoinKey frame.Key
	// Band has bit c set for each channel c that the radio has.
	Band uint32
	// Scan lists the channels on which to look for the network first.
	Scan []radio.Channel
	App  App
	// Battery has the node spare its radio before it has a policy too.
	Battery bool
	// Memory is the bytes that it has for policies, or 0 for as many as any takes.
	Memory int
	// Protocol1 keeps it to the first protocol.
	Protocol1 bool
	// Rand must be unpredictable, and never repeat itself after a restart.
	Rand *rand.Rand
}

// FieldNode is a field device. It is cold until it hears a beacon. It then seeks:
// it follows the floods, asks to join and gathers a policy. It runs only while
// it holds the gateway's active policy and the last beacon's lease lasts.
type FieldNode struct {
	core
	cfg FieldConfig
	// beacon is the last one heard. It counts only while synced.
	beacon frame.Beacon
	synced bool
	// epoch is the last in which it was admitted.
	epoch    frame.Epoch
	lapses   uint8
	missed   uint16
	leaving  bool
	awake    bool
	heard    heard
	scanner  scanner
	knocks   knocks
	flood    floodState
	store    policyStore
	calls    callState
	reporter reporter
	joining  joining
	notices  notices
}

// NewFieldNode returns a cold node.
func NewFieldNode(cfg FieldConfig) *FieldNode {
	f := &FieldNode{cfg: cfg, scanner: scanner{credit: fullCredit}}
	f.reporter = reporter{App: cfg.App, node: f}
	f.core = newCore(&f.reporter, cfg.PAN, frame.Unassigned)
	f.notices.number = uint16(cfg.Rand.Uint32())
	return f
}

// Addr returns the node's address, which is frame.Unassigned until it has joined.
func (f *FieldNode) Addr() frame.Addr { return f.addr }

// Running reports whether the node held the active policy and a lease at the last flood that it heard.
func (f *FieldNode) Running() bool { return f.running(f.beacon.ASN) }

// slots converts a time to slots of the gateway's length.
func (f *FieldNode) slots(d time.Duration) slotclock.ASN { return slotclock.ASN(d / f.beacon.Slot) }

// round is about how many slots lie between two floods that the node follows.
func (f *FieldNode) round() slotclock.ASN {
	round := slotclock.ASN(f.beacon.Lease)/8 + 1
	if f.table == nil || f.heard.Awake {
		return round
	}
	return round * f.wake()
}

// running reports whether the node may take part in the given slot.
func (f *FieldNode) running(asn slotclock.ASN) bool {
	return f.synced && f.table != nil && f.table.version == f.versionAt(asn) && asn < f.beacon.ASN+f.lease()
}

// Next implements Machine.
func (f *FieldNode) Next(after Step) Step {
	s := after + 1
	switch {
	case !f.synced:
		return after + f.scanner.wait()
	case !f.running(s.ASN()):
		return s
	case s.Second() && f.inFlood(after) && (f.awake || f.hasFloodWork(s)):
		return s
	}
	asn := after.ASN() + 1
	if !f.awake {
		_, duty := f.table.nextDuty(asn)
		asn = min(duty, f.nextControl(asn), f.nextSpare(asn))
	}
	if f.beacon.Next != 0 && f.switchAt() > after.ASN() {
		asn = min(asn, f.switchAt())
	}
	return FirstStep(asn)
}

// nextControl returns the first control slot from asn on in which a running node may have work.
func (f *FieldNode) nextControl(asn slotclock.ASN) slotclock.ASN {
	l := f.table.Layout
	at := l.NextControl(asn)
	if at = l.NextControl(f.nextAttentive(at)); f.hasFlood(FirstStep(at)) && !f.hasFloodWork(FirstStep(at)) {
		return max(at, f.joinSlots())
	}
	return at
}

// Act implements Machine.
func (f *FieldNode) Act(s Step) Action {
	action := f.decide(s)
	action.Brief = f.synced && f.sleeps()
	f.awake = action.Op != Sleep && !action.Brief
	return action
}

func (f *FieldNode) decide(s Step) Action {
	asn := s.ASN()
	if f.synced && (asn >= f.beacon.ASN+LostAfter*f.lease() || f.addr == frame.Unassigned && s >= f.joining.since+f.trustFor()) {
		f.loseTime(s)
	}
	if !f.synced {
		return f.scan()
	}
	f.settle(asn)
	f.adopt(asn)
	switch {
	case f.calls.at == s:
		return f.call(s)
	case !f.running(asn):
		return f.seek(s)
	case f.inFlood(s):
		return f.floodAction(s)
	case s.Second():
		return Action{}
	case f.silenced(asn):
		return f.serve(asn, false)
	}
	if action, due := f.repeatNotices(s); due {
		return action
	}
	if f.table.floodStep(s) >= 0 {
		if f.serves(asn) {
			return f.controlSlot(s)
		}
		return Action{}
	}
	f.tidyPost(asn)
	if action := f.serve(asn, !f.muted(asn)); action.Op != Sleep {
		return action
	}
	return f.spareSlot(asn)
}

// Unsent implements Machine. It counts the slots in which the node was to answer, so
// that the manager does not hold them against a link.
func (f *FieldNode) Unsent(asn slotclock.ASN) {
	f.core.Unsent(asn)
	if f.resendNotices(asn); !f.running(asn) {
		return
	}
	if d := f.table.dutyAt(asn); d != nil && !d.legs[0].coordinates {
		f.missed++
	}
}

// Read implements Machine. A cold node's slots are not the gateway's.
func (f *FieldNode) Read(asn slotclock.ASN) {
	if f.addr != frame.Unassigned {
		f.core.Read(asn)
	}
}

// loseTime makes the node cold again, with no address and no key. It keeps its
// policy, in case that is still the gateway's when it has rejoined.
func (f *FieldNode) loseTime(s Step) {
	f.scanner.restart(s - f.joining.since)
	f.heard, f.post, f.knocks, f.alertUntil = heard{}, post{}, knocks{}, 0
	f.synced, f.table, f.addr, f.open, f.read = false, nil, frame.Unassigned, nil, 0
	f.calls, f.joining, f.key, f.coming, f.hello = callState{}, joining{}, networkKey{}, networkKey{}, hello{}
}

// Receive implements Machine.
func (f *FieldNode) Receive(rx Reception) Response {
	h, ok := f.peek(rx)
	switch {
	case ok && h.Kind == frame.KindBeacon:
		return f.hearBeacon(h, rx)
	case ok && f.running(rx.Step.ASN()):
		return f.receive(h, rx)
	case ok && f.heard.Inboxes > 0 && f.addr != frame.Unassigned && h.Kind != frame.KindJoin:
		if h, msg, ok := f.unseal(h, rx); ok && h.Kind == frame.KindPoll {
			return f.answerPoll(h, msg, rx.Step.ASN())
		}
	}
	return Response{}
}

func (f *FieldNode) hearBeacon(h frame.Header, rx Reception) Response {
	_, msg, _ := frame.Peek(rx.Frame)
	b, err := frame.ParseBeacon(msg)
	if err != nil || b.Channels&^f.cfg.Band != 0 {
		f.counters.Garbage++
		return Response{}
	}
	sync := Sync{Step: FirstStep(b.ASN) + Step(b.Relay), Slot: b.Slot}
	cold, unproven := !f.synced, f.addr == frame.Unassigned
	if !f.acceptBeacon(h, &b, sync.Step, rx) {
		return Response{}
	}
	// Nothing that was taken on trust outlasts the beacon that admits the node.
	sync.Fresh = cold || unproven && f.addr != frame.Unassigned
	b.Cargo = f.flood.cargo[:copy(f.flood.cargo[:], b.Cargo)]
	e, extended := b.Extension()
	if extended = extended && f.joining.Protocol > 1; extended && f.addr != frame.Unassigned {
		f.store.review(&b, e, f.addr)
	}
	if f.running(f.beacon.ASN) && !f.running(b.ASN) && f.store.kept != b.Active {
		f.lapses++
	}
	f.beacon, f.synced = b, true
	if f.heard.take(&b, e, extended); f.addr != frame.Unassigned {
		if f.unload(); extended {
			f.unloadParcels(e.Parcels)
		}
		f.adopt(b.ASN)
		f.release(b.ASN)
		f.reporter.queueDue(b.ASN, f.slots(time.Second))
	}
	sync.Round = f.round()
	f.planRelay(h.Src, sync.Step, rx.Channel)
	f.planCall(h.Src, sync.Fresh)
	return Response{Done: true, Sync: sync}
}

// unload takes what is for this node out of the beacon's cargo.
func (f *FieldNode) unload() {
	switch f.beacon.Kind {
	case frame.CargoAccepts:
		if a, ok := frame.FindAccept(f.beacon.Cargo, f.joining.session, f.beacon.ASN); ok && a.KeyIndex != f.key.index {
			f.coming = networkKey{frame.NewCipher(a.Key), a.KeyIndex}
		}
	case frame.CargoFragment:
		if err := f.store.add(f.beacon.Cargo, f.addr); err != nil {
			f.counters.Garbage++
		}
	default:
	}
}

// unloadParcels takes those of a flood that are for this node.
func (f *FieldNode) unloadParcels(list []byte) {
	for len(list) > 0 {
		p, rest, err := mail.Parse(list)
		if list = rest; err != nil {
			f.counters.Garbage++
		} else if p.Way[0].Addr() == f.addr {
			f.unpack(p, f.beacon.ASN)
		}
	}
}
