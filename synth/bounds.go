package synth

import (
	"math"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// Bounds returns each flow's bound, in the order of p.Flows and without its backup, if
// an exchange between nodes a and b succeeds with at least the given chance. The policy
// must be one that Verify accepts, or that made Flat. A hop whose chance is 0 is taken
// to have used up its patience, if it has any.
func (p *Policy) Bounds(quality func(a, b string) float64) []float64 {
	bounds := make([]float64, len(p.Flows))
	sides, rates := p.Flat().sides()
	for layer := range p.AllLayers() {
		w, entries, members := p.asWorkload(layer, quality)
		allowances := make([]float64, len(members))
		for i, place := range members {
			for h, patience := range p.Flows[place].Patience {
				hop := &w.Flows[i].Hops[h]
				if hop.Floor > 0 {
					allowances[i] += sentBack(rates[sides[place][h]]*float64(p.Flows[place].Period), hop.Floor, patience)
				} else {
					// It takes one slot in its place, as a perfect link would.
					hop.Floor, allowances[i] = 1, 1
				}
			}
		}
		for i, bound := range amender.Bounds(w, entries) {
			bounds[members[i]] = roundBound(max(bound-allowances[i], 0))
		}
	}
	return bounds
}

// asWorkload puts a layer in the builder's terms, with no limit on channels or
// lists. members gives each of its flows' places in p.Flows.
func (p *Policy) asWorkload(layer int, quality func(a, b string) float64) (w *builder.Workload, entries []builder.Entry, members []int) {
	const unlimited = 1 << 20
	ids, numbers := map[string]builder.Node{}, make(map[string]int32, len(p.Flows))
	id := func(name string) builder.Node {
		if _, known := ids[name]; !known {
			ids[name] = builder.Node(len(ids))
		}
		return ids[name]
	}
	l, coordinators := p.AllLayers()[layer], p.coordinators()
	w = &builder.Workload{Channels: unlimited, ServiceList: unlimited, Cycle: int(l.Slots), Reserved: make([]bool, l.Slots)}
	for i, f := range p.Flows {
		t := f.Trips()
		if t.Layer != layer {
			continue
		}
		flow := builder.Flow{Period: int(t.Period), Phase: int(t.Phase)}
		for h, to := range f.Path[1:] {
			hop := builder.Hop{Coordinator: id(to), Peer: id(f.Path[h]), Floor: quality(f.Path[h], to), Bundle: f.Bundle(h)}
			if coordinators[i][h] != to {
				hop.Coordinator, hop.Peer = hop.Peer, hop.Coordinator
			}
			flow.Hops = append(flow.Hops, hop)
		}
		numbers[f.Name], members, w.Flows = int32(len(members)), append(members, i), append(w.Flows, flow)
	}
	entries = make([]builder.Entry, len(l.Entries))
	for i, e := range l.Entries {
		entries[i] = builder.Entry{Slot: int(e.Slot), Offset: e.Offset, Coordinator: id(e.Coordinator), Service: make([]builder.Service, len(e.Service))}
		for k, s := range e.Service {
			entries[i].Service[k] = builder.Service{Flow: numbers[s.Flow], Instance: int32(s.Instance), Hop: int32(s.Hop)}
		}
	}
	w.Nodes = len(ids)
	return w, entries, members
}

// roundBound drops the digits past the twelfth. They are rounding error, which
// could show a target that is met exactly as missed.
func roundBound(bound float64) float64 {
	const scale = 1e12
	return math.Round(bound*scale) / scale
}
