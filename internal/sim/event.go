package sim

import (
	"cmp"
	"fmt"
	"time"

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
	// File is where Network was read.
	File string
	Away time.Duration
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

// describesSite reports whether the event gives the air one of its first links.
func (e Event) describesSite() bool { return e.At == 0 && e.Kind == SetLink }

// Schedule adds events whose times are still to come. A reload among them adds no node.
func (p *Plant) Schedule(events ...Event) error {
	for _, e := range events {
		if err := p.check(e); err != nil {
			return err
		}
		p.schedule(e)
	}
	return nil
}

// StartEvents makes now the time 0 of the events that Config.EventsWait held back.
func (p *Plant) StartEvents() {
	for _, e := range p.cfg.Events {
		if !e.describesSite() {
			e.At += p.Queue.Now()
			p.schedule(e)
		}
	}
}

func (p *Plant) schedule(e Event) {
	p.Queue.At(e.At, func() {
		p.apply(e)
		if p.OnEvent != nil {
			p.OnEvent(e)
		}
	})
}

func (p *Plant) check(e Event) error {
	for _, name := range e.nodes() {
		if _, known := p.index[name]; !known {
			return fmt.Errorf("the event at %v names the unknown node %q", e.At, name)
		}
	}
	switch {
	case e.Kind != Alarm && e.Kind != Message && e.Kind != Leave:
	case e.Node == p.cfg.Network.Gateway:
		return fmt.Errorf("the event at %v is for a field node, and %q is the gateway", e.At, e.Node)
	case p.hosted[e.Node] != nil:
		return fmt.Errorf("the event at %v is for a simulated node, and %q is a real one", e.At, e.Node)
	}
	return nil
}

func (p *Plant) apply(e Event) {
	node, peer := p.index[e.Node], p.index[e.Peer]
	if e.Kind == SetLink && !e.describesSite() {
		p.keepIntact(e.Node, e.Peer)
	}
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
		p.fields[node].raise(Program.Alarm, e.Payload)
	case e.Kind == Message:
		p.fields[node].raise(Program.Send, e.Payload)
	case e.Kind == Leave:
		p.fields[node].leave(e.At + leaveWait)
	default:
		p.switchNode(e.Node, e.Kind == PowerOn)
	}
}

// Restarts counts the Restart events so far.
func (p *Plant) Restarts() int { return p.restarts }

// AgentAwayUntil returns when, on the plant's clock, the agent is back from the
// restarts so far.
func (p *Plant) AgentAwayUntil() time.Duration { return p.awayUntil }

// switchNode reports whether that changed anything.
func (p *Plant) switchNode(name string, on bool) (changed bool) {
	field, hosted := p.fields[p.index[name]], p.hosted[name]
	switch {
	case hosted != nil:
		return hosted.setPower(on)
	case field == nil:
		changed = on != p.gatewayOn
		p.switchGateway(on)
	case on:
		changed = field.program == nil
		field.powerOn()
	default:
		changed = field.program != nil
		field.powerOff()
	}
	return changed
}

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
