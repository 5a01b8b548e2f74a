package membership_test

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// askOf has the relay pass on a request of the leaf's, made under a protocol for some hearer.
func (r *rig) askOf(protocol uint8, to frame.Addr, challenge uint64) (*membership.Node, *frame.Cipher) {
	j, at := r.request(leaf, challenge), r.Clock.Now
	j.Protocol = protocol
	session := j.Session(leaf.key)
	n, _ := r.Admit(r.node(relay), record.Join{At: record.Stamp(at), Node: j.Node, Challenge: challenge, MIC: frame.MICOf(j.Seal(nil, session, to, at))})
	r.Clock.Now++
	return n, session
}

func TestARequestShowsItsProtocol(t *testing.T) {
	const hearer, other frame.Addr = 1, 2
	for _, c := range []struct {
		name               string
		protocol           uint8
		to                 frame.Addr
		oldEpoch, admitted bool
	}{
		{"protocol 1", 1, frame.Broadcast, false, true},
		{"protocol 2", 2, frame.Broadcast, false, true},
		{"protocol 2, for the hearer", 2, hearer, false, true},
		{"protocol 2, for another", 2, other, false, false},
		{"protocol 1 has no requests for one hearer", 1, hearer, false, false},
		{"an unknown protocol", 3, frame.Broadcast, false, false},
		{"protocol 1, in an epoch of protocol 1", 1, frame.Broadcast, true, true},
		{"protocol 2, in an epoch of protocol 1", 2, frame.Broadcast, true, false},
	} {
		r := declared(t, relay, leaf)
		if c.oldEpoch {
			r.Epoch |= 1
		}
		n, session := r.askOf(c.protocol, c.to, 1)
		if (n != nil) != c.admitted || (r.Rejected == 0) != c.admitted || (len(r.orders) == 1) != c.admitted {
			t.Errorf("%s: got %+v, with %d rejected", c.name, n, r.Rejected)
		} else if c.admitted {
			a, ok := frame.FindAccept(r.orders[0].Accept[:], session, r.Clock.Now)
			if !ok || a.Addr != n.Addr || n.Protocol != c.protocol || (r.Oldest() == n) != (c.protocol == 1) {
				t.Errorf("%s: %+v is sent %+v", c.name, n, a)
			}
		}
	}
}

func TestAnOldNodeIsKeptOutOfAMeshThatCannotBearIt(t *testing.T) {
	r := declared(t, relay, leaf)
	r.AdmitsOld = func() bool { return false }
	if n, _ := r.askOf(1, frame.Broadcast, 1); n != nil || len(r.orders) > 0 || r.Oldest() != nil || !strings.Contains(r.node(leaf).Trouble, "protocol 1") {
		t.Errorf("it is %+v", r.node(leaf))
	}
	if n, _ := r.askOf(2, frame.Broadcast, 2); n == nil || n.Protocol != 2 || n.Trouble != "" {
		t.Errorf("once upgraded it is %+v", r.node(leaf))
	}
}

func TestAnOldNodeHoldsTheMeshBackUntilItIsUpgradedOrRemoved(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"upgraded": func(r *rig) { r.askOf(2, frame.Broadcast, 2) },
		"removed":  func(r *rig) { r.declare(relay) },
	} {
		r := declared(t, relay, leaf)
		n, _ := r.askOf(1, frame.Broadcast, 1)
		if r.Lose(n, "it is silent"); r.Oldest() != n {
			t.Errorf("%s: a lost node may come back, and does not count", name)
		}
		revision := r.Revision
		if end(r); r.Oldest() != nil || r.Revision == revision {
			t.Errorf("%s: the oldest is %+v", name, r.Oldest())
		}
	}
}

func TestANodeListensOnceItsAcceptIsOutOrItHasSpoken(t *testing.T) {
	for _, c := range []struct {
		name    string
		then    func(*rig, *membership.Node)
		listens bool
	}{
		{"the accept is flooded", func(_ *rig, n *membership.Node) { n.Accepted() }, true},
		{"a later status", func(r *rig, n *membership.Node) { r.TakeStatus(n, record.Status{At: 160}, 1) }, true},
		{"an earlier status", func(r *rig, n *membership.Node) { r.TakeStatus(n, record.Status{At: 140}, 1) }, false},
	} {
		r := joined(t, leaf)
		n, _ := r.ask(leaf, 1, 150)
		if c.then(r, n); n.Listens() != c.listens {
			t.Errorf("%s: %+v", c.name, n)
		}
	}
}

func TestAKeptShareHoldsUntilALaterStatusSaysOtherwise(t *testing.T) {
	const switchAt slotclock.ASN = 150
	status := func(at record.Stamp, active frame.Version) func(*rig) {
		return func(r *rig) { r.TakeStatus(r.node(leaf), record.Status{At: at, Active: active}, 2) }
	}
	for _, c := range []struct {
		name  string
		then  func(*rig)
		holds bool
	}{
		{"no word", func(*rig) {}, true},
		{"a status from before the switch", status(149, 1), true},
		{"a later one that agrees", status(160, 2), true},
		{"a later one with the old policy", status(150, 1), false},
		{"an earlier one with no policy", status(149, 0), false},
		{"a restart", func(r *rig) { r.ask(leaf, 2, 140) }, false},
		{"a new agent", func(r *rig) {
			saved := r.Save()
			r.Roster = declared(t, leaf).Roster
			r.Restore(saved)
		}, true},
	} {
		r := joined(t, leaf)
		status(120, 1)(r)
		r.node(leaf).Keep(2, switchAt)
		if c.then(r); r.node(leaf).Holds(2) != c.holds {
			t.Errorf("%s: %+v", c.name, r.node(leaf))
		}
	}
}

func TestANodeIsPlannedWithTheLesserOfItsMemories(t *testing.T) {
	for _, c := range []struct{ declared, said, want int }{{0, 0, 0}, {4096, 0, 4096}, {0, 2048, 2048}, {4096, 2048, 2048}, {4096, 8192, 4096}} {
		r := joined(t, leaf)
		n, revision := r.node(leaf), r.Revision
		n.Memory = c.declared
		if r.TakeMemory(n, c.said); n.Planned().Memory != c.want || (r.Revision != revision) != (c.said != 0) {
			t.Errorf("%+v: got %d", c, n.Planned().Memory)
		}
	}
}
