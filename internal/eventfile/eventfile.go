// Package eventfile reads the list of what happens in a simulation. It owns the
// file's spelling and the lines of its faults, and knows nothing of what an
// event does to a plant.
package eventfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// Load reads the events of a simulation of n, in the file's order. Its error
// is a *strictyaml.Error that holds every fault.
func Load(path string, n synth.Network) ([]sim.Event, error) {
	doc, err := strictyaml.Load(path)
	if err != nil {
		return nil, err
	}
	return read(doc, n)
}

type reader struct {
	doc   *strictyaml.Document
	nodes map[string]bool
	phy   synth.PHY
}

func read(doc *strictyaml.Document, n synth.Network) ([]sim.Event, error) {
	r := reader{doc: doc, nodes: map[string]bool{}, phy: n.WithDefaults().PHY}
	for _, node := range n.WithDefaults().Nodes {
		r.nodes[node.Name] = true
	}
	keys := []string{"at"}
	for _, k := range kinds {
		keys = append(append(keys, k.key), k.details...)
	}
	var events []sim.Event
	items, _ := doc.Root().List()
	for _, item := range items {
		if m, ok := item.Map(keys...); ok {
			events = append(events, r.event(m, item.Line()))
		}
	}
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return events, nil
}

// event reads one item. What it returns means nothing after a fault.
func (r reader) event(m strictyaml.Map, line int) (e sim.Event) {
	at, _ := m.Need("at").Duration()
	var all, given []string
	for _, k := range kinds {
		all = append(all, k.key)
		if m.Get(k.key).Present() {
			given, e = append(given, k.key), k.read(r, m)
		}
	}
	switch {
	case len(given) == 1:
		refuseStrayDetails(m, given[0])
	case len(given) > 1:
		r.doc.Fault(line, fmt.Sprintf("the event has %s; give each an event of its own", strings.Join(given, " and ")))
	case !slices.ContainsFunc(all, m.Misspelt):
		r.doc.Fault(line, "the event needs one of the keys "+strings.Join(all, ", "))
	}
	e.At = at
	return e
}

func refuseStrayDetails(m strictyaml.Map, given string) {
	for _, k := range kinds {
		for _, key := range k.details {
			if v := m.Get(key); v.Present() && k.key != given {
				v.Fault(fmt.Sprintf("goes with %q, not with %q", k.key, given))
			}
		}
	}
}

func (r reader) node(v strictyaml.Value) string {
	name, ok := v.Scalar("a node's name")
	if ok && !r.nodes[name] {
		v.Fault(fmt.Sprintf("unknown node %.*q: the network has none of that name", synth.MaxName, name))
	}
	return name
}
