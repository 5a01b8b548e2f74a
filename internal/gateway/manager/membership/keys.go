package membership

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
	Key   frame.Key `json:"key"`
	Index uint8     `json:"index"`
}

// keyring holds the network key. Keys never reach a disk: a gateway that does not
// resume draws its own, so no reboot or restore can bring a nonce back under one.
type keyring struct {
	current networkKey
	// next, if its index is not zero, is being handed out.
	next    networkKey
	tries   map[frame.Addr]int
	batchAt slotclock.ASN
}

func (r *Roster) newKey(index uint8) networkKey {
	k := networkKey{Index: index}
	_, _ = r.random.Read(k.Key[:]) // never fails
	return k
}

// replaceKey starts on a key that no removed node has been sent.
func (r *Roster) replaceKey() {
	k := &r.keys
	index := cmp.Or(k.next.Index, k.current.Index)%255 + 1
	if index == k.current.Index {
		index = index%255 + 1
	}
	k.next, k.tries = r.newKey(index), map[frame.Addr]int{}
}

// rekey hands the next key to each member under its own session, and then puts it in force.
func (r *Roster) rekey() {
	k := &r.keys
	if k.next.Index == 0 || r.Clock.Now < k.batchAt {
		return
	}
	retry := r.Clock.Wait(keyRetry)
	waiting := slices.DeleteFunc(slices.Clone(r.Nodes[1:]), func(n *Node) bool {
		return !n.Joined() || n.Status.KeyIndex == k.next.Index || k.tries[n.Addr] == keyTries && r.Clock.Now >= n.sealedAt+retry
	})
	if len(waiting) == 0 {
		k.current, k.next = k.next, networkKey{}
		for _, n := range r.Nodes {
			n.removed = false
		}
		r.Order(mesh.Order{Kind: mesh.Rekey, Key: frame.NewCipher(k.current.Key), KeyIndex: k.current.Index})
		r.Announce(telemetry.Event{Type: telemetry.KeyReplaced, Detail: "the network key has been replaced"})
		return
	}
	sent := 0
	for _, n := range waiting {
		if sent < keyBatch && (k.tries[n.Addr] == 0 || r.Clock.Now >= n.sealedAt+retry) {
			r.accept(n, k.next)
			k.tries[n.Addr]++
			sent++
		}
	}
	k.batchAt = r.Clock.Now + r.Clock.Rounds(2*(sent+2)/3)
}

// NetworkKey returns the key in force and its index, for reading a capture.
func (r *Roster) NetworkKey() (frame.Key, uint8) { return r.keys.current.Key, r.keys.current.Index }
