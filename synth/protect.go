package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// backupLosses are the shares of what their targets allow that backups are planned to
// lose. The least is taken that leaves room for as many backups as the last does.
var backupLosses = []float64{0.01, 0.1, 1}

// backupStrategy routes and places the backups.
var backupStrategy = strategy{relayPenalty: 2, minChance: 0.15}

// Protect takes a policy that Plan or Amend gave for n and o. It returns one in which
// flows have backups where there is room, in priority order, and in which a silent
// peer does not starve its lists. Each flow then has a SurvivingBound or SinglePoints.
//
// Backups lie behind all else in their lists, and lower no bound. Those of old, the
// running policy or nil, stay as they are where they can. The errors are those of Plan.
func Protect(n Network, o Options, p, old *Policy) (*Policy, error) {
	r, err := newRequest(n, o)
	if err != nil {
		return nil, err
	}
	old = cmp.Or(old, new(Policy)).Flat()
	flat := p.Flat()
	if !r.network.NoBackup {
		flat = r.withBackups(flat, old)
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

// withBackups returns a flat policy.
func (r *request) withBackups(p, old *Policy) *Policy {
	b := r.newBacking(p, old)
	if len(b.routes) == 0 {
		return p
	}
	losses := backupLosses
	if r.network.NoMargin {
		losses = losses[len(losses)-1:]
	}
	surest := b.plan(losses)
	if len(losses) == 1 || len(surest.Flows) == len(p.Flows)+len(b.routes) {
		return surest
	}
	most := b.plan(losses[len(losses)-1:])
	if covers(surest, most) {
		return surest
	}
	if middle := b.plan(losses[1:]); covers(middle, most) {
		return middle
	}
	return most
}

// covers reports whether a flat policy has every flow of another.
func covers(p, other *Policy) bool {
	has := make(map[string]bool, len(p.Flows))
	for _, f := range p.Flows {
		has[f.Name] = true
	}
	return !slices.ContainsFunc(other.Flows, func(f PlannedFlow) bool { return !has[f.Name] })
}

// backing is what backups are planned from. Its policies are flat.
type backing struct {
	planning
	plain, old *Policy
	declared   map[string]Flow
	// routes has, by flow, the backup's path. kept has those that are as in old, by the backup's name.
	routes, kept map[string][]string
}

func (r *request) newBacking(p, old *Policy) *backing {
	b := &backing{
		planning: planning{network: r.network, tree: r.tree, options: r.options, way: way{bundles: p.Bundled()}},
		plain:    p, old: old, declared: map[string]Flow{}, routes: map[string][]string{}, kept: map[string][]string{},
	}
	for _, f := range r.network.Flows {
		b.declared[f.Name] = f
	}
	b.layout = p.layout(b.declared)
	b.route()
	return b
}

// route chooses the backups' paths, in priority order. One that is running stays
// unless another shares less with its flow.
func (b *backing) route() {
	n, running := b.network, map[string]PlannedFlow{}
	if slices.Equal(b.old.cycles(), b.plain.cycles()) {
		for _, f := range b.old.Flows {
			running[f.BackupOf] = f
		}
	}
	flows, links, sizes := b.carried(b.plain.Flows), n.linksByEnds(), n.bundleSizes(b.old)
	router := newRouter(n, b.layout.bytes)
	router.routed(flows, b.tree, 0)
	penalty := backupStrategy.relayPenalty
	if b.bundles {
		// Backups that take the shortest ways meet, and so make bundles.
		penalty = 0
	}
	for i, f := range b.plain.Flows {
		if f.Control || flows[i].NoBackup {
			continue
		}
		bytes := int64(b.layout.bytes(f.Name))
		path := router.apart(f.Path, bytes, penalty)
		shared := len(sharedParts(f.Path, path, n.Gateway))
		if path == nil || shared == len(partsOf(f.Path, n.Gateway)) || !router.holds(path, bytes) {
			continue
		}
		was, runs := running[f.Name]
		if runs && was.Period == f.Period && was.Phase == f.Phase && was.Trip == f.Trip && was.Response <= f.Deadline && (b.bundles || was.Bundles == nil) && !slices.ContainsFunc(was.Bundles, func(number int) bool { return sizes[number] > BundleRoom }) &&
			was.Path[0] == f.Path[0] && was.Path[len(was.Path)-1] == f.Path[len(f.Path)-1] && n.usable(was.Path, links) &&
			len(sharedParts(f.Path, was.Path, n.Gateway)) <= shared {
			path, b.kept[was.Name] = was.Path, was.Path
		}
		b.routes[f.Name] = path
		router.carry(path, b.tree, 1/float64(flows[i].Deadline), bytes)
	}
}

// carried gives planned flows their declarations, with their routes, and timed as their trips are.
func (b *backing) carried(planned []PlannedFlow) []Flow {
	flows := make([]Flow, len(planned))
	for i, p := range planned {
		f, t := b.declared[p.Name], p.Trips()
		f.Name, f.Path, f.Control, f.Margin = p.Name, p.Path, p.Control, 0
		f.Period, f.Phase, f.Deadline = t.Period, t.Phase, min(t.Period, p.Deadline-p.wait())
		flows[i] = f
	}
	return flows
}

// plan adds the backups, layer by layer. One may take slots of a longer layer if
// the flows there then fit elsewhere with the bounds that they had.
func (b *backing) plan(losses []float64) *Policy {
	for _, sparing := range []bool{false, true} {
		if p := b.planLayers(losses, sparing); p != nil {
			return p
		}
	}
	return b.plain
}

func (b *backing) planLayers(losses []float64, sparing bool) *Policy {
	p := b.plain.Flat()
	b.packer = &packer{last: b.plain.lastBundle() + b.old.lastBundle()}
	layers := p.AllLayers()
	var below builder.Below
	for layer := range layers {
		l := layerBacking{backing: b, layer: layer, losses: losses, sparing: sparing}
		if !l.restore(below) {
			return nil
		}
		l.above = b.network.usesAbove(b.plain, layer, b.plain.paths())
		l.keepBackups()
		l.placeBackups()
		l.board.TuneRest()
		entries := l.board.Entries()
		layers[layer].Entries = namedEntries(entries, b.network.Nodes, l.flows)
		l.record(p)
		if layer < len(layers)-1 {
			below = below.With(l.board.Workload, entries)
		}
	}
	p.setLayers(layers)
	p.renumberBundles()
	return p
}
