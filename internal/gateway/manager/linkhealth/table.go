// Package linkhealth owns what is believed of the air: each link's record, which
// links are down or weak, which undeclared ones are fit for use, and which
// channels are bad. It blames a link only for what no node, channel or deaf
// gateway explains. It knows nothing of flows or of planning.
package linkhealth

import (
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// grace is how long, paced, after a node was away a log may still hold losses from then.
const grace = (mesh.LogEvery + 1) * time.Second

// Peer is what a table needs to know of a link's responder.
type Peer struct {
	// Running is set if it has joined and holds the active policy.
	Running bool
	// Heard is the latest slot in which it is known to have been alive.
	Heard slotclock.ASN
}

// Config is what a table starts from.
type Config struct {
	Clock    *meshtime.Clock
	Peer     func(frame.Addr) Peer
	Announce func(telemetry.Event)
	// KeepChannels has no channel barred, however bad.
	KeepChannels bool
}

// Table holds every link. Call Declare first, and Review a few times a second.
type Table struct {
	Config
	// Edges are in order of first mention.
	Edges    []*Edge
	Channels Channels
	// Revision changes whenever a link's or a channel's standing does.
	Revision int

	dir    *compile.Directory
	floor  float64
	byPair map[pair]*Edge
	// links are in order of first exchange.
	links  []*link
	byEnds map[ends]*link
	// awayUntil has, by node, the last slot in which it may have been out of the
	// policy. excusedUntil is the same for all nodes.
	awayUntil    map[frame.Addr]slotclock.ASN
	excusedUntil slotclock.ASN
	// restored is set if the nodes' logs began before this table did.
	restored bool
}

// New returns a table with no links.
func New(cfg Config) *Table {
	return &Table{
		Config: cfg, byPair: map[pair]*Edge{}, byEnds: map[ends]*link{}, awayUntil: map[frame.Addr]slotclock.ASN{},
		Channels: Channels{clock: cfg.Clock, announce: cfg.Announce},
	}
}

// Declare takes the operator's links and channels, from a network that has its defaults.
func (t *Table) Declare(n synth.Network, dir *compile.Directory) {
	t.dir, t.floor, t.Channels.declared = dir, n.MinLinkQuality, n.Channels
	t.Revision++
	for _, e := range t.Edges {
		e.Declared, e.Floor = nil, t.floor
	}
	for i, l := range n.Links {
		e := t.Edge(dir.Addr(l.A), dir.Addr(l.B))
		e.Declared, e.Floor = &n.Links[i], n.Floor(l)
	}
}

// Edge returns what is believed of two nodes, which may be nothing yet.
func (t *Table) Edge(a, b frame.Addr) *Edge {
	p := pair{min(a, b), max(a, b)}
	if t.byPair[p] == nil {
		t.byPair[p] = &Edge{Low: p.low, High: p.high, Floor: t.floor}
		t.Edges = append(t.Edges, t.byPair[p])
	}
	return t.byPair[p]
}

// Restarted says that a node has lost all that it knew, as of a slot.
func (t *Table) Restarted(node frame.Addr, at slotclock.ASN) {
	for _, l := range t.links {
		l.logs.mayRestart = l.logs.mayRestart || l.a == node
	}
	for _, e := range t.Edges {
		if e.Low == node || e.High == node {
			e.heardBy(node).restart()
		}
	}
	t.WasAway(node, at)
}

// WasAway says that a node may have been out of the policy up to a slot, so its
// links do not answer for losses until then.
func (t *Table) WasAway(node frame.Addr, until slotclock.ASN) {
	t.awayUntil[node] = max(t.awayUntil[node], until)
	for _, l := range t.links {
		if l.b == node {
			t.clear(l)
		}
	}
}

// HostWasLate is WasAway for a node whose host missed so many exchanges up to a slot.
// Word of the losses may have come first, so they and any verdict on them are taken back.
func (t *Table) HostWasLate(node frame.Addr, exchanges int, until slotclock.ASN) {
	for _, l := range t.links {
		if l.b != node {
			continue
		}
		// The losses of a run that has not ended are in the window too.
		l.window.Retract(exchanges)
		if e := l.edge; l.violated && e.avoidedAt+t.Clock.Paced(grace) >= until && exchanges >= firstLook {
			e.strikes--
			t.restore(e, "its losses were those of a late host at "+t.dir.Name(node))
		}
	}
	t.WasAway(node, until)
}

// Excuse is WasAway for every node: the gateway had no radio, or heard nobody.
func (t *Table) Excuse(until slotclock.ASN) {
	t.excusedUntil = max(t.excusedUntil, until)
	for _, l := range t.links {
		t.clear(l)
	}
}

// Review gives up on lost logs, bars bad channels, and reaches the verdicts that
// wait for word of a node. It returns the links whose responders have neither
// answered nor been heard for the time that wait allows each.
func (t *Table) Review(wait func(coordinator, responder frame.Addr) slotclock.ASN) (unanswered [][2]frame.Addr) {
	t.barChannels()
	for _, l := range t.links {
		if l.logs.overdue(t.Clock) {
			t.drain(l, true)
		}
		if t.reviewOutage(l, wait) {
			unanswered = append(unanswered, [2]frame.Addr{l.a, l.b})
		}
	}
	return unanswered
}

// barChannels also clears the links that were blamed while the channels were going bad.
func (t *Table) barChannels() {
	const lately = 2 * time.Minute
	if t.KeepChannels || !t.Channels.review(t.floor) {
		return
	}
	t.Revision++
	for _, l := range t.links {
		t.clear(l)
	}
	for _, e := range t.Edges {
		if e.Avoided && !e.Down() && t.Clock.Since(e.avoidedAt) < lately {
			e.strikes--
			t.restore(e, "its losses may have been those of the bad channels")
		}
	}
}

// RetryChannels brings back the barred channels that seem clear again.
func (t *Table) RetryChannels(need Need) {
	if t.Channels.retry(need) {
		t.Revision++
	}
}
