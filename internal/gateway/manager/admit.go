package manager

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

// stranger is a node that asks to join and is not declared. Nothing vouches for it.
type stranger struct {
	eui       frame.EUI64
	near      string
	heard     slotclock.ASN
	announced bool
}

// admit answers a request to join that a member overheard, if it is genuine.
func (m *Manager) admit(hearer *node, j record.Join) {
	n, at := m.roster.byEUI[j.Node], j.At.Before(m.now)
	if n == nil {
		m.noteStranger(j.Node, hearer)
		return
	}
	if n.joinKey == nil {
		n.trouble = "it asks to join, but has been issued no join key"
		return
	}
	request := frame.Join{PAN: m.pan, Epoch: m.epoch, Node: j.Node, Challenge: j.Challenge}
	cipher := request.Session(*n.joinKey)
	if frame.MICOf(request.Seal(nil, cipher, at)) != j.MIC {
		if m.counters.Rejected++; !n.joined {
			n.trouble = "a request in its name had the wrong join key"
		}
		return
	}
	if hearer != n {
		m.topology.edge(hearer.addr, n.addr).introduced = true
	}
	// Two devices with one address and one key would use the same nonces.
	if at <= n.askedAt || n.removed {
		return
	}
	if n.cipher == nil || j.Challenge != n.challenge {
		// It has lost the time or restarted, and what was known of it no longer holds.
		n.cipher, n.challenge, n.joinedAt = cipher, j.Challenge, at
		n.status, n.statusAt = record.Status{}, at
		m.links.expectRestart(n.addr)
		m.topology.expectRestart(n.addr)
		m.clearEvidence(func(l *link) bool { return l.b == n.addr && !l.violated })
	}
	n.askedAt, n.admitted, n.heard = at, true, max(n.heard, min(at, m.now))
	m.accept(n, m.keys.current)
	if !n.joined {
		m.join(n)
	}
}

// accept sends a node its address and a network key.
func (m *Manager) accept(n *node, key networkKey) {
	n.sealedAt = max(m.now, n.sealedAt+1)
	sealed := frame.Accept{Addr: n.addr, KeyIndex: key.index, Key: key.Key}.Seal(n.cipher, n.sealedAt)
	m.order(mesh.Order{Kind: mesh.Admit, Accept: sealed})
}

func (m *Manager) noteStranger(eui frame.EUI64, hearer *node) {
	r := &m.roster
	s := &stranger{eui: eui}
	r.strangers = slices.DeleteFunc(r.strangers, func(known *stranger) bool {
		if known.eui == eui {
			s = known
		}
		return known == s
	})
	s.near, s.heard = hearer.Name, m.now
	r.strangers = append(r.strangers[max(0, len(r.strangers)+1-maxStrangers):], s)
	if !s.announced && m.now >= r.quietUntil {
		s.announced, r.quietUntil = true, m.now+m.slots(strangerEvery)
		m.announce(telemetry.Event{Type: telemetry.Stranger, Node: formatEUI(eui), Detail: "it asks to join near " + s.near + ", and is not declared"})
	}
}
