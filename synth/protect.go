package synth

import (
	"cmp"
	"slices"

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
	bundles bool
	// yielding has the flows of a layer with long deadlines make way for the backups of those with short ones.
	yielding bool
	// sparing keeps out of the slots of longer layers, and whole gives up at the first backup that does not fit.
	sparing, whole bool
	// margin is the most steps that a backup takes.
	margin int
}

// best returns the policy of the plainest way that backs up every flow, or else the one that does most for high priorities.
func (b *backing) best() *Policy {
	if len(b.routes) == 0 {
		return b.plain
	}
	n, w := b.network, backupWay{whole: true}
	for _, f := range b.flows {
		w.margin = min(max(w.margin, f.Margin), len(backupLosses)-1)
	}
	bundles := n.Bundling != BundlingOff && n.mayBundle()
	if bundles && n.Bundling == BundlingAuto && b.plain.lastBundle()+b.old.lastBundle() == 0 {
		if p := b.plan(w); p != nil {
			return p
		}
	}
	// The margin of the first backups may leave no room for the last.
	for w.bundles = bundles; w.margin > 0; w.margin-- {
		if p := b.either(w); p != nil {
			return p
		}
	}
	w.whole = false
	return cmp.Or(b.either(w), b.plain)
}

// either plans with no flow making way, and then with that if it backs up more.
func (b *backing) either(w backupWay) *Policy {
	p := b.plan(w)
	if sparing := w; p == nil && len(b.plain.Layers) > 0 {
		sparing.sparing = true
		p = b.plan(sparing)
	}
	if (p == nil || len(p.Flows) < len(b.flows)+len(b.routes)) && b.mayYield() {
		w.yielding = true
		if other := b.plan(w); other != nil && (p == nil || backsMore(other, p)) {
			return other
		}
	}
	return p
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

// backsMore reports whether the first flow that has a backup in just one of two flat policies has it in p.
func backsMore(p, other *Policy) bool {
	lead := map[string]int{}
	for _, f := range p.Flows {
		lead[f.BackupOf]++
	}
	for _, f := range other.Flows {
		lead[f.BackupOf]--
	}
	i := slices.IndexFunc(p.Flows, func(f PlannedFlow) bool { return lead[f.Name] != 0 })
	return i >= 0 && lead[p.Flows[i].Name] > 0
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
