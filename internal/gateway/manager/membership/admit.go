package membership

import (
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// maxStrangers bounds the list. The one heard longest ago makes room.
	maxStrangers = 64
	// strangerEvery is the least time between two events about strangers.
	strangerEvery = 10 * time.Second
)

// session is a node's latest genuine request to join.
type session struct {
	cipher    *frame.Cipher
	challenge uint64
	// joinedAt is when the challenge was first made, and askedAt when last.
	joinedAt, askedAt slotclock.ASN
	// sealedAt is the slot in the nonce of the last accept.
	sealedAt slotclock.ASN
}

// Stranger is a node that asks to join and is not declared. Nothing vouches for it.
type Stranger struct {
	EUI frame.EUI64
	// Near names the member that last heard it.
	Near      string
	Heard     slotclock.ASN
	announced bool
}

// Admit answers a request to join that a member overheard. It returns the node
// if the request is genuine, and whether it has lost the time or restarted since its last.
func (r *Roster) Admit(hearer *Node, j record.Join) (n *Node, restarted bool) {
	n, at := r.byEUI[j.Node], j.At.Before(r.Clock.Now)
	if n == nil {
		r.noteStranger(j.Node, hearer)
		return nil, false
	}
	if n.joinKey == nil {
		n.Trouble = "it asks to join, but has been issued no join key"
		return nil, false
	}
	cipher, protocol := r.check(n, hearer, j)
	if cipher == nil {
		if r.Rejected++; !n.Joined() {
			n.Trouble = "a request in its name had the wrong join key"
		}
		return nil, false
	}
	if protocol == 1 && r.AdmitsOld != nil && !r.AdmitsOld() {
		if n.Trouble = "it speaks protocol 1, which cannot carry a mesh of this size: upgrade it"; !n.Admitted {
			n.Protocol = 1
		}
		return nil, false
	}
	// Two devices with one address and one key would use the same nonces.
	if at <= n.askedAt || n.removed {
		return n, false
	}
	if restarted = n.cipher == nil || j.Challenge != n.challenge; restarted {
		n.cipher, n.challenge, n.joinedAt, r.RestartedAt = cipher, j.Challenge, at, r.Clock.Now
		n.Protocol = protocol
		n.take(record.Status{}, at)
	}
	n.askedAt, n.Admitted, n.Heard = at, true, max(n.Heard, min(at, r.Clock.Now))
	n.unsent = true
	r.accept(n, r.keys.current)
	if restarted || !n.Present() {
		r.arrive(n)
	}
	return n, restarted
}

// check returns the session of a genuine request, and the protocol that it was made under.
func (r *Roster) check(n, hearer *Node, j record.Join) (*frame.Cipher, uint8) {
	for protocol := r.Epoch.Protocol(); protocol > 0; protocol-- {
		request := r.request(j.Node, j.Challenge, protocol)
		cipher := request.Session(*n.joinKey)
		for _, to := range []frame.Addr{frame.Broadcast, hearer.Addr}[:protocol] {
			if frame.MICOf(request.Seal(nil, cipher, to, j.At.Before(r.Clock.Now))) == j.MIC {
				return cipher, protocol
			}
		}
	}
	return nil, 0
}

func (r *Roster) request(node frame.EUI64, challenge uint64, protocol uint8) frame.Join {
	return frame.Join{PAN: r.PAN, Epoch: r.Epoch, Node: node, Challenge: challenge, Protocol: protocol}
}

// accept sends a node its address and a network key.
func (r *Roster) accept(n *Node, key networkKey) {
	n.sealedAt = max(r.Clock.Now, n.sealedAt+1)
	sealed := frame.Accept{Addr: n.Addr, KeyIndex: key.Index, Key: key.Key}.Seal(n.cipher, n.sealedAt)
	r.Order(mesh.Order{Kind: mesh.Admit, Node: n.Addr, Accept: sealed})
}

func (r *Roster) noteStranger(eui frame.EUI64, hearer *Node) {
	s, now := &Stranger{EUI: eui}, r.Clock.Now
	r.Strangers = slices.DeleteFunc(r.Strangers, func(known *Stranger) bool {
		if known.EUI == eui {
			s = known
		}
		return known == s
	})
	s.Near, s.Heard = hearer.Name, now
	r.Strangers = append(r.Strangers[max(0, len(r.Strangers)+1-maxStrangers):], s)
	if !s.announced && now >= r.quietUntil {
		s.announced, r.quietUntil = true, now+r.Clock.Slots(strangerEvery)
		r.Announce(telemetry.Event{Type: telemetry.Stranger, Node: FormatEUI(eui), Detail: "it asks to join near " + s.Near + ", and is not declared"})
	}
}

func (r *Roster) forgetDeclaredStrangers() {
	r.Strangers = slices.DeleteFunc(r.Strangers, func(s *Stranger) bool { return r.byEUI[s.EUI] != nil })
}
