package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// surest is the highest target that a flow is placed again for.
const surest = 1 - 1e-9

// layerBacking is one layer's part in Protect.
type layerBacking struct {
	*backing
	layer   int
	losses  []float64
	sparing bool
	above   map[amender.Use]bool
	board   *amender.Board
	// flows are those of the board. The first are the layer's own, and places has each one's flow's place in the plain policy.
	flows  []Flow
	places []int
	own    int
	// promises has, by the board's number, what each flow that was placed or judged here was given.
	promises map[int]builder.Promise
}

// restore puts the layer's flows on a board, and places again those whose slots
// the backups of shorter layers have taken. It reports whether they fit.
func (l *layerBacking) restore(below builder.Below) bool {
	for i, f := range l.plain.Flows {
		if f.Trips().Layer == l.layer {
			flow := l.carried(l.plain.Flows[i : i+1])[0]
			if !flow.Control {
				flow.Reliability = max(flow.Reliability, min(f.Bound, surest))
			}
			l.flows, l.places = append(l.flows, flow), append(l.places, i)
		}
	}
	l.own, l.promises = len(l.flows), map[int]builder.Promise{}
	running, all := l.running(l.flows, l.plain, l.plain.paths()), numbers(0, l.own)
	w := l.routedWorkload(l.flows)
	running.adopt(w.Flows, all)
	backupStrategy.apply(w, l.flows, l.network.MinLinkQuality)
	unify(w.Flows)
	l.confine(w, l.layer, below)
	l.board = amender.New(w)
	l.board.Restore(running.entries, all)
	moved := slices.DeleteFunc(all, l.board.Has)
	for _, flow := range moved {
		for h := range w.Flows[flow].Hops {
			w.Flows[flow].Hops[h].Bundle = 0
		}
	}
	if l.bundles {
		l.packer.pack(w.Flows, l.flows, slices.DeleteFunc(slices.Clone(moved), func(flow int) bool { return l.flows[flow].Control }), l.network.Gateway)
		unify(w.Flows)
	}
	for _, convoy := range convoys(w.Flows, moved) {
		if !l.place(convoy, amender.Method{MinChance: backupStrategy.minChance}) {
			return false
		}
	}
	_, ok := l.board.Tune(running.entries)
	return ok
}

func numbers(from, count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = from + i
	}
	return all
}

func (l *layerBacking) running(flows []Flow, p *Policy, paths map[string][]string) running {
	n := l.network
	n.Flows = flows
	return n.readRunning(p, l.layer, paths)
}

func (l *layerBacking) place(convoy []int, m amender.Method) bool {
	if !l.board.Place(convoy, m) {
		return false
	}
	for _, flow := range convoy {
		l.promises[flow] = l.board.Promise(flow)
	}
	return true
}

// backups lists those of the layer's flows that pass a test, as flows of their own, and their flows' places.
func (l *layerBacking) backups(wanted func(name string) bool) (flows []Flow, places []int) {
	for i, f := range l.flows[:l.own] {
		if name := backupName(f.Name); l.routes[f.Name] != nil && wanted(name) {
			f.Name, f.Path, f.Reliability = name, l.routes[f.Name], l.declared[f.Name].Reliability
			flows, places = append(flows, f), append(places, l.places[i])
		}
	}
	return flows, places
}

// extend adds backups to the board's workload, and returns their numbers.
func (l *layerBacking) extend(flows []Flow, places []int, hops []builder.Flow) []int {
	for i := range hops {
		hops[i].Background = true
	}
	l.flows, l.places = append(l.flows, flows...), append(l.places, places...)
	return numbers(l.board.Extend(hops), len(flows))
}

// keepBackups puts back those of the running policy that still have their slots and meet their targets.
func (l *layerBacking) keepBackups() {
	flows, places := l.backups(func(name string) bool { return l.kept[name] != nil })
	if len(flows) == 0 {
		return
	}
	running, w := l.running(flows, l.old, l.kept), l.routedWorkload(flows)
	running.adopt(w.Flows, numbers(0, len(flows)))
	for _, f := range w.Flows {
		for h, hop := range f.Hops {
			if hop.Bundle > 0 {
				f.Hops[h].Bundle += l.plain.lastBundle()
			}
		}
	}
	added, targets := l.extend(flows, places, w.Flows), make([]float64, len(l.flows))
	for _, e := range running.entries {
		for i := range e.Service {
			e.Service[i].Flow += int32(added[0])
		}
	}
	for _, flow := range added {
		targets[flow] = l.flows[flow].Reliability
	}
	l.board.Restore(running.entries, added)
	l.board.Sift(added, targets)
	for _, flow := range added {
		if l.board.Has(flow) {
			l.promises[flow] = l.board.Promise(flow)
		}
	}
}

// placeBackups places the rest in priority order, each for the least of the losses that fits.
func (l *layerBacking) placeBackups() {
	placed := map[string]bool{}
	for flow := range l.promises {
		placed[l.flows[flow].Name] = true
	}
	flows, places := l.backups(func(name string) bool { return !placed[name] })
	if len(flows) == 0 {
		return
	}
	packed := l.routedWorkload(flows).Flows
	if l.bundles {
		l.packer.pack(packed, flows, numbers(0, len(flows)), l.network.Gateway)
	}
	// budgets has the backups' hops for each of the losses.
	var budgets [][]builder.Flow
	for _, loss := range l.losses {
		aimed := slices.Clone(flows)
		w := l.routedWorkload(flows)
		for i, f := range flows {
			aimed[i].Reliability = max(f.Reliability, min(1-float64(loss*(1-f.Reliability)), surest))
			for h, hop := range packed[i].Hops {
				w.Flows[i].Hops[h].Bundle = hop.Bundle
			}
		}
		backupStrategy.apply(w, aimed, l.network.MinLinkQuality)
		unify(w.Flows)
		budgets = append(budgets, w.Flows)
	}
	added := l.extend(flows, places, packed)
	for _, convoy := range convoys(l.board.Flows, added) {
		for _, hops := range budgets {
			for _, flow := range convoy {
				l.board.Flows[flow].Hops = hops[flow-added[0]].Hops
			}
			if l.placeBackup(convoy) {
				break
			}
		}
	}
}

func (l *layerBacking) placeBackup(convoy []int) bool {
	m := amender.Method{MinChance: backupStrategy.minChance, Hurried: true}
	sparing := m
	sparing.Spared = l.above
	return l.above != nil && l.place(convoy, sparing) || (l.above == nil || !l.sparing) && l.place(convoy, m)
}

// record gives a flat policy the flows that were placed here.
func (l *layerBacking) record(p *Policy) {
	for flow, place := range l.places {
		f := l.plain.Flows[place]
		promise, placed := l.promises[flow]
		if f.Bundles = bundlesOf(l.board.Flows[flow]); placed {
			f.Bound, f.Response = max(roundBound(promise.Bound), l.flows[flow].Reliability), f.wait()+Slots(promise.Response)
		}
		if flow < l.own {
			p.Flows[place] = f
		} else if placed {
			f.Name, f.BackupOf, f.Path = l.flows[flow].Name, f.Name, l.flows[flow].Path
			p.Flows = append(p.Flows, f)
		}
	}
}
