package synth

func (p *Policy) cycles() (cycles []Slots) {
	for _, l := range p.AllLayers() {
		cycles = append(cycles, l.Slots)
	}
	return cycles
}

func (p *Policy) paths() map[string][]string {
	paths := make(map[string][]string, len(p.Flows))
	for _, f := range p.Flows {
		paths[f.Name] = f.Path
	}
	return paths
}

// layout gives the flows the trips that they have in the policy.
func (p *Policy) layout(declared map[string]Flow) *layout {
	l := &layout{cycles: p.cycles(), byName: make(map[string]*rider, len(p.Flows))}
	for _, f := range p.Flows {
		l.byName[f.Name] = &rider{Flow: declared[f.Name], trip: f.Trips()}
	}
	return l
}

// wait is the longest of an instance for its trip.
func (f PlannedFlow) wait() Slots { return waitFor(f.Trips(), f.Period, f.Phase) }

// coordinators has that of each hop of each flow of a flat policy, or "" if no entry says.
func (p *Policy) coordinators() [][]string {
	all, numbers, bundles := make([][]string, len(p.Flows)), make(map[string]int, len(p.Flows)), map[int]string{}
	for i, f := range p.Flows {
		all[i], numbers[f.Name] = make([]string, max(len(f.Path)-1, 0)), i
	}
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			for _, s := range e.Service {
				if i, known := numbers[s.Flow]; known && s.Hop >= 0 && s.Hop < len(all[i]) && all[i][s.Hop] == "" {
					all[i][s.Hop], bundles[p.Flows[i].Bundle(s.Hop)] = e.Coordinator, e.Coordinator
				}
			}
		}
	}
	for i, f := range p.Flows {
		for h := range all[i] {
			if number := f.Bundle(h); number > 0 {
				all[i][h] = bundles[number]
			}
		}
	}
	return all
}
