package synth

import (
	"cmp"
	"slices"
)

// The estimate of what a flow takes of a node's memory is flowBytes, its payload,
// and tripBytes for each further trip of its layer's cycle.
const flowBytes, tripBytes = 80, 24

// bytes estimates what a flow takes of the memory of each node that it visits.
func (l *layout) bytes(name string) int {
	r := l.byName[name]
	return flowBytes + r.Payload + tripBytes*(l.trips(r)-1)
}

// shed takes paths away from flows that pass a node whose memory they overfill,
// so that they are routed again. The flows with most bytes go first, and then
// those declared last.
func (n Network) shed(l *layout, paths map[string][]string) {
	free := map[string]int{}
	for _, node := range n.Nodes {
		if node.Memory > 0 && node.Name != n.Gateway {
			free[node.Name] = node.Memory
		}
	}
	charge := func(nodes []string, bytes int) {
		for _, node := range nodes {
			if _, limited := free[node]; limited {
				free[node] -= bytes
			}
		}
	}
	var movable []string
	for _, f := range slices.Backward(n.Flows) {
		switch path := paths[f.Name]; {
		case f.Control || len(free) == 0:
		case len(f.Path) > 0:
			charge(f.Path, l.bytes(f.Name))
		case path == nil:
			charge([]string{f.From, f.To}, l.bytes(f.Name))
		default:
			charge(path, l.bytes(f.Name))
			movable = append(movable, f.Name)
		}
	}
	slices.SortStableFunc(movable, func(a, b string) int { return cmp.Compare(l.bytes(b), l.bytes(a)) })
	for _, name := range movable {
		relays := paths[name][1 : len(paths[name])-1]
		if slices.ContainsFunc(relays, func(node string) bool { return free[node] < 0 }) {
			charge(relays, -l.bytes(name))
			delete(paths, name)
		}
	}
}

// overfills reports whether routed flows pass the memory of a node that relays one.
func (n Network) overfills(l *layout, routed []Flow) bool {
	paths := make(map[string][]string, len(routed))
	for _, f := range routed {
		paths[f.Name] = f.Path
	}
	n.shed(l, paths)
	return len(paths) < len(routed)
}
