// Package eventfile reads the list of what happens in a simulation. It owns the
// file's spelling and the lines of its faults, and knows nothing of what an
// event does to a plant.
package eventfile

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/synth"
)

// Load reads the events of a simulation of n under the planner's options, in
// the file's order. Its error is a *strictyaml.Error that holds every fault.
func Load(path string, n synth.Network, o synth.Options) ([]sim.Event, error) {
	doc, err := strictyaml.Load(path)
	if err != nil {
		return nil, err
	}
	return read(doc, n, o, filepath.Dir(path), netfile.Load)
}

type reader struct {
	doc     *strictyaml.Document
	network synth.Network
	options synth.Options
	// dir is where the names of network files start.
	dir  string
	open func(path string) (synth.Network, error)
	// nodes says from when each node exists.
	nodes map[string]time.Duration
	// at is the time of the event being read.
	at time.Duration
}

func read(doc *strictyaml.Document, n synth.Network, o synth.Options, dir string, open func(string) (synth.Network, error)) ([]sim.Event, error) {
	r := reader{doc: doc, network: n.WithDefaults(), options: o, dir: dir, open: open, nodes: map[string]time.Duration{}}
	r.install(r.network)
	keys := []string{"at"}
	for _, k := range kinds {
		keys = append(append(keys, k.key), k.details...)
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	items, _ := doc.Root().List()
	events := make([]sim.Event, len(items))
	// Reloads are read first, since events above them in the file may name their nodes.
	var others []func()
	for i, item := range items {
		m, ok := item.Map(keys...)
		take := func() { events[i] = r.event(m, item.Line()) }
		if ok && m.Get("reload").Present() {
			take()
		} else if ok {
			others = append(others, take)
		}
	}
	for _, take := range others {
		take()
	}
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return events, nil
}

// install notes that a network's nodes exist from now on.
func (r reader) install(n synth.Network) {
	for _, node := range n.WithDefaults().Nodes {
		if since, known := r.nodes[node.Name]; !known || r.at < since {
			r.nodes[node.Name] = r.at
		}
	}
}

// event reads one item. What it returns means nothing after a fault.
func (r reader) event(m strictyaml.Map, line int) (e sim.Event) {
	r.at, _ = m.Need("at").Duration()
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
	e.At = r.at
	return e
}

func refuseStrayDetails(m strictyaml.Map, given string) {
	owners := map[string][]string{}
	for _, k := range kinds {
		for _, key := range k.details {
			owners[key] = append(owners[key], k.key)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(owners)) {
		if v := m.Get(key); v.Present() && !slices.Contains(owners[key], given) {
			v.Fault(fmt.Sprintf(`goes with "%s", not with %q`, strings.Join(owners[key], `" or "`), given))
		}
	}
}

func (r reader) node(v strictyaml.Value) string {
	name, ok := v.Name()
	switch since, known := r.nodes[name]; {
	case ok && !known:
		v.Fault(fmt.Sprintf("unknown node %.*q: the network has none of that name", synth.MaxName, name))
	case ok && since > 0 && r.at < since:
		v.Fault(fmt.Sprintf("node %q does not exist until the reload at %v", name, since))
	}
	return name
}
