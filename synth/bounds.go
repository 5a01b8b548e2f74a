package synth

import (
	"math"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// Bounds returns each flow's bound, in the order of p.Flows, if an exchange
// between nodes a and b succeeds with at least the given chance. The policy must
// be one that Verify accepts.
func (p *Policy) Bounds(quality func(a, b string) float64) []float64 {
	ids, numbers := map[string]builder.Node{}, make(map[string]int32, len(p.Flows))
	id := func(name string) builder.Node {
		if _, known := ids[name]; !known {
			ids[name] = builder.Node(len(ids))
		}
		return ids[name]
	}
	w := &builder.Workload{
		Channels: math.MaxInt, ServiceList: math.MaxInt, Cycle: int(p.Slots), Reserved: make([]bool, p.Slots),
		Flows: make([]builder.Flow, len(p.Flows)),
	}
	for i, f := range p.Flows {
		numbers[f.Name], w.Flows[i] = int32(i), builder.Flow{Period: int(f.Period), Phase: int(f.Phase)}
		for h, to := range f.Path[1:] {
			w.Flows[i].Hops = append(w.Flows[i].Hops, builder.Hop{Coordinator: id(to), Peer: id(f.Path[h]), Floor: quality(f.Path[h], to)})
		}
	}
	entries := make([]builder.Entry, len(p.Entries))
	for i, e := range p.Entries {
		entries[i] = builder.Entry{Slot: int(e.Slot), Coordinator: id(e.Coordinator)}
		for _, s := range e.Service {
			if hop := &w.Flows[numbers[s.Flow]].Hops[s.Hop]; hop.Coordinator != entries[i].Coordinator {
				hop.Coordinator, hop.Peer = hop.Peer, hop.Coordinator
			}
			entries[i].Service = append(entries[i].Service, builder.Service{Flow: numbers[s.Flow], Instance: int32(s.Instance), Hop: int32(s.Hop)})
		}
	}
	w.Nodes = len(ids)
	bounds := amender.Bounds(w, entries)
	for i, bound := range bounds {
		bounds[i] = roundBound(bound)
	}
	return bounds
}

// roundBound drops the digits past the twelfth. They are rounding error, which
// could show a target that is met exactly as missed.
func roundBound(bound float64) float64 {
	const scale = 1e12
	return math.Round(bound*scale) / scale
}
