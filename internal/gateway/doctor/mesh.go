package doctor

import (
	"fmt"
	"maps"
	"slices"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// mostBusy is the share of its slots that a node may have taken.
const mostBusy = 0.9

func links(all []ctl.Link) result {
	var weak []string
	judged := 0
	for _, l := range all {
		switch {
		case l.State == telemetry.LinkViolated:
			weak = append(weak, fmt.Sprintf("%s - %s (below its floor of %.2f)", l.A, l.B, l.DeclaredMinQuality))
		case l.Weak:
			weak = append(weak, fmt.Sprintf("%s - %s (%.2f, floor %.2f)", l.A, l.B, l.PDR, l.DeclaredMinQuality))
		case l.State == telemetry.LinkOK:
			judged++
		}
	}
	if weak != nil {
		return result{"weak: " + some(weak), "Clear the path, move an antenna or add a relay. 'recorp ctl links' has the figures."}
	}
	return result{detail: fmt.Sprintf("none is weak; %d of %d have enough tries to tell", judged, len(all))}
}

// parents counts as a possible parent any neighbour that is not the node's child.
func parents(nodes []ctl.Node) result {
	children := map[string]int{}
	for _, n := range nodes {
		if n.State == telemetry.NodeJoined {
			children[n.Parent]++
		}
	}
	var out, single []string
	for _, n := range nodes {
		switch {
		case n.State == telemetry.NodeAbsent || n.State == telemetry.NodeLost:
			out = append(out, n.Name)
		case n.State == telemetry.NodeJoined && n.Neighbours-children[n.Name] < 2:
			single = append(single, n.Name)
		}
	}
	switch {
	case out != nil:
		return result{"not in the mesh: " + some(out), "Check their power, range and join keys. 'recorp ctl nodes' says what is known."}
	case single != nil:
		return result{"with one parent only: " + some(single), "One failure cuts each off. Add a relay in its range, or declare a second link."}
	}
	return result{detail: "every node has a second parent in reach"}
}

func headroom(s ctl.Snapshot) result {
	const lighten = "Lengthen periods or drop flows, and try the file with 'recorp ctl check FILE'."
	if s.Status.Phase != telemetry.Running {
		return result{"the mesh is forming, and carries no flows", "Mend the radio and the nodes first; if they are well, wait."}
	}
	var stopped []string
	for _, f := range s.Flows {
		if f.State != telemetry.FlowRunning {
			stopped = append(stopped, f.Name)
		}
	}
	if stopped != nil {
		return result{"not carried: " + some(stopped), "'recorp ctl flows' says why. If they have routes: " + lighten}
	}
	node, share := busiest(s.Policy.Policy)
	r := result{detail: fmt.Sprintf("the busiest node, %s, has %.0f%% of its slots free", node, 100*(1-share))}
	if share > mostBusy {
		r.remedy = "A repair may not fit. " + lighten
	}
	return r
}

// busiest returns the node that the most slots are closed to, and their share of all slots.
func busiest(p synth.Policy) (node string, share float64) {
	paths, taken := map[string][]string{}, map[string]float64{}
	for _, f := range p.Flows {
		paths[f.Name] = f.Path
	}
	for _, layer := range p.AllLayers() {
		for name, slots := range slotsTaken(layer, paths) {
			taken[name] += float64(slots) / float64(layer.Slots)
		}
	}
	node = "the gateway"
	for _, name := range slices.Sorted(maps.Keys(taken)) {
		if taken[name] > taken[node] {
			node = name
		}
	}
	return node, taken[node] + float64(len(p.Reserved))/float64(max(p.Slots, 1))
}

// slotsTaken counts, by node, the entries of a layer in which it has a part.
func slotsTaken(layer synth.Layer, paths map[string][]string) map[string]int {
	taken := map[string]int{}
	for _, e := range layer.Entries {
		var ends []string
		for _, s := range e.Service {
			ends = append(ends, paths[s.Flow][s.Hop:s.Hop+2]...)
		}
		slices.Sort(ends)
		for _, name := range slices.Compact(ends) {
			taken[name]++
		}
	}
	return taken
}
