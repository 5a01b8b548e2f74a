package synth

import (
	"slices"

	"github.com/recorp-net/recorp/synth/internal/amender"
	"github.com/recorp-net/recorp/synth/internal/builder"
)

// backupStrategy routes and places the backups, and the flows that make way for them. A relay
// is in lists for longer than its load says, so backups go far round the busy ones.
var backupStrategy = strategy{relayPenalty: 50, busyWeight: 40, minChance: 0.15}

// surest is the highest target that anything is placed for here.
const surest = 1 - 1e-9

// layerBacking is one layer's part in Protect.
type layerBacking struct {
	*backing
	backupWay
	layer int
	above map[amender.Use]bool
	board *amender.Board
	// members are the board's flows. The first own of them are the layer's, and the rest
	// backups. places has the place in the plain policy of the flow of each.
	members []Flow
	places  []int
	own     int
	// promises has, by the board's number, what each member that was placed or judged here was given.
	promises map[int]builder.Promise
}

// run returns the layer's entries with its backups. It reports false if a flow that had to make way does not fit.
func (l *layerBacking) run(below builder.Below) ([]builder.Entry, bool) {
	l.above, l.promises = l.network.usesAbove(l.plain, l.layer, l.plain.paths()), map[int]builder.Promise{}
	running := l.setUp(below)
	for i, class := range l.classes() {
		if i == 0 {
			l.board.Restore(running.entriesOf(class), class)
		}
		if !l.placeAgain(slices.DeleteFunc(slices.Clone(class), l.board.Has)) {
			return nil, false
		}
		l.keepBackups(class)
		if !l.placeBackups(class) && l.whole {
			return nil, false
		}
	}
	entries := l.board.Entries()
	// Only the workload is needed from here on, and a large mesh cannot hold this board beside the next.
	l.board = &amender.Board{Workload: l.board.Workload}
	offsets, ok := amender.Offsets(l.board.Workload, entries, l.own)
	for i, offset := range offsets {
		entries[i].Offset = offset
	}
	return entries, ok
}

// setUp starts an empty board for the layer's flows, each with its bound as its target.
func (l *layerBacking) setUp(below builder.Below) running {
	for i, f := range l.flows {
		if planned := l.plain.Flows[i]; planned.Trips().Layer == l.layer {
			if f.Margin = 0; !f.Control {
				f.Reliability = max(f.Reliability, min(planned.Bound, surest))
			}
			l.members, l.places = append(l.members, f), append(l.places, i)
		}
	}
	l.own = len(l.members)
	running, w := l.running(l.members, l.plain, l.plain.paths()), l.routedWorkload(l.members)
	running.adopt(w.Flows, numbers(0, l.own))
	backupStrategy.apply(w, l.members, l.network.MinLinkQuality)
	l.confine(w, l.layer, below)
	l.board = amender.New(w)
	return running
}

// classes parts the layer's flows into those that keep their slots, and then those
// that make way for the backups of all before them.
func (l *layerBacking) classes() (classes [][]int) {
	classes = [][]int{nil}
	var shortest Slots
	for flow, f := range l.members {
		if f.Control {
			classes[0] = append(classes[0], flow)
			continue
		}
		if shortest == 0 {
			shortest = f.Deadline
		} else if l.yielding && float64(f.Deadline) >= longerDeadline*float64(shortest) {
			shortest, classes = f.Deadline, append(classes, nil)
		}
		classes[len(classes)-1] = append(classes[len(classes)-1], flow)
	}
	return classes
}

func (l *layerBacking) running(flows []Flow, p *Policy, paths map[string][]string) running {
	n := l.network
	n.Flows = flows
	return n.readRunning(p, l.layer, paths)
}

// placeAgain finds other slots for some of the layer's flows.
func (l *layerBacking) placeAgain(moved []int) bool {
	hops := make([]builder.Flow, len(l.board.Flows))
	for _, flow := range moved {
		hops[flow] = l.board.Flows[flow]
		for h := range hops[flow].Hops {
			hops[flow].Hops[h].Bundle = 0
		}
	}
	if l.plain.Bundled() {
		l.packer.pack(hops, l.members, slices.DeleteFunc(slices.Clone(moved), func(flow int) bool { return l.members[flow].Control }), l.network.Gateway)
		unify(hops)
	}
	return !slices.ContainsFunc(convoys(hops, moved), func(convoy []int) bool {
		return !l.place(convoy, amender.Method{MinChance: backupStrategy.minChance})
	})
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

// record gives a flat policy the flows that were placed here.
func (l *layerBacking) record(p *Policy) {
	for flow, place := range l.places {
		f := l.plain.Flows[place]
		promise, placed := l.promises[flow]
		if f.Bundles = bundlesOf(l.board.Flows[flow]); placed {
			f.Bound, f.Response = max(roundBound(promise.Bound), l.members[flow].Reliability), f.wait()+Slots(promise.Response)
		}
		if flow < l.own {
			p.Flows[place] = f
		} else if placed {
			f.Name, f.BackupOf, f.Path = l.members[flow].Name, f.Name, l.members[flow].Path
			p.Flows = append(p.Flows, f)
		}
	}
}
