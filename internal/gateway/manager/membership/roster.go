// Package membership owns who belongs to the mesh: which nodes have joined, their
// keys, which policies they hold and when they were last heard. It knows nothing
// of links, routes or flows.
package membership

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Silence is how long, paced, a node may give no sign of life before it is lost.
const Silence = 6 * mesh.StatusEvery * time.Second

// Config is what a roster starts from.
type Config struct {
	Clock *meshtime.Clock
	PAN   frame.PAN
	// Seed is the source of the epoch and the network keys.
	Seed     [32]byte
	Announce func(telemetry.Event)
	Order    func(mesh.Order)
	// AdmitsOld, if set, says whether the mesh can run with a node of protocol 1.
	AdmitsOld func() bool
}

// Roster lists the nodes. Call Declare first, and Review a few times a second.
type Roster struct {
	Config
	// Epoch tells this run of the gateway from others.
	Epoch frame.Epoch
	// Nodes are by address.
	Nodes []*Node
	// Strangers have asked to join and are not declared.
	Strangers []*Stranger
	// Revision changes whenever a node comes or goes.
	Revision int
	// ArrivedAt is when a node last became present, LeftAt when one last ceased to
	// be, and RestartedAt when one last came without the time.
	ArrivedAt, LeftAt, RestartedAt slotclock.ASN
	// Rejected counts the requests to join that were not genuine.
	Rejected uint64

	random *rand.ChaCha8
	keys   keyring
	byEUI  map[frame.EUI64]*Node
	// quietUntil is when the next stranger may be announced.
	quietUntil slotclock.ASN
}

// New returns a roster with a fresh network key.
func New(cfg Config) *Roster {
	r := &Roster{Config: cfg, random: rand.NewChaCha8(cfg.Seed), LeftAt: cfg.Clock.Now}
	r.Epoch = max(frame.Epoch(r.random.Uint64())&^1, 2) // an even epoch offers protocol 2
	r.keys.current = r.newKey(1)
	return r
}

// At returns the node with an address, or nil.
func (r *Roster) At(addr frame.Addr) *Node {
	if int(addr) >= len(r.Nodes) {
		return nil
	}
	return r.Nodes[addr]
}

// Count returns how many field nodes are declared, and how many have joined.
func (r *Roster) Count() (declared, joined int) {
	for _, n := range r.Nodes[1:] {
		if n.Declared {
			declared++
		}
		if n.Joined() {
			joined++
		}
	}
	return declared, joined
}

// Declare takes the operator's nodes. One that is no longer declared, or whose
// join key has changed, is removed and the network key is replaced.
func (r *Roster) Declare(network synth.Network, joinKeys map[string]frame.Key, dir *compile.Directory) {
	for _, n := range r.Nodes {
		n.Declared = false
	}
	r.byEUI = map[frame.EUI64]*Node{}
	r.Revision++
	for _, declared := range network.Nodes {
		r.extend(dir.Addr(declared.Name))
		n, eui := r.At(dir.Addr(declared.Name)), mesh.Identity(declared.Name, declared.EUI64)
		var joinKey *frame.Key
		if key, ok := joinKeys[declared.Name]; network.Unsecured {
			joinKey = new(frame.Key)
		} else if ok {
			joinKey = &key
		}
		if n.Addr == frame.Gateway {
			n.Admitted, n.State = true, telemetry.NodeGateway
		} else if r.byEUI[eui] = n; n.Admitted && (eui != n.EUI || joinKey == nil || *joinKey != *n.joinKey) {
			r.remove(n, "its EUI-64 has changed, or its join key has been replaced or revoked")
		}
		n.Node, n.Declared, n.EUI, n.joinKey = declared, true, eui, joinKey
	}
	for _, n := range r.Nodes {
		if !n.Declared && n.Admitted {
			r.remove(n, "it is no longer declared")
		}
	}
	r.forgetDeclaredStrangers()
}

// extend makes the list reach an address.
func (r *Roster) extend(addr frame.Addr) {
	for int(addr) >= len(r.Nodes) {
		r.Nodes = append(r.Nodes, &Node{Addr: frame.Addr(len(r.Nodes)), State: telemetry.NodeAbsent})
	}
}

func (r *Roster) remove(n *Node, why string) {
	r.drop(n, telemetry.NodeAbsent, telemetry.NodeRemoved, why)
	n.Admitted, n.removed, n.session = false, true, session{sealedAt: n.sealedAt}
	r.replaceKey()
}

func (r *Roster) drop(n *Node, state telemetry.NodeState, event telemetry.EventType, why string) {
	n.State, n.Trouble, n.doubted, n.absentAt, r.LeftAt = state, why, false, r.Clock.Now, r.Clock.Now
	r.Revision++
	r.Announce(telemetry.Event{Type: event, Node: n.Name, Detail: why})
}

func (r *Roster) arrive(n *Node) {
	if !n.Joined() {
		r.Announce(telemetry.Event{Type: telemetry.NodeJoin, Node: n.Name})
	}
	n.State, n.Trouble, n.doubted, r.ArrivedAt = telemetry.NodeJoined, "", false, r.Clock.Now
	r.Revision++
}

// Hear takes a sign of life. A node that was lost, and yet has kept the
// gateway's time, was only cut off.
func (r *Roster) Hear(n *Node, at slotclock.ASN) {
	n.Heard = max(n.Heard, min(at, r.Clock.Now))
	if (n.State == telemetry.NodeLost || n.doubted) && at > n.absentAt {
		r.arrive(n)
	}
}

// TakeStatus reports whether the node may have been out of the active policy up
// to the status's slot, so that its links are not to blame for losses until then.
func (r *Roster) TakeStatus(n *Node, s record.Status, active frame.Version) (wasAway bool) {
	at := s.At.Before(r.Clock.Now)
	if at < n.statusAt {
		return false
	}
	// A node that lapses again and again has a bad link to thank.
	lapsed := s.Lapses != n.Status.Lapses && (n.lapsedAt == 0 || at >= n.lapsedAt+r.Clock.PacedAt(n.Addr, Silence))
	if lapsed {
		n.lapsedAt = at
	}
	wasAway = lapsed || !n.Holds(active)
	n.unsent = n.unsent && at < n.askedAt
	n.take(s, at)
	r.Hear(n, at)
	return wasAway
}

// TakeMemory takes a node's word of the bytes that it has for policies.
func (r *Roster) TakeMemory(n *Node, memory int) {
	if memory != n.said {
		n.said = memory
		r.Revision++
	}
}

// Oldest returns the first declared node that last spoke protocol 1, or nil.
func (r *Roster) Oldest() *Node {
	for _, n := range r.Nodes[1:] {
		if n.Declared && n.Admitted && n.Protocol == 1 {
			return n
		}
	}
	return nil
}

// Rekeying reports whether a new key is being handed out.
func (r *Roster) Rekeying() bool { return r.keys.next.Index != 0 }

// TakeMissed takes a node's count of the exchanges that its host was late for, as
// of a slot, and returns how many are new. The count wraps, and starts again with the node.
func (r *Roster) TakeMissed(n *Node, count uint16, at slotclock.ASN) (fresh int) {
	if at < n.statusAt {
		return 0
	}
	if fresh = int(int16(count - n.missed)); fresh < 0 {
		fresh = int(count)
	}
	if n.missed = count; fresh > 0 {
		n.LateAt = at
	}
	return fresh
}

// Leave takes a node's word that it is stopping.
func (r *Roster) Leave(n *Node, s record.Status) {
	if n.State == telemetry.NodeJoined && s.At.Before(r.Clock.Now) >= n.joinedAt {
		r.drop(n, telemetry.NodeAbsent, telemetry.NodeLeft, "it said that it was stopping")
	}
}

// Lose gives up a field node, if it has joined.
func (r *Roster) Lose(n *Node, why string) {
	if n.State == telemetry.NodeJoined {
		r.drop(n, telemetry.NodeLost, telemetry.NodeLoss, why)
	}
}

// Doubt has a field node count as not present until it is next heard. It stays joined.
func (r *Roster) Doubt(n *Node) {
	if n.State == telemetry.NodeJoined && !n.doubted {
		n.doubted, n.absentAt, r.LeftAt = true, r.Clock.Now, r.Clock.Now
		r.Revision++
	}
}

// Excuse says that a node could not have been heard up to a slot.
func (r *Roster) Excuse(n *Node, until slotclock.ASN) { n.excusedAt = max(n.excusedAt, until) }

// Review loses the nodes that have been silent for too long, and hands out any new key.
func (r *Roster) Review() {
	for _, n := range r.Nodes[1:] {
		if n.Joined() && r.Clock.Now > max(n.Heard, n.excusedAt)+r.Clock.PacedAt(n.Addr, Silence) {
			r.Lose(n, fmt.Sprintf("nothing has come from it for %v", r.Clock.Elapsed(n.Heard).Round(time.Second)))
		}
	}
	r.rekey()
}

// Addresses lists the declared nodes by address, with "" for one not in use.
func (r *Roster) Addresses() []string {
	names := make([]string, len(r.Nodes))
	for addr, n := range r.Nodes {
		if n.Declared {
			names[addr] = n.Name
		}
	}
	return names
}
