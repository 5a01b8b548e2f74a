package rollout

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// lookEvery is how often the mailer looks for nodes that lack a share.
	lookEvery = 100 * time.Millisecond
	// inFlight is the most bytes that are on their way at once, and slowest the fewest that are expected to go out in a slot.
	inFlight, slowest = 8 << 10, 5
	// A node has answerTime, and hopSlots for each hop, to say that it has its share. That grows with each try, up to longestWait times.
	answerTime, hopSlots, longestWait = 2 * time.Second, 20, 4
	// After postedTries a share also goes in the floods, and after copyingTries it copies nothing from the node's last.
	postedTries, copyingTries = 2, 4
	// floodBytes is about what a flood carries of parcels, and floodBacklog the most floods that they may wait for.
	floodBytes, floodBacklog = 60, 30
	// After wakingTries, the mesh is woken only every wakingPause for a sleeping node that does not answer.
	wakingTries, wakingPause = 6, 10 * time.Minute
)

// mailer sends each member the share that it lacks, until it says that it has it.
type mailer struct {
	letters  map[frame.Addr]*letter
	number   uint8
	sent     int
	lookedAt slotclock.ASN
	// floodsUntil is when the floods will have carried all the parcels that they were given,
	// and busyUntil when all that was sent should have arrived.
	floodsUntil, busyUntil slotclock.ASN
	// backlog is the bytes on their way, and arrivedAt when a node last said that it had its share.
	backlog   int
	arrivedAt slotclock.ASN
}

// letter is a share on its way to a node.
type letter struct {
	version frame.Version
	parcel  mail.Parcel
	// sent counts the times that it was sent, and tries those since the node's last accept.
	sent, tries int
	// The last had this place among all that were sent, and went in the floods too if flooded is set.
	place   int
	flooded bool
	// It has failed by due, which allows wait for the answer.
	due, wait slotclock.ASN
}

// accepted says that a node may be about to hear its accept, and so to listen for its share.
func (m *mailer) accepted(node frame.Addr) {
	if l := m.letters[node]; l != nil {
		l.tries, l.due = 0, 0
	}
}

// failures is how often a policy's share has been sent to a node in vain.
func (m *mailer) failures(node frame.Addr, version frame.Version, now slotclock.ASN) int {
	switch l := m.letters[node]; {
	case l == nil || l.version != version:
		return 0
	case now < l.due:
		return l.sent - 1
	default:
		return l.sent
	}
}

// lack is a node that needs its share of a policy.
type lack struct {
	node   policy.Node
	policy *Policy
	depth  int
	// last is set for a node that the next policy only awaits.
	last bool
}

func (k lack) place() int {
	if k.last {
		return k.depth + policy.MaxHops
	}
	return k.depth
}

// lacks lists them nearest first, since those pass on the others' shares. A node
// gets the active policy before the next for the same reason. One that the next only
// awaits goes without, and comes last, so that a growing mesh does not hold up its own flows.
func (r *Roller) lacks() (lacks []lack) {
	wanted := map[frame.Addr]*Policy{}
	if r.Next.shared() {
		for _, a := range r.lackingNext() {
			wanted[a] = r.Next
		}
	}
	if r.Active.shared() && !r.Ordered {
		for _, a := range r.members(r.Active, func(m Member) bool { return !m.Holds(r.Active.Wire.Version) }) {
			if !r.Next.shared() || !r.Next.Awaited[a] || r.Next.Forming {
				wanted[a] = r.Active
			}
		}
	}
	for a, p := range wanted {
		node, _ := p.Wire.Node(a)
		lacks = append(lacks, lack{node, p, p.Wire.Depth(a), p == r.Next && p.Awaited[a]})
	}
	slices.SortFunc(lacks, func(a, b lack) int { return cmp.Or(a.place()-b.place(), cmp.Compare(a.node.Addr, b.node.Addr)) })
	return lacks
}

// mail sends what is due, as far as there is room on the way.
func (r *Roller) mail() {
	m, now := &r.mailer, r.Clock.Now
	if now < m.lookedAt+r.Clock.Slots(lookEvery) {
		return
	}
	lacks, old, backlog := r.lacks(), m.letters, 0
	m.lookedAt, m.letters = now, make(map[frame.Addr]*letter, len(lacks))
	for _, k := range lacks {
		if l := old[k.node.Addr]; l != nil && l.version == k.policy.Wire.Version {
			if m.letters[k.node.Addr] = l; now < l.due {
				backlog += len(l.parcel.Data)
			}
		}
	}
	m.noteArrivals(old, now)
	// Nodes that do not answer must not keep the rest waiting.
	slices.SortStableFunc(lacks, func(a, b lack) int {
		return m.failures(a.node.Addr, a.policy.Wire.Version, now)/postedTries - m.failures(b.node.Addr, b.policy.Wire.Version, now)/postedTries
	})
	var ways func(frame.Addr) (mail.Way, bool)
	for _, k := range lacks {
		l := cmp.Or(m.letters[k.node.Addr], &letter{version: k.policy.Wire.Version})
		was, _ := r.Active.Wire.Node(k.node.Addr)
		asleep := was.Sleeps || k.node.Sleeps
		if asleep && (l.tries < wakingTries || now >= l.due+r.Clock.Slots(wakingPause)) {
			r.KeepAwake()
		}
		if now < l.due || backlog >= inFlight || asleep && !r.flags.awakeBy(now) || !r.Member(k.node.Addr).Listens() {
			continue
		}
		if ways == nil {
			ways = r.Ways()
		}
		way, routed := ways(k.node.Addr)
		backlog += r.send(k, l, way, routed, backlog)
	}
	m.backlog = backlog
}

// noteArrivals times afresh the letters that went after one that has now arrived. They
// may have waited long behind it, and a second copy would only slow them further.
func (m *mailer) noteArrivals(old map[frame.Addr]*letter, now slotclock.ASN) {
	first := math.MaxInt
	for addr, l := range old {
		if m.letters[addr] == nil && now < l.due {
			first, m.arrivedAt = min(first, l.place), now
		}
	}
	if first == math.MaxInt {
		return
	}
	waiting := slices.DeleteFunc(slices.Collect(maps.Values(m.letters)), func(l *letter) bool { return now >= l.due || l.place < first })
	slices.SortFunc(waiting, func(a, b *letter) int { return a.place - b.place })
	ahead := 0
	for _, l := range waiting {
		if ahead += len(l.parcel.Data); !l.flooded {
			l.due = now + l.wait + slotclock.ASN(ahead/slowest)
			m.busyUntil = max(m.busyUntil, l.due)
		}
	}
}

// Crowded reports whether shares fill the air, and are getting through.
func (r *Roller) Crowded() bool {
	return r.mailer.backlog >= inFlight/2 && r.Clock.Now < r.mailer.arrivedAt+inFlight/slowest
}

// send returns the bytes that it has posted.
func (r *Roller) send(k lack, l *letter, way mail.Way, routed bool, backlog int) (posted int) {
	m, now, addr := &r.mailer, r.Clock.Now, k.node.Addr
	floods := (!routed || l.tries >= postedTries) && m.floodsUntil < now+r.Clock.Rounds(floodBacklog)
	if !routed && !floods {
		return 0
	}
	if l.tries == 0 || l.tries == copyingTries {
		m.number = m.number%math.MaxUint8 + 1
		l.parcel = mail.Parcel{Number: m.number, Data: share.Message(l.version, k.policy.Shares[addr], r.runs(addr, l.tries == 0))}
	}
	m.sent++
	l.sent, l.tries, l.place, l.flooded = l.sent+1, l.tries+1, m.sent, floods
	l.wait = (r.Clock.Wait(answerTime) + slotclock.ASN(hopSlots*k.depth)) * slotclock.ASN(min(l.tries, longestWait))
	if m.letters[addr], l.due = l, now+l.wait; routed {
		posted, l.parcel.Way = len(l.parcel.Data), way
		l.due += slotclock.ASN((backlog + posted) / slowest)
		r.Order(mesh.Order{Kind: mesh.Post, Parcel: l.parcel})
	}
	if floods {
		m.floodsUntil = max(m.floodsUntil, now) + r.Clock.Rounds(1+len(l.parcel.Data)/floodBytes)
		l.parcel.Way, l.due = mail.Way{mail.Stop(addr)}, max(l.due, m.floodsUntil+l.wait)
		r.Order(mesh.Order{Kind: mesh.Broadcast, Parcel: l.parcel})
	}
	m.busyUntil = max(m.busyUntil, l.due)
	return posted
}

// runs returns the share that a node is thought to run, if that is to be relied on.
func (r *Roller) runs(addr frame.Addr, trusted bool) []byte {
	switch m := r.Member(addr); {
	case trusted && m.Holds(r.Active.Wire.Version):
		return r.Active.Shares[addr]
	case trusted && r.before.version != 0 && m.Holds(r.before.version):
		return r.before.shares[addr]
	}
	return nil
}
