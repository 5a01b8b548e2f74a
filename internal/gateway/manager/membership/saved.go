package membership

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

// Saved is what a roster needs to go on in another process. It holds the network key.
type Saved struct {
	Epoch frame.Epoch `json:"epoch"`
	Key   networkKey  `json:"key"`
	// NextKey is being handed out, unless its index is zero.
	NextKey   networkKey    `json:"next_key"`
	ArrivedAt slotclock.ASN `json:"arrived_at"`
	LeftAt    slotclock.ASN `json:"left_at"`
	// Nodes are the field nodes, by address from 1.
	Nodes []savedNode `json:"nodes"`
}

type savedNode struct {
	State    telemetry.NodeState `json:"state"`
	Trouble  string              `json:"trouble,omitempty"`
	Admitted bool                `json:"admitted,omitempty"`
	Removed  bool                `json:"removed,omitempty"`
	Doubted  bool                `json:"doubted,omitempty"`
	// Challenge gives an admitted node's session key, with its join key and the epoch.
	Challenge uint64        `json:"challenge"`
	JoinedAt  slotclock.ASN `json:"joined_at"`
	Status    record.Status `json:"status"`
	StatusAt  slotclock.ASN `json:"status_at"`
	Excerpt   frame.Version `json:"excerpt,omitempty"`
	Missed    uint16        `json:"missed,omitempty"`
	// Protocol is 0 in the checkpoint of an agent that knew only protocol 1.
	Protocol uint8         `json:"protocol,omitempty"`
	Memory   int           `json:"memory,omitempty"`
	Kept     frame.Version `json:"kept,omitempty"`
}

// Save returns the roster's state.
func (r *Roster) Save() Saved {
	s := Saved{Epoch: r.Epoch, Key: r.keys.current, NextKey: r.keys.next, ArrivedAt: r.ArrivedAt, LeftAt: r.LeftAt}
	for _, n := range r.Nodes[1:] {
		s.Nodes = append(s.Nodes, savedNode{
			State: n.State, Trouble: n.Trouble, Admitted: n.Admitted, Removed: n.removed, Doubted: n.doubted,
			Challenge: n.challenge, JoinedAt: n.joinedAt, Status: n.Status, StatusAt: n.statusAt, Excerpt: n.excerpt, Missed: n.missed,
			Protocol: n.Protocol, Memory: n.said, Kept: n.kept,
		})
	}
	return s
}

// Restore undoes Save, on a new roster that has been given the same declaration.
// The present slot must be later than any in which the old one was in use.
func (r *Roster) Restore(s Saved) {
	now := r.Clock.Now
	r.Epoch, r.ArrivedAt, r.LeftAt = s.Epoch, s.ArrivedAt, s.LeftAt
	r.keys = keyring{current: s.Key, next: s.NextKey, tries: map[frame.Addr]int{}}
	r.Revision++
	r.extend(frame.Addr(len(s.Nodes)))
	for i, saved := range s.Nodes {
		n := r.Nodes[i+1]
		n.State, n.Trouble, n.Admitted, n.removed, n.doubted = saved.State, saved.Trouble, saved.Admitted && n.MayJoin(), saved.Removed, saved.Doubted
		n.Status, n.statusAt, n.excerpt, n.missed, n.Heard, n.absentAt = saved.Status, saved.StatusAt, saved.Excerpt, saved.Missed, now, now
		// No request from before now is answered, and no accept is sealed for a slot before now.
		n.session = session{challenge: saved.Challenge, joinedAt: saved.JoinedAt, askedAt: now, sealedAt: now}
		if n.said, n.kept, n.keptAt = saved.Memory, saved.Kept, now; n.Admitted {
			n.Protocol = max(saved.Protocol, 1)
			n.cipher = r.request(n.EUI, n.challenge, n.Protocol).Session(*n.joinKey)
		} else {
			n.State = telemetry.NodeAbsent
		}
	}
}
