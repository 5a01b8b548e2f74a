package synth

// DutyCycles gives, for each node on some flow's path, the share of all slots in
// which its radio may be on: those of its entries, and the reserved ones. A trip
// counts only as often as an instance takes it. It is an upper bound, since a node
// sleeps once its exchange is over.
func (p *Policy) DutyCycles() map[string]float64 {
	p = p.Flat()
	flows := make(map[string]*PlannedFlow, len(p.Flows))
	for i, f := range p.Flows {
		flows[f.Name] = &p.Flows[i]
	}
	// awake counts slots in each cycle of layer 0.
	awake, used := map[string]float64{}, map[string]float64{}
	for _, l := range p.AllLayers() {
		recurs := float64(p.Slots) / float64(l.Slots)
		for _, e := range l.Entries {
			clear(used)
			for _, s := range e.Service {
				f := flows[s.Flow]
				share := 1.0
				if f.Trip != (Trip{}) {
					share = float64(f.Trip.Period) / float64(f.Period)
				}
				for _, node := range f.Path[s.Hop : s.Hop+2] {
					used[node] += share
				}
			}
			for node, share := range used {
				awake[node] += float64(min(1, share) * recurs)
			}
		}
	}
	for node, slots := range awake {
		awake[node] = (slots + float64(len(p.Reserved))) / float64(p.Slots)
	}
	return awake
}
