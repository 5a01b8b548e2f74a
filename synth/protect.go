package synth

import (
	"cmp"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// Protect takes a policy that Plan or Amend gave for n and o. It returns one in which
// flows have backups where there is room, in priority order, and in which a silent
// peer does not starve its lists. Each flow then has a SurvivingBound or SinglePoints.
//
// Backups lie behind all else in their lists, and lower no bound. A flow with a much
// longer deadline may get later slots to make room for one. Those of old, the running
// policy or nil, stay as they are where they can. The errors are those of Plan.
func Protect(n Network, o Options, p, old *Policy) (*Policy, error) {
	r, err := newRequest(n, o)
	if err != nil {
		return nil, err
	}
	old = cmp.Or(old, new(Policy)).Flat()
	flat := p.Flat()
	if !n.NoBackup {
		flat = r.newBacking(flat, old).best()
	}
	r.network.setPatience(flat, old)
	protected := flat.folded()
	for i := range protected.Flows {
		f := &protected.Flows[i]
		if f.Control {
			continue
		}
		if f.SinglePoints = f.Unprotected(n.Gateway); len(f.SinglePoints) == 0 {
			f.SinglePoints, f.SurvivingBound = nil, min(f.Bound, f.Backup.Bound)
		}
	}
	return protected, nil
}

// backing is what backups are planned from. Its policies are flat.
type backing struct {
	planning
	plain, old *Policy
	// flows are those of plain, as they are declared but with their routes, and timed as their trips are.
	flows []Flow
	// routes has, by flow, the backup's path. kept has those that are as in old, by the backup's name.
	routes, kept map[string][]string
}

func (r *request) newBacking(p, old *Policy) *backing {
	declared := make(map[string]Flow, len(r.network.Flows))
	for _, f := range r.network.Flows {
		declared[f.Name] = f
	}
	b := &backing{planning: planning{network: r.network, tree: r.tree, options: r.options, layout: p.layout(declared)}, plain: p, old: old}
	for _, planned := range p.Flows {
		f, t := declared[planned.Name], planned.Trips()
		f.Name, f.Path, f.Control = planned.Name, planned.Path, planned.Control
		f.Period, f.Phase, f.Deadline = t.Period, t.Phase, min(t.Period, planned.Deadline-planned.wait())
		b.flows = append(b.flows, f)
	}
	b.route()
	return b
}

// backupWay is one manner of planning backups.
type backupWay struct {
	bundled bool
	// yielding has the flows of a layer with long deadlines make way for the backups of those with short ones.
	yielding bool
	// sparing keeps out of the slots of longer layers, and whole gives up at the first backup that does not fit.
	sparing, whole bool
	// margins are the most steps that a backup takes: the first with which it fits.
	margins []int
}

// best returns the policy of the first way that backs up every flow, or else of one that does what it can.
func (b *backing) best() *Policy {
	if len(b.routes) == 0 {
		return b.plain
	}
	n := b.network
	bundles := n.Bundling != BundlingOff && n.mayBundle()
	// A repair moves no flow for a backup's sake, since all that moves must be sent.
	yielding := b.mayYield() && len(b.old.Flows) == 0
	var ways []backupWay
	if !bundles || n.Bundling == BundlingAuto && b.plain.lastBundle() == 0 {
		ways = append(ways, backupWay{whole: true, margins: []int{2}})
	}
	if yielding || n.asksForMargin() {
		ways = append(ways, backupWay{whole: true, bundled: bundles, margins: []int{1, 0}})
	}
	if yielding && n.asksForMargin() {
		ways = append(ways, backupWay{whole: true, bundled: bundles, yielding: true, margins: []int{1, 0}})
	}
	if yielding {
		ways = append(ways, backupWay{bundled: bundles, yielding: true, margins: []int{0}})
	}
	ways = append(ways, backupWay{bundled: bundles, margins: []int{0}}, backupWay{bundled: bundles, sparing: true, margins: []int{0}})
	for _, w := range ways {
		if p := b.plan(w); p != nil {
			return p
		}
	}
	return b.plain
}

// longerDeadline is how many times as long a flow's deadline must be for it to make way for another's backup.
const longerDeadline = 1.5

func (b *backing) mayYield() bool {
	shortest := map[int]Slots{}
	for i, f := range b.flows {
		layer := b.plain.Flows[i].Trips().Layer
		shortest[layer] = cmp.Or(shortest[layer], f.Deadline)
		if !f.Control && float64(f.Deadline) >= longerDeadline*float64(shortest[layer]) {
			return true
		}
	}
	return false
}

// plan adds the backups, layer by layer. It returns nil if a flow that had to make way no longer fits.
func (b *backing) plan(w backupWay) *Policy {
	p := b.plain.Flat()
	b.packer = &packer{last: b.plain.lastBundle() + b.old.lastBundle()}
	layers := p.AllLayers()
	var below builder.Below
	for layer := range layers {
		l := layerBacking{backing: b, backupWay: w, layer: layer}
		entries, ok := l.run(below)
		if !ok {
			return nil
		}
		layers[layer].Entries = namedEntries(entries, b.network.Nodes, l.members)
		if l.record(p); layer < len(layers)-1 {
			below = below.With(l.board.Workload, entries)
		}
	}
	p.setLayers(layers)
	p.renumberBundles()
	return p
}
