package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

// EventKind says which of an Event's fields are set.
type EventKind uint8

// The kinds of event.
const (
	// SetLink gives the link from Node to Peer a Quality, with losses in runs
	// of MeanBurst exchanges if that is not zero. The link need not be declared.
	SetLink EventKind = iota
	// PowerOff and PowerOn switch Node, which may be the gateway.
	PowerOff
	PowerOn
	// Jam replaces the set of jammed Channels. The interferer takes Share of their
	// time, or all of it if that is zero.
	Jam
	// Alarm and Message have Node raise one, with Payload.
	Alarm
	Message
	// Leave has Node say that it is stopping, and then switches it off.
	Leave
	// Reload gives the gateway Network. Its new nodes are switched on and its new
	// or changed links are set. Nodes and links that it lacks stay in the plant.
	Reload
	// Restart takes the agent away for Away, while its host and its co-processor
	// stay up. The plant only records it: whoever drives the agent acts on it.
	Restart
)

// Event is something that happens to a plant.
type Event struct {
	At                 time.Duration
	Kind               EventKind
	Node, Peer         string
	Quality, MeanBurst float64
	Share              float64
	Channels           []radio.Channel
	Payload            []byte
	Network            synth.Network
	Away               time.Duration
}

// nodes lists the nodes that the event names.
func (e Event) nodes() []string {
	switch e.Kind {
	case SetLink:
		return []string{e.Node, e.Peer}
	case Jam, Reload, Restart:
		return nil
	default:
		return []string{e.Node}
	}
}

// Schedule adds events whose times are still to come. A reload among them adds no node.
func (p *Plant) Schedule(events ...Event) error {
	for _, e := range events {
		for _, name := range e.nodes() {
			if _, known := p.index[name]; !known {
				return fmt.Errorf("the event at %v names the unknown node %q", e.At, name)
			}
		}
		if e.Node == p.cfg.Network.Gateway && (e.Kind == Alarm || e.Kind == Message || e.Kind == Leave) {
			return fmt.Errorf("the event at %v is for a field node, and %q is the gateway", e.At, e.Node)
		}
		p.Queue.At(e.At, func() { p.apply(e) })
	}
	return nil
}

func (p *Plant) apply(e Event) {
	node, peer := p.index[e.Node], p.index[e.Peer]
	switch {
	case e.Kind == Jam:
		p.links.Jam(e.Channels, cmp.Or(e.Share, 1))
	case e.Kind == SetLink && e.MeanBurst > 0:
		p.links.SetBursty(node, peer, e.Quality, e.MeanBurst)
	case e.Kind == SetLink:
		p.links.Set(node, peer, e.Quality)
	case e.Kind == Reload:
		p.reload(e.Network.WithDefaults())
	case e.Kind == Restart:
		p.restarts++
		p.awayUntil = max(p.awayUntil, p.Queue.Now()+e.Away)
	case e.Kind == Alarm:
		p.fields[node].raise((*mesh.FieldNode).Alarm, e.Payload)
	case e.Kind == Message:
		p.fields[node].raise((*mesh.FieldNode).Send, e.Payload)
	case e.Kind == Leave:
		p.fields[node].leave(e.At + leaveWait)
	case p.fields[node] == nil:
		p.switchGateway(e.Kind == PowerOn)
	case e.Kind == PowerOn:
		p.fields[node].powerOn()
	default:
		p.fields[node].powerOff()
	}
}

// Restarts counts the Restart events so far.
func (p *Plant) Restarts() int { return p.restarts }

// AgentAwayUntil returns when, on the plant's clock, the agent is back from the
// restarts so far.
func (p *Plant) AgentAwayUntil() time.Duration { return p.awayUntil }

func (p *Plant) switchGateway(on bool) {
	switch {
	case on == p.gatewayOn:
	case on:
		p.boots++
		p.power.PowerOn()
	default:
		p.power.PowerOff()
	}
	p.gatewayOn = on
}

func (p *Plant) reload(n synth.Network) {
	old := p.declared
	p.declared = n
	p.reloads++
	p.traffic.declare(n)
	for _, l := range n.Links {
		same := func(was synth.Link) bool {
			return was.Quality == l.Quality && (was.A == l.A && was.B == l.B || was.A == l.B && was.B == l.A)
		}
		traced := p.cfg.Trace != nil && len(p.cfg.Trace.Lacks([]string{l.A, l.B})) == 0
		if !traced && !slices.ContainsFunc(old.Links, same) {
			p.setLink(n, l)
		}
	}
	for _, node := range n.Nodes {
		f := p.fields[p.index[node.Name]]
		if f != nil && !slices.ContainsFunc(old.Nodes, func(was synth.Node) bool { return was.Name == node.Name }) {
			f.powerOn()
		}
	}
}
