package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// backupLosses has, by steps of margin, the share of what its target allows that a backup is planned to lose.
var backupLosses = []float64{1, 0.1, 0.01}

// backups lists those of some of the layer's flows that pass a test, as flows of their own, and their flows' places.
func (l *layerBacking) backups(class []int, wanted func(name string) bool) (flows []Flow, places []int) {
	for _, flow := range class {
		f := l.flows[l.places[flow]]
		if name := backupName(f.Name); l.routes[f.Name] != nil && wanted(name) {
			f.Name, f.Path = name, l.routes[f.Name]
			flows, places = append(flows, f), append(places, l.places[flow])
		}
	}
	return flows, places
}

// extend adds backups to the board's workload, and returns their numbers.
func (l *layerBacking) extend(flows []Flow, places []int, hops []builder.Flow) []int {
	for i := range hops {
		hops[i].Backup = true
	}
	l.members, l.places = append(l.members, flows...), append(l.places, places...)
	return numbers(l.board.Extend(hops), len(flows))
}

// keepBackups puts back those of the running policy that still have their slots and meet their targets.
func (l *layerBacking) keepBackups(class []int) {
	flows, places := l.backups(class, func(name string) bool { return l.kept[name] != nil })
	if len(flows) == 0 {
		return
	}
	running, w, taken := l.running(flows, l.old, l.kept), l.routedWorkload(flows), l.plain.lastBundle()
	running.adopt(w.Flows, numbers(0, len(flows)))
	for _, f := range w.Flows {
		for h, hop := range f.Hops {
			if hop.Bundle > 0 {
				f.Hops[h].Bundle += taken
			}
		}
	}
	added := l.extend(flows, places, w.Flows)
	for _, e := range running.entries {
		for i := range e.Service {
			e.Service[i].Flow += int32(added[0])
		}
	}
	targets := make([]float64, len(l.members))
	for _, flow := range added {
		targets[flow] = l.members[flow].Reliability
	}
	l.board.Restore(running.entries, added)
	l.board.Sift(added, targets)
	for _, flow := range added {
		if l.board.Has(flow) {
			l.promises[flow] = l.board.Promise(flow)
		}
	}
}

// placeBackups places the rest in priority order, and reports whether all fit.
func (l *layerBacking) placeBackups(class []int) (all bool) {
	placed := map[string]bool{}
	for flow := range l.promises {
		placed[l.members[flow].Name] = true
	}
	flows, places := l.backups(class, func(name string) bool { return !placed[name] })
	if len(flows) == 0 || l.options.NoNewBackups {
		return true
	}
	packed := l.routedWorkload(flows)
	if l.bundled {
		for _, kin := range l.byReleases(places) {
			l.packer.pack(packed.Flows, flows, kin, l.network.Gateway)
		}
	}
	added, together := l.extend(flows, places, packed.Flows), l.budgets(flows, packed)
	fits := func(convoy []int, choices [][]builder.Flow) bool {
		return slices.ContainsFunc(choices, func(hops []builder.Flow) bool {
			for _, flow := range convoy {
				l.board.Flows[flow].Hops = hops[flow-added[0]].Hops
			}
			return l.placeBackup(convoy)
		})
	}
	var parted []int
	all = true
	for _, convoy := range convoys(l.board.Flows, added) {
		switch {
		case fits(convoy, together):
		case l.whole && len(convoy) == 1:
			return false
		case len(convoy) > 1:
			parted = append(parted, convoy...)
		default:
			all = false
		}
	}
	// A backup that cannot wait for the others of its bundles may still fit by itself.
	slices.Sort(parted)
	apart := l.budgets(flows, l.routedWorkload(flows))
	for _, flow := range parted {
		if all = fits([]int{flow}, apart) && all; !all && l.whole {
			break
		}
	}
	return all
}

// byReleases parts some backups, by their numbers, into those whose flows are released
// together. Only they are bundled, so that the policy can still be Unrolled.
func (l *layerBacking) byReleases(places []int) (groups [][]int) {
	found := map[[2]Slots]int{}
	for i, place := range places {
		releases := [2]Slots{l.plain.Flows[place].Period, l.plain.Flows[place].Phase}
		if _, known := found[releases]; !known {
			found[releases], groups = len(groups), append(groups, nil)
		}
		groups[found[releases]] = append(groups[found[releases]], i)
	}
	return groups
}

// budgets gives the hops of a workload of backups, once for each margin to try.
func (l *layerBacking) budgets(flows []Flow, w *builder.Workload) (choices [][]builder.Flow) {
	for _, most := range l.margins {
		aimed, own, other := slices.Clone(flows), &builder.Workload{Nodes: w.Nodes, Flows: slices.Clone(w.Flows)}, len(choices) == 0
		for i, f := range flows {
			own.Flows[i].Hops = slices.Clone(w.Flows[i].Hops)
			steps := min(marginOf(f, own.Flows[i].Hops), most)
			aimed[i].Margin, aimed[i].Reliability = 0, max(f.Reliability, min(1-float64(backupLosses[steps]*(1-f.Reliability)), surest))
			other = other || f.Margin > most
		}
		if other {
			backupStrategy.apply(own, aimed, l.network.MinLinkQuality)
			unify(own.Flows)
			choices = append(choices, own.Flows)
		}
	}
	return choices
}

// placeBackup first tries to leave alone the slots of longer layers.
func (l *layerBacking) placeBackup(convoy []int) bool {
	m := amender.Method{MinChance: backupStrategy.minChance, Hurried: true}
	sparing := m
	sparing.Spared = l.above
	return l.above != nil && l.place(convoy, sparing) || (l.above == nil || !l.sparing) && l.place(convoy, m)
}
