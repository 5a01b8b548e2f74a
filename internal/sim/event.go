package sim

import (
	"fmt"
	"time"

	"github.com/recorp-net/recorp/radio"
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
	// Jam replaces the set of jammed Channels.
	Jam
)

// Event is something that happens to a plant.
type Event struct {
	At                 time.Duration
	Kind               EventKind
	Node, Peer         string
	Quality, MeanBurst float64
	Channels           []radio.Channel
}

// nodes lists the nodes that the event names.
func (e Event) nodes() []string {
	switch e.Kind {
	case SetLink:
		return []string{e.Node, e.Peer}
	case Jam:
		return nil
	default:
		return []string{e.Node}
	}
}

func (p *Plant) schedule(events []Event) error {
	for _, e := range events {
		for _, name := range e.nodes() {
			if _, known := p.index[name]; !known {
				return fmt.Errorf("the event at %v names the unknown node %q", e.At, name)
			}
		}
		p.Queue.At(e.At, func() { p.apply(e) })
	}
	return nil
}

func (p *Plant) apply(e Event) {
	node, peer := p.index[e.Node], p.index[e.Peer]
	switch {
	case e.Kind == Jam:
		p.links.Jam(e.Channels)
	case e.Kind == SetLink && e.MeanBurst > 0:
		p.links.SetBursty(node, peer, e.Quality, e.MeanBurst)
	case e.Kind == SetLink:
		p.links.Set(node, peer, e.Quality)
	case p.fields[node] == nil:
		p.switchGateway(e.Kind == PowerOn)
	case e.Kind == PowerOn:
		p.fields[node].powerOn()
	default:
		p.fields[node].powerOff()
	}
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
