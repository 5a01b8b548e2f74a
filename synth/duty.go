package synth

// DutyCycles gives, for each node on some flow's path, the share of the cycle's
// slots in which its radio may be on: those of its entries, and the reserved
// ones. It is an upper bound, since a node sleeps once its exchange is over.
func (p *Policy) DutyCycles() map[string]float64 {
	paths := make(map[string][]string, len(p.Flows))
	for _, f := range p.Flows {
		paths[f.Name] = f.Path
	}
	awake, last := map[string]int{}, map[string]Slots{}
	for _, e := range p.Entries {
		for _, s := range e.Service {
			for _, node := range paths[s.Flow][s.Hop : s.Hop+2] {
				if awake[node] == 0 || last[node] != e.Slot {
					awake[node]++
					last[node] = e.Slot
				}
			}
		}
	}
	shares := make(map[string]float64, len(awake))
	for node, slots := range awake {
		shares[node] = float64(slots+len(p.Reserved)) / float64(p.Slots)
	}
	return shares
}
