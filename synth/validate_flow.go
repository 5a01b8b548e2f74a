package synth

import (
	"fmt"
	"strings"
)

// maxHints keeps a file full of unknown names quick to refuse.
const maxHints = 20

func (v *validator) checkFlows() {
	seen := make(map[string]bool, len(v.Flows))
	for i, f := range v.Flows {
		at := v.at("flows", i)
		bare, reserved := strings.CutPrefix(f.Name, reportPrefix)
		switch {
		case !at.name("name", bare):
		case reserved && !f.Control:
			at.fault("name", fmt.Sprintf("names that start with %q are reserved for the mesh's reports", reportPrefix))
		case seen[f.Name]:
			at.fault("name", fmt.Sprintf("duplicate flow %q", f.Name))
		}
		seen[f.Name] = true
		v.checkRoute(at, f)
		v.checkTiming(at, f)
		if ok := f.Reliability > 0 && f.Reliability < 1; !ok {
			at.fault("reliability", fmt.Sprintf("%v is out of range: it must be above 0 and below 1", f.Reliability))
		}
		if f.Payload < 1 || f.Payload > v.PHY.MaxPayload() {
			at.fault("payload", fmt.Sprintf("%d bytes is out of range: a frame of %d bytes holds a payload of 1 to %d", f.Payload, v.PHY.FrameSize, v.PHY.MaxPayload()))
		}
		checkFields(at, f)
	}
}

func (v *validator) checkTiming(at place, f Flow) {
	if f.Period < 1 {
		at.fault("period", "a period of at least one slot is required")
		return
	}
	if longest := v.longestPeriod(); f.Period > longest {
		at.fault("period", fmt.Sprintf("period %s is past the limit of %s", v.span(f.Period), v.span(longest)))
		return
	}
	switch {
	case f.Deadline < 1:
		at.fault("deadline", "the deadline must be at least one slot")
	case f.Deadline > f.Period:
		at.fault("deadline", fmt.Sprintf("deadline %s is past the period of %s", v.span(f.Deadline), v.span(f.Period)))
	}
	if f.Phase < 0 || f.Phase >= f.Period {
		at.fault("phase", fmt.Sprintf("phase %s is out of range: it must be from 0 to less than the period of %s", v.span(f.Phase), v.span(f.Period)))
	}
}

func (v *validator) checkRoute(at place, f Flow) {
	knownFrom, knownTo := v.checkKnown(at, "from", f.From), v.checkKnown(at, "to", f.To)
	if knownFrom && f.From == f.To {
		at.fault("to", fmt.Sprintf("the flow starts and ends at node %q", f.From))
		return
	}
	if len(f.Path) > 0 {
		v.checkPath(at, f, knownFrom && knownTo)
		return
	}
	if knownFrom {
		v.checkReachable(at, "from", f.From)
	}
	if knownTo {
		v.checkReachable(at, "to", f.To)
	}
}

// checkKnown reports whether name is a node's, and records a fault if not.
func (v *validator) checkKnown(at place, field, name string) bool {
	if !at.name(field, name) {
		return false
	}
	if v.known[name] {
		return true
	}
	cause := fmt.Sprintf("unknown node %q: it is in neither nodes nor links", name)
	if v.hints++; v.hints <= maxHints {
		if nearest, ok := nearestName(name, v.Nodes); ok {
			cause += fmt.Sprintf("; did you mean %q?", nearest)
		}
	}
	at.fault(field, cause)
	return false
}

func (v *validator) checkReachable(at place, field, node string) {
	// With no gateway every node is unreachable, and saying so helps nobody.
	if _, ok := v.tree.Depth(node); !ok && v.routed && nameFault(v.Gateway) == "" {
		at.fault(field, fmt.Sprintf("unreachable node %q: no route joins it to gateway %q over links at or above their floor", node, v.Gateway))
	}
}

func (v *validator) checkPath(at place, f Flow, endsKnown bool) {
	if len(f.Path) > 2*MaxNodes {
		at.fault("path", fmt.Sprintf("%d nodes pass the limit of %d", len(f.Path), 2*MaxNodes))
		return
	}
	if endsKnown && (f.Path[0] != f.From || f.Path[len(f.Path)-1] != f.To) {
		at.fault("path", fmt.Sprintf("the path must start at %q and end at %q", f.From, f.To))
	}
	previousKnown := false
	for i, node := range f.Path {
		known := v.checkKnown(at, "path", node)
		if known && previousKnown {
			v.checkHop(at, f.Path[i-1], node)
		}
		previousKnown = known
	}
}

func (v *validator) checkHop(at place, from, to string) {
	_, linked := v.tree.floors[endsOf(from, to)]
	switch {
	case from == to:
		at.fault("path", fmt.Sprintf("the path has node %q twice in a row", from))
	case !linked && v.routed:
		at.fault("path", fmt.Sprintf("no link joins %q and %q", from, to))
	}
}
