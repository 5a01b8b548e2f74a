// Package rollout owns the way from a draft to the policy that the mesh runs:
// verifying it, sending it to the nodes that lack it, and ordering the switch.
// It knows nothing of why a policy is wanted.
package rollout

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// ackTime is how long word that a node has a policy may take to arrive.
	ackTime = 8 * time.Second
	// quickAckFloods is the same while floods come often.
	quickAckFloods = 24
	// orderTime is how long an order may take to reach the gateway.
	orderTime = 200 * time.Millisecond
	// switchSearch is how long a switch may wait for a slot with no packet under way.
	switchSearch, patientSearch = 4 * time.Second, time.Minute
	// lastPass is how often a policy is sent to a node that flows rely on before they go without it.
	lastPass = 4
)

// Member is what a roll-out needs to know of a node.
type Member interface {
	Joined() bool
	Present() bool
	Holds(frame.Version) bool
	HoldsWhole(frame.Version) bool
	// Called is its name. HasKey reports whether it may have a network key, and Listens whether it has been sent its last accept.
	Called() string
	HasKey() bool
	Listens() bool
	Keep(frame.Version, slotclock.ASN)
}

// Config is what a roller works with.
type Config struct {
	Clock  *meshtime.Clock
	Order  func(mesh.Order)
	Member func(frame.Addr) Member
	// CutOff reports whether a node has no way to answer under the active policy, and nothing to lose by a switch.
	CutOff func(frame.Addr) bool
	// Ways returns a function that finds a way for parcels to a node, as the mesh stands now.
	Ways func() func(frame.Addr) (mail.Way, bool)
}

// Haste says what a switch waits for.
type Haste uint8

// The kinds of haste.
const (
	// Orderly waits for the nodes to have the policy, and then for the leases to run out.
	Orderly Haste = iota
	// Patient is Orderly, but also waits up to patientSearch for a time with few packets under way.
	Patient
	// Announced waits for the leases alone. Nodes that lack the policy are silent until they have it.
	Announced
	// Immediate waits for nothing. Nodes that still hold a lease may collide with the new policy until it ends.
	Immediate
)

// Roller moves the mesh from one policy to the next. Call Advance as time
// passes, and Switched when the gateway has switched.
type Roller struct {
	Config
	// Next is nil unless a policy is on its way to replace Active.
	Active, Next *Policy
	// Ordered is set once the switch to Next has been ordered. It cannot be taken back.
	Ordered  bool
	switchAt slotclock.ASN

	// version is the last that was given. A node may keep a dropped policy, so none is given again.
	version frame.Version
	haste   Haste
	// lacking is the fewest members that were without Next, as of progressed.
	lacking    int
	progressed slotclock.ASN
	// leasedUntil is when no node can run the policy before Active any longer.
	leasedUntil slotclock.ASN
	// quietAt is the slot that a patient switch waits for, once that has been chosen.
	quietAt slotclock.ASN
	// changes is from Active to Next, and before what was active last.
	changes frame.Changes
	before  struct {
		version frame.Version
		shares  map[frame.Addr][]byte
	}
	// flooder sends policies of protocol 1, and mailer those of protocol 2.
	flooder flooder
	mailer  mailer
	flags   flags
}

// New returns a roller whose first policy is active.
func New(cfg Config, first *compile.Draft) (r *Roller, err error) {
	r = &Roller{Config: cfg, version: 1}
	if r.Active, err = verify(first, r.version); err != nil {
		return nil, err
	}
	r.Active.Since = cfg.Clock.Now
	return r, nil
}

// Start verifies a draft and begins to roll it out, in place of any other whose switch has not been ordered.
func (r *Roller) Start(d *compile.Draft, haste Haste) error {
	r.version = r.version%math.MaxUint16 + 1
	next, err := verify(d, r.version)
	if err == nil {
		r.Next, r.haste, r.lacking, r.quietAt, r.changes = next, haste, len(d.Wire.Nodes), 0, changesOf(r.Active, next)
	}
	return err
}

// Replace takes a draft that is the same on the air as the active policy, though
// its floors and bounds may differ.
func (r *Roller) Replace(d *compile.Draft) error {
	same, err := verify(d, r.Active.Wire.Version)
	if err == nil {
		r.Active.Draft = same.Draft
	}
	return err
}

// Drop gives up a roll-out whose switch has not been ordered.
func (r *Roller) Drop() { r.Next = nil }

// Switched takes the gateway's word that Next is active from a slot.
func (r *Roller) Switched(asn slotclock.ASN) {
	for _, n := range r.Next.Wire.Nodes[1:] {
		if r.keeps(n.Addr) {
			r.Member(n.Addr).Keep(r.Next.Wire.Version, asn)
		}
	}
	r.before.version, r.before.shares = r.Active.Wire.Version, r.Active.Shares
	r.Active, r.Next, r.Ordered = r.Next, nil, false
	r.Active.Since = asn
}

// Accepted says that a node's accept has been flooded.
func (r *Roller) Accepted(node frame.Addr) { r.mailer.accepted(node) }

// Advance sends what some member lacks, and orders the switch when it is time.
func (r *Roller) Advance() {
	if r.Active.Forming || r.Next != nil && r.disturbsSleepers() {
		r.KeepAwake()
	}
	r.flag()
	r.mail()
	r.flag()
	switch {
	case cmp.Or(r.Next, r.Active).shared():
		r.flooder.stop(&r.Config)
	case r.Next == nil:
		r.flooder.send(&r.Config, r.Active, nil)
	default:
		r.flooder.send(&r.Config, r.Next, r.Active.Wire)
	}
	switch {
	case r.Next == nil || r.Ordered:
	case r.haste == Immediate:
		r.orderSwitch(r.Clock.Now, 0, true)
	case r.haste == Announced || r.ready():
		r.chooseSwitch()
	}
}

// disturbsSleepers reports whether a node that sleeps must hear of the next policy. That is
// so if its share changes, or if it may not have heard of the last switch yet.
func (r *Roller) disturbsSleepers() bool {
	w := r.Active.Wire
	return w.Sharing.Wake > 1 && (r.changes.Base == 0 || r.Clock.Now < r.Active.Since+r.Clock.Rounds(2*int(w.Sharing.Wake)) ||
		slices.ContainsFunc(w.Nodes, func(n policy.Node) bool { return n.Sleeps && r.changes.Has(n.Addr) }))
}

func (r *Roller) chooseSwitch() {
	notice, outlasts := r.notice()
	l, from := r.Active.Wire.Layout, r.Clock.Now+r.Clock.Slots(orderTime)
	lastFlood := l.WindowOf(l.LastFlood(from))
	if notice == 0 {
		from += slotclock.ASN(l.Lease()) * slotclock.ASN(max(r.Active.Wire.Sharing.Wake, 1))
	} else {
		from = max(lastFlood+notice, r.leasedUntil)
	}
	if r.haste == Patient && r.quietAt == 0 {
		r.quietAt = r.quietestSlot(from, patientSearch)
	}
	if from+r.Clock.Slots(switchSearch) > r.quietAt && (!r.disturbsSleepers() || r.flags.awakeBy(r.Clock.Now)) {
		r.orderSwitch(r.quietestSlot(from, switchSearch), notice, false)
		r.leasedUntil = lastFlood + outlasts
	}
}

func (r *Roller) orderSwitch(at, notice slotclock.ASN, breakLeases bool) {
	r.Ordered, r.switchAt = true, at
	r.Order(mesh.Order{Kind: mesh.Switch, Table: r.Next.Table, At: at, Notice: notice, BreakLeases: breakLeases, Changes: r.changes})
}

// ready waits for every member for as long as acks keep coming, then only for
// those that flows rely on, and in the end for nobody. A node that a fault has
// cut off can hardly answer, so for it the policy's being sent must do.
func (r *Roller) ready() bool {
	now, patience := r.Clock.Now, min(r.Clock.Wait(ackTime), r.Clock.Rounds(quickAckFloods))
	lacking, passes := r.lackingNext(), math.MaxInt
	if len(lacking) < r.lacking {
		r.lacking, r.progressed = len(lacking), now
	}
	lacking = slices.DeleteFunc(lacking, func(a frame.Addr) bool {
		// A forming policy asks nothing of a newcomer that cannot wait.
		_, old := r.Active.Wire.Node(a)
		sent, newcomer := r.timesSent(a), r.Next.Forming && !old || r.Next.Awaited[a]
		if newcomer && (sent > 0 || r.Next.shared()) || sent > 0 && r.CutOff(a) {
			return true
		}
		passes = min(passes, sent)
		return false
	})
	if passes == 0 {
		r.progressed = now
	}
	if len(lacking) == 0 || passes < 2 || now < r.progressed+patience {
		return len(lacking) == 0
	}
	return passes >= lastPass && now >= r.progressed+2*patience || !r.Next.reliesOnAny(lacking)
}

// timesSent is how often the next policy has been sent to a node that lacks it.
func (r *Roller) timesSent(addr frame.Addr) int {
	if r.Next.shared() {
		// A node that still lacks the active policy is sent that first.
		return max(r.mailer.failures(addr, r.Next.Wire.Version, r.Clock.Now), r.mailer.failures(addr, r.Active.Wire.Version, r.Clock.Now))
	}
	return r.flooder.passes
}

// members returns the addresses of a policy's field nodes that floods may reach, and that pass a test.
func (c *Config) members(p *Policy, test func(Member) bool) (addrs []frame.Addr) {
	for _, n := range p.Wire.Nodes[1:] {
		if m := c.Member(n.Addr); (m.Present() || m.Joined() && c.Member(n.Parent).Present()) && test(m) {
			addrs = append(addrs, n.Addr)
		}
	}
	return addrs
}

// quietestSlot returns the first slot with the fewest moved packets under way
// that is in no round's control slots.
func (r *Roller) quietestSlot(best slotclock.ASN, search time.Duration) slotclock.ASN {
	old, next := r.Active, r.Next
	moved := slices.Concat(old.moved(next), next.moved(old))
	least := math.MaxInt
	for asn, end := best, best+r.Clock.Slots(search); asn < end && least > 0; asn++ {
		if count := underWay(moved, asn); count < least && !old.inControl(asn) && !next.inControl(asn) {
			best, least = asn, count
		}
	}
	return policy.SwitchSlot(old.Wire.Layout, next.Wire.Layout, best)
}
