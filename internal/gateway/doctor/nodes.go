package doctor

import (
	"fmt"
	"math"
	"strings"

	"github.com/recorp-net/recorp/ctl"
)

const (
	oldProtocol = 1
	// leastLifeYears is for a full cell, and mostMemory is a share of a node's own.
	leastLifeYears = 1
	mostMemory     = 0.9
)

// protocol names every old node, since the mesh gains nothing until the last is upgraded.
func protocol(nodes []ctl.Node) result {
	var old []string
	for _, n := range nodes {
		if n.Protocol == oldProtocol {
			old = append(old, n.Name)
		}
	}
	if old == nil {
		return result{detail: "no node speaks protocol 1"}
	}
	return result{
		"on protocol 1: " + strings.Join(old, ", "),
		"Upgrade each. One such node holds the mesh to whole policies, which are slow to send, " +
			"to periods with a short common cycle, and to battery nodes that wake in every round.",
	}
}

func resources(nodes []ctl.Node) result {
	var drained, full, details, remedies []string
	for _, n := range nodes {
		if n.LifeYears > 0 && n.LifeYears < leastLifeYears {
			drained = append(drained, fmt.Sprintf("%s (%.2f years)", n.Name, math.Floor(100*n.LifeYears)/100))
		}
		if n.Memory > 0 && float64(n.MemoryUsed) > mostMemory*float64(n.Memory) {
			full = append(full, fmt.Sprintf("%s (%d of %d bytes)", n.Name, n.MemoryUsed, n.Memory))
		}
	}
	if drained != nil {
		details = append(details, "a cell lasts under a year: "+some(drained))
		remedies = append(remedies, "For a longer life, lengthen the periods of the node's flows, relay through a mains node, or fit a larger cell.")
	}
	if full != nil {
		details = append(details, "over 90% of memory in use: "+some(full))
		remedies = append(remedies, "A repair may not fit in a full node: route fewer flows through it, or give it more memory.")
	}
	if details == nil {
		return result{detail: "no node is known to be short of battery or memory"}
	}
	return result{strings.Join(details, "; "), strings.Join(remedies, " ")}
}
