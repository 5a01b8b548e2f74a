package eventfile

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/strictyaml"
	"github.com/recorp-net/recorp/radio"
)

// kind is one sort of event.
type kind struct {
	// key marks an event as of this kind. Its details go with no other kind.
	key     string
	details []string
	read    func(reader, strictyaml.Map) sim.Event
}

var kinds = []kind{
	{"link", []string{"quality", "mean_burst"}, reader.link},
	{"node", []string{"power"}, reader.power},
	{"jam", nil, reader.jam},
}

func (r reader) link(m strictyaml.Map) sim.Event {
	e := sim.Event{Kind: sim.SetLink}
	e.Node, e.Peer = r.ends(m.Get("link"))
	var ok bool
	if e.Quality, ok = m.Need("quality").Float(); ok && (e.Quality < 0 || e.Quality > 1) {
		m.Get("quality").Want("a chance from 0 to 1")
	}
	if e.MeanBurst, ok = m.Get("mean_burst").Float(); ok && e.MeanBurst < 1 {
		m.Get("mean_burst").Want("a mean run of 1 loss or more")
	}
	return e
}

func (r reader) ends(v strictyaml.Value) (a, b string) {
	items, ok := v.List()
	var names []string
	for _, item := range items {
		names = append(names, r.node(item))
	}
	switch {
	case !ok:
	case len(names) != 2:
		v.Fault(fmt.Sprintf("a link has 2 ends, as in [gw, pump-3], and this has %d", len(names)))
	case names[0] == names[1] && r.nodes[names[0]]:
		v.Fault(fmt.Sprintf("the link joins node %q to itself", names[0]))
	default:
		return names[0], names[1]
	}
	return "", ""
}

func (r reader) power(m strictyaml.Map) sim.Event {
	e := sim.Event{Kind: sim.PowerOff, Node: r.node(m.Get("node"))}
	// Tools that write YAML 1.1 turn a bare on or off into true or false.
	if on, _ := m.Need("power").Bool(); on {
		e.Kind = sim.PowerOn
	}
	return e
}

func (r reader) jam(m strictyaml.Map) sim.Event {
	e := sim.Event{Kind: sim.Jam}
	items, _ := m.Get("jam").List()
	for _, item := range items {
		ch, _ := item.Int(int(r.phy.FirstChannel), int(r.phy.LastChannel))
		e.Channels = append(e.Channels, radio.Channel(ch))
	}
	return e
}
