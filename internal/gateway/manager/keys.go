package manager

import (
	"cmp"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// keyBatch is how many nodes are sent the new key at a time. They take six floods.
	keyBatch = 9
	// keyTries is how often a node is sent it, keyRetry apart, before it is left to rejoin.
	keyTries = 4
	keyRetry = 10 * time.Second
)

type networkKey struct {
	frame.Key
	index uint8
}

// keyring holds the network key. Keys are never stored: each run of the gateway
// draws its own, so no crash or restore can bring a nonce back under one.
type keyring struct {
	current networkKey
	// next, if its index is not zero, is being handed out.
	next    networkKey
	tries   map[frame.Addr]int
	batchAt slotclock.ASN
}

func (m *Manager) newKey(index uint8) networkKey {
	k := networkKey{index: index}
	_, _ = m.random.Read(k.Key[:]) // never fails
	return k
}

// replaceKey starts on a key that no removed node has been sent.
func (m *Manager) replaceKey() {
	k := &m.keys
	index := cmp.Or(k.next.index, k.current.index)%255 + 1
	if index == k.current.index {
		index = index%255 + 1
	}
	k.next, k.tries = m.newKey(index), map[frame.Addr]int{}
}

// rekey hands the next key to each member under its own session, and then puts it in force.
func (m *Manager) rekey() {
	k := &m.keys
	if k.next.index == 0 || m.now < k.batchAt {
		return
	}
	retry := m.wait(keyRetry)
	waiting := slices.DeleteFunc(slices.Clone(m.roster.nodes[1:]), func(n *node) bool {
		return !n.joined || n.status.KeyIndex == k.next.index || k.tries[n.addr] == keyTries && m.now >= n.sealedAt+retry
	})
	if len(waiting) == 0 {
		k.current, k.next = k.next, networkKey{}
		for _, n := range m.roster.nodes {
			n.removed = false
		}
		m.order(mesh.Order{Kind: mesh.Rekey, Key: frame.NewCipher(k.current.Key), KeyIndex: k.current.index})
		m.announce(telemetry.Event{Type: telemetry.KeyReplaced, Detail: "the network key has been replaced"})
		return
	}
	sent := 0
	for _, n := range waiting {
		if sent < keyBatch && (k.tries[n.addr] == 0 || m.now >= n.sealedAt+retry) {
			m.accept(n, k.next)
			k.tries[n.addr]++
			sent++
		}
	}
	k.batchAt = m.now + m.rounds(2*(sent+2)/3)
}

// NetworkKey returns the key in force and its index, for reading a capture.
func (m *Manager) NetworkKey() (frame.Key, uint8) { return m.keys.current.Key, m.keys.current.index }
