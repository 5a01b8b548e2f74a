package linkhealth

import (
	"fmt"
	"math"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// outageOdds is the log of the odds against a run of losses that makes an outage.
	outageOdds = 9 * math.Ln10
	// firstLook is the run at which a coordinator first reports, and the responder begins to notice.
	firstLook = 6
	// maxHeld is the most losses of a run that are kept.
	maxHeld = 24
	// outageWeight is how many of an outage's losses count against the link once it
	// is over. One passing outage is then no violation, and a few in a row are.
	outageWeight = 8
)

// lossRun is a link's losses since its last success.
type lossRun struct {
	length int
	held   []burst.Outcome
	// The first loss was in slot from or before it, and the last in to. The run
	// reached firstLook by lookAt.
	from, lookAt, to slotclock.ASN
	// silentAt is when it was found to be an outage, or 0.
	silentAt slotclock.ASN
	// aliveAt is the first slot after lookAt in which the responder is known to have been alive, or 0.
	aliveAt slotclock.ASN
}

func (t *Table) extendRun(l *link, o burst.Outcome, at slotclock.ASN) {
	r := &l.run
	if r.length++; len(r.held) < maxHeld {
		r.held = append(r.held, o)
	}
	if r.to = at; r.length == 1 {
		r.from = at
	}
	if r.length <= firstLook {
		r.lookAt = at
	}
	floor := min(l.edge.Floor, 0.95)
	if l.edge.Avoided && !l.edge.Down() || l.edge.Lowered > 0 {
		floor = min(floor, l.edge.LowFloor())
	}
	if r.silentAt == 0 && -float64(r.length)*math.Log1p(-floor) >= outageOdds {
		r.silentAt = max(t.Clock.Now, 1)
		t.Revision++
	}
}

// endRun returns the losses that were held, which stay valid until the next.
func (t *Table) endRun(l *link) (losses []burst.Outcome, outage bool) {
	if losses, outage = l.run.held, l.run.silentAt != 0; outage {
		t.Revision++
	}
	l.run = lossRun{held: losses[:0]}
	return losses, outage
}

// Carried says that a packet crossed a link after a slot, which ends any run of
// losses that a log reported up to then.
func (t *Table) Carried(a, b frame.Addr, after slotclock.ASN) {
	t.eachLink(t.Edge(a, b), func(l *link) {
		if l.run.silentAt != 0 && l.run.to < after && l.a != frame.Gateway {
			t.endRun(l)
		}
	})
}

// Silent reports whether a link is in an outage, whoever is to blame.
func (t *Table) Silent(e *Edge) (silent bool) {
	t.eachLink(e, func(l *link) { silent = silent || l.run.silentAt != 0 })
	return silent
}

// Suspect reports whether a link's latest exchanges were all lost, so that it may be dead.
func (t *Table) Suspect(e *Edge) (suspect bool) {
	t.eachLink(e, func(l *link) { suspect = suspect || l.run.length >= firstLook && t.Peer(l.b).Running })
	return suspect
}

// Doubtful reports whether a link is in an outage, or has carried nothing since one cost it its node.
func (t *Table) Doubtful(e *Edge) (doubtful bool) {
	t.eachLink(e, func(l *link) { doubtful = doubtful || l.run.silentAt != 0 || l.gaveUpAt != 0 })
	return doubtful
}

// Stalled reports whether a link has lost every exchange over so many slots. It
// is for flows with too few exchanges to make an outage soon.
func (t *Table) Stalled(e *Edge, slots slotclock.ASN) (stalled bool) {
	t.eachLink(e, func(l *link) {
		stalled = stalled || l.run.length >= outageWeight && l.run.to >= l.run.from+slots
	})
	return stalled
}

// reviewOutage tells a dead link from a dead node. A node whose coordinator has
// stopped coming says so in the join slot. So the link is down if the node was
// alive while its losses went on, and the node is reported if it stays unheard.
func (t *Table) reviewOutage(l *link, wait func(a, b frame.Addr) slotclock.ASN) (unanswered bool) {
	r := &l.run
	if r.length < firstLook {
		return false
	}
	peer := t.Peer(l.b)
	if r.aliveAt == 0 && peer.Heard >= r.lookAt {
		r.aliveAt = peer.Heard
	}
	switch {
	case r.silentAt == 0 || !peer.Running || l.edge.Down():
	case r.aliveAt == 0 && l.gaveUpAt != 0 && peer.Heard > l.gaveUpAt && l.edge.InUse:
		// A node may get its floods over the dead link too, and then cannot speak up in time.
		t.avoid(l, burst.Finding{}, fmt.Sprintf("it has carried nothing since %s was lost, and that node has been heard by others", t.dir.Name(l.b)))
	case r.aliveAt == 0:
		if unanswered = l.edge.InUse && t.Clock.Now >= r.silentAt+wait(l.a, l.b); unanswered {
			l.gaveUpAt = t.Clock.Now
		}
	case (r.to >= r.aliveAt || !l.edge.InUse) && !t.Channels.explain(r.held, t.floor):
		t.avoid(l, burst.Finding{}, fmt.Sprintf("it has lost %d exchanges in a row, and %s is alive", r.length, t.dir.Name(l.b)))
	}
	return unanswered
}
