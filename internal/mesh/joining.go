package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// joining is a node's request to join, from the first beacon that it heard.
type joining struct {
	frame.Join
	// session also opens the accepts that bring later network keys.
	session *frame.Cipher
	since   Step
}

// trustFor is how many steps a node follows beacons that it cannot check. A large or
// sleeping mesh is slower to answer.
func (f *FieldNode) trustFor() Step {
	const usual, slower = 6000, 4
	if f.heard.Inboxes > 0 {
		return usual * slower
	}
	return usual
}

// acceptBeacon reports whether to act on a beacon that says it was sent in the given
// step. A node without a key must take that on trust, but uses it only to ask
// to join: the beacon that answers its challenge proves the time.
func (f *FieldNode) acceptBeacon(h frame.Header, b *frame.Beacon, sent Step, rx Reception) bool {
	if !f.synced {
		join := frame.Join{PAN: f.pan, Epoch: b.Epoch, Node: f.cfg.EUI, Challenge: f.cfg.Rand.Uint64(), Protocol: 1}
		if !f.cfg.Protocol1 {
			join.Protocol = b.Epoch.Protocol()
		}
		f.joining = joining{Join: join, session: join.Session(f.cfg.JoinKey), since: sent}
		return true
	}
	if sent != rx.Step || b.Epoch != f.joining.Epoch {
		f.counters.Rejected++
		return false
	}
	if f.addr != frame.Unassigned {
		_, _, ok := f.unseal(h, rx)
		return ok && b.ASN > f.beacon.ASN
	}
	if b.Kind == frame.CargoAccepts {
		if a, ok := frame.FindAccept(b.Cargo, f.joining.session, b.ASN); ok {
			f.admit(a, h, rx)
		}
	}
	return f.addr != frame.Unassigned || b.ASN > f.beacon.ASN
}

// admit takes an address and a key, if that key sealed the beacon that brought them.
func (f *FieldNode) admit(a frame.Accept, h frame.Header, rx Reception) {
	f.key = networkKey{frame.NewCipher(a.Key), a.KeyIndex}
	if _, _, ok := f.unseal(h, rx); !ok {
		f.key = networkKey{}
		return
	}
	f.addr, f.calls, f.sealed = a.Addr, callState{}, max(f.sealed, rx.Step)
	if f.joining.Epoch != f.epoch {
		f.sealed = rx.Step
		f.epoch, f.store, f.reporter = f.joining.Epoch, policyStore{}, reporter{App: f.cfg.App, node: f}
		f.notices.repeating = nil
	}
}

// Leave tells the manager, at the next chance, that the node is about to stop.
// It reports false once the word has gone on, or if the node is no member.
func (f *FieldNode) Leave(now slotclock.ASN) bool {
	if f.addr == frame.Unassigned {
		return false
	}
	if !f.leaving {
		f.leaving = true
		f.reporter.report(record.KindLeave, now)
	}
	return f.reporter.queue.Count(record.KindLeave, f.addr) > 0
}
