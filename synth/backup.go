package synth

import (
	"cmp"
	"fmt"
	"slices"
)

// Backup is a second copy of each of a flow's samples, on the flow's own trips. Its
// fields mean what the flow's do, for that copy alone.
type Backup struct {
	Path     []string `json:"path"`
	Bound    float64  `json:"reliability_bound"`
	Response Slots    `json:"response_slots"`
	Bundles  []int    `json:"bundles,omitempty"`
	Patience []int    `json:"patience,omitempty"`
}

// Part is a relay, or else the link between A and B.
type Part struct {
	Node string `json:"node,omitempty"`
	A    string `json:"a,omitempty"`
	B    string `json:"b,omitempty"`
}

// String names the part.
func (p Part) String() string {
	if p.Node != "" {
		return "relay " + p.Node
	}
	return fmt.Sprintf("link %s - %s", p.A, p.B)
}

// partsOf lists a path's relays and then its links, each once. Its ends and the gateway are no relays.
func partsOf(path []string, gateway string) (parts []Part) {
	add := func(p Part) {
		if !slices.ContainsFunc(parts, p.is) {
			parts = append(parts, p)
		}
	}
	for _, node := range path {
		if node != gateway && node != path[0] && node != path[len(path)-1] {
			add(Part{Node: node})
		}
	}
	for h := 1; h < len(path); h++ {
		add(Part{A: path[h-1], B: path[h]})
	}
	return parts
}

func (p Part) is(other Part) bool { return p == other || p == Part{other.Node, other.B, other.A} }

func sharedParts(path, other []string, gateway string) []Part {
	others := partsOf(other, gateway)
	return slices.DeleteFunc(partsOf(path, gateway), func(p Part) bool { return !slices.ContainsFunc(others, p.is) })
}

// Unprotected lists the relays, and then the links, whose loss stops the flow and any backup.
func (f PlannedFlow) Unprotected(gateway string) []Part {
	if f.Backup == nil {
		return partsOf(f.Path, gateway)
	}
	return sharedParts(f.Path, f.Backup.Path, gateway)
}

// backupName is that of a backup in a flat policy. No declared flow can have it.
func backupName(flow string) string { return reportPrefix + "backup/" + flow }

// Flat returns the policy as the nodes run it: each backup is a flow of its own, after
// all others, and at the tails of their lists. It is for reading, and is no policy file.
func (p *Policy) Flat() *Policy {
	flat := *p
	flat.Flows = slices.Clone(p.Flows)
	for i, f := range p.Flows {
		if b := f.Backup; b != nil {
			flat.Flows[i].Backup = nil
			flat.Flows = append(flat.Flows, PlannedFlow{
				Name: backupName(f.Name), BackupOf: f.Name, Period: f.Period, Phase: f.Phase, Deadline: f.Deadline, Trip: f.Trip,
				Path: b.Path, Bound: b.Bound, Response: b.Response, Bundles: b.Bundles, Patience: b.Patience,
			})
		}
	}
	layers := p.AllLayers()
	for i, l := range layers {
		layers[i] = l.flat(p.Flows)
	}
	flat.setLayers(layers)
	return &flat
}

func (l Layer) flat(flows []PlannedFlow) Layer {
	if len(l.BackupEntries) == 0 {
		return l
	}
	names := make(map[string]string, len(flows))
	for _, f := range flows {
		names[f.Name] = backupName(f.Name)
	}
	entries, places := slices.Clone(l.Entries), make(map[turn]int, len(l.Entries))
	for i, e := range entries {
		places[turn{e.Slot, e.Coordinator}] = i
	}
	for _, e := range l.BackupEntries {
		i, joins := places[turn{e.Slot, e.Coordinator}]
		if !joins {
			i, entries = len(entries), append(entries, Entry{Slot: e.Slot, Offset: e.Offset, Coordinator: e.Coordinator})
		}
		list := slices.Clip(entries[i].Service)
		for _, s := range e.Service {
			list = append(list, Service{names[s.Flow], s.Instance, s.Hop})
		}
		entries[i].Service = list
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Slot, b.Slot) })
	return Layer{Slots: l.Slots, Entries: entries}
}

// folded undoes Flat.
func (p *Policy) folded() *Policy {
	backups, owners := map[string]*Backup{}, map[string]string{}
	for _, f := range p.Flows {
		if f.BackupOf != "" {
			backups[f.BackupOf], owners[f.Name] = &Backup{f.Path, f.Bound, f.Response, f.Bundles, f.Patience}, f.BackupOf
		}
	}
	folded := *p
	folded.Flows = slices.DeleteFunc(slices.Clone(p.Flows), func(f PlannedFlow) bool { return f.BackupOf != "" })
	for i, f := range folded.Flows {
		folded.Flows[i].Backup = backups[f.Name]
	}
	layers := p.AllLayers()
	for i, l := range layers {
		layers[i].Entries = make([]Entry, 0, len(l.Entries))
		for _, e := range l.Entries {
			tail := Entry{Slot: e.Slot, Offset: e.Offset, Coordinator: e.Coordinator}
			for _, s := range e.Service {
				if owner := owners[s.Flow]; owner != "" {
					tail.Service = append(tail.Service, Service{owner, s.Instance, s.Hop})
				}
			}
			if e.Service = e.Service[:len(e.Service)-len(tail.Service)]; len(e.Service) > 0 {
				layers[i].Entries = append(layers[i].Entries, e)
			}
			if len(tail.Service) > 0 {
				layers[i].BackupEntries = append(layers[i].BackupEntries, tail)
			}
		}
	}
	folded.setLayers(layers)
	return &folded
}
