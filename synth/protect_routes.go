package synth

import "slices"

// route chooses the backups' paths, in priority order. One that is running stays
// unless another shares less with its flow.
func (b *backing) route() {
	b.routes, b.kept = map[string][]string{}, map[string][]string{}
	n, running := b.network, b.runningBackups()
	router := newRouter(n, b.layout.bytes)
	router.routed(b.flows, b.tree, 0)
	penalty := backupStrategy.relayPenalty
	if b.plain.Bundled() {
		// The router would count each sample of a bundle as an exchange.
		penalty = 0
	}
	if n.Bundling != BundlingOff {
		router.trodden = map[[2]int]bool{}
	}
	for _, f := range b.flows {
		if f.Control || f.NoBackup {
			continue
		}
		bytes := int64(b.layout.bytes(f.Name))
		path := router.apart(f.Path, bytes, penalty)
		shared := len(sharedParts(f.Path, path, n.Gateway))
		if path == nil || shared == len(partsOf(f.Path, n.Gateway)) || !router.holds(path, bytes) {
			continue
		}
		if was := running[f.Name]; was != nil && len(sharedParts(f.Path, was, n.Gateway)) <= shared && router.holds(was, bytes) && !router.drains(was) {
			path, b.kept[backupName(f.Name)] = was, was
		}
		b.routes[f.Name] = path
		router.tread(path)
		router.carry(path, b.tree, 1/float64(f.Deadline), bytes)
	}
}

// runningBackups has, by flow, the paths of the old backups that its declaration and the links still allow.
func (b *backing) runningBackups() map[string][]string {
	if !slices.Equal(b.old.cycles(), b.plain.cycles()) {
		return nil
	}
	n, now, paths := b.network, make(map[string]*PlannedFlow, len(b.flows)), map[string][]string{}
	for i, f := range b.plain.Flows {
		now[f.Name] = &b.plain.Flows[i]
	}
	links, sizes := n.linksByEnds(), n.bundleSizes(b.old)
	barred := func(number int) bool { return n.Bundling == BundlingOff || sizes[number] > BundleRoom }
	for _, was := range b.old.Flows {
		f := now[was.BackupOf]
		if f == nil || slices.ContainsFunc(was.Bundles, barred) {
			continue
		}
		timed := was.Period == f.Period && was.Phase == f.Phase && was.Trip == f.Trip && was.Response <= f.Deadline
		ends := was.Path[0] == f.Path[0] && was.Path[len(was.Path)-1] == f.Path[len(f.Path)-1]
		if timed && ends && n.usable(was.Path, links) && (slices.Contains(was.Path, n.Gateway) || !slices.Contains(f.Path, n.Gateway)) {
			paths[f.Name] = was.Path
		}
	}
	return paths
}
