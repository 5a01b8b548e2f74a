package synth

import "math/big"

// checkLayers reports whether the layers' cycles have a meaning.
func (a *audit) checkLayers() bool {
	a.layers = append([]Layer{{a.policy.Slots, a.policy.Entries, a.policy.BackupEntries}}, a.policy.Layers...)
	if a.policy.Format == PolicyFormat && len(a.layers) > 1 {
		a.fault(Violation{}, "a policy of format %d has no layers", PolicyFormat)
		return false
	}
	for i, l := range a.layers[1:] {
		if before := a.layers[i].Slots; l.Slots <= before || l.Slots > MaxCycle || l.Slots%before != 0 {
			a.fault(Violation{}, "layer %d has a cycle of %d slots: it must be a longer multiple of %d, up to %d", i+1, l.Slots, before, MaxCycle)
			return false
		}
	}
	return true
}

// checkTrips works out the flow's trips, and reports whether they have a place
// in their layer's cycle.
func (a *audit) checkTrips(f *auditedFlow) bool {
	at, t := Violation{Flow: f.Name}, f.Trip
	own := t == Trip{}
	if own {
		t = Trip{Period: f.Period, Phase: f.Phase}
	}
	switch {
	case f.Period < 1 || own && a.policy.Slots%f.Period != 0:
		a.fault(at, "its period of %d slots does not divide the cycle of %d", f.Period, a.policy.Slots)
	case f.Phase < 0 || f.Phase >= f.Period:
		a.fault(at, "its phase of %d slots is outside its period of %d", f.Phase, f.Period)
	case f.Deadline < 1 || f.Deadline > f.Period:
		a.fault(at, "its deadline of %d slots is outside its period of %d", f.Deadline, f.Period)
	case !own && a.policy.Format == PolicyFormat:
		a.fault(at, "it has a trip, and a policy of format %d has none", PolicyFormat)
	case t.Layer < 0 || t.Layer >= len(a.layers):
		a.fault(at, "its trips are in layer %d, and the layers run from 0 to %d", t.Layer, len(a.layers)-1)
	case t.Period < 1 || a.layers[t.Layer].Slots%t.Period != 0:
		a.fault(at, "its trip period of %d slots does not divide its layer's cycle of %d", t.Period, a.layers[t.Layer].Slots)
	case t.Period > f.Period:
		a.fault(at, "its trip period of %d slots is past its period of %d, so two instances would take one trip", t.Period, f.Period)
	case t.Phase < 0 || t.Phase >= t.Period:
		a.fault(at, "its trip phase of %d slots is outside its trip period of %d", t.Phase, t.Period)
	default:
		f.trip, f.cycle, f.wait = t, a.layers[t.Layer].Slots, auditedWait(&f.PlannedFlow, t)
		return true
	}
	return false
}

// auditedWait is the longest time from a release to the start of the next trip.
// The waits are all the numbers below the trip period that differ from the first
// instance's by a multiple of the two periods' greatest common divisor.
func auditedWait(f *PlannedFlow, t Trip) Slots {
	step := Slots(new(big.Int).GCD(nil, nil, big.NewInt(int64(f.Period)), big.NewInt(int64(t.Period))).Int64())
	first := (t.Phase + t.Period - f.Phase%t.Period) % t.Period
	return first + (t.Period-1-first)/step*step
}

// checkOverlaps checks each layer's entries against those of the shorter layers
// that recur in their slots.
func (a *audit) checkOverlaps() {
	type moment struct {
		layer int
		slot  Slots
	}
	shorter := map[moment][]*auditedEntry{}
	// engaged has the latest entry to name each node.
	engaged := map[string]*auditedEntry{}
	for i := range a.entries {
		e := &a.entries[i]
		if e.layer < len(a.layers)-1 {
			shorter[moment{e.layer, e.Slot}] = append(shorter[moment{e.layer, e.Slot}], e)
		}
		if e.layer == 0 {
			continue
		}
		for _, node := range e.nodes {
			engaged[node] = e
		}
		for layer, l := range a.layers[:e.layer] {
			others := shorter[moment{layer, e.Slot % l.Slots}]
			// A slot with more entries than offsets has been faulted already.
			for _, other := range others[:min(len(others), len(a.network.Channels))] {
				if other.Offset == e.Offset {
					a.fault(Violation{Slot: new(e.Slot), Node: e.Coordinator}, "its entry in layer %d shares offset %d with that of %.128q in layer %d",
						e.layer, e.Offset, other.Coordinator, layer)
				}
				for _, node := range other.nodes {
					if engaged[node] == e {
						a.fault(Violation{Slot: new(e.Slot), Node: node}, "it is in two entries, those of %.128q in layer %d and %.128q in layer %d",
							other.Coordinator, layer, e.Coordinator, e.layer)
					}
				}
			}
		}
	}
}
