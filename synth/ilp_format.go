package synth

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// slotProgram is the paper's integer program for one slot. Its variables are
// the paper's: Ii serves active hop i, Nr makes node r a coordinator, and Cr_k
// puts it on offset k.
type slotProgram struct {
	strings.Builder
	active []waitingHop
	// nodes are the ends of the active hops, and number the N variables.
	nodes    []string
	channels int
}

func newSlotProgram(n Network, slot Slots, active []waitingHop, list int, barred map[string]int) *slotProgram {
	p := &slotProgram{active: active, channels: len(n.Channels)}
	p.line(`\ The Recorp builder's choice in slot %d`, slot)
	var coordinators []int
	for i, h := range active {
		p.line(`\ I%d: flow %q instance %d hop %d`, i, h.Flow, h.Instance, h.Hop)
		p.nodes = append(p.nodes, h.coordinator, h.peer)
	}
	slices.Sort(p.nodes)
	p.nodes = slices.Compact(p.nodes)
	for r, node := range p.nodes {
		p.line(`\ N%d: node %q`, r, node)
		if slices.ContainsFunc(active, func(h waitingHop) bool { return h.coordinator == node }) {
			coordinators = append(coordinators, r)
		}
	}
	p.line("Maximize\n priority:")
	for i := range active {
		p.line("  + %d I%d", new(big.Int).Lsh(big.NewInt(1), uint(len(active)-i)), i)
	}
	p.line("Subject To")
	p.writeConflicts()
	p.writeLists(n, coordinators, list)
	p.writeChannels(coordinators, barred)
	p.line("Binary")
	for i := range active {
		p.line(" I%d", i)
	}
	for r := range p.nodes {
		p.line(" N%d", r)
	}
	for _, r := range coordinators {
		for k := range p.channels {
			p.line(" C%d_%d", r, k)
		}
	}
	p.line("End")
	return p
}

func (p *slotProgram) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p *slotProgram) node(name string) int {
	r, _ := slices.BinarySearch(p.nodes, name)
	return r
}

// writeConflicts keeps each node in one entry, by the paper's three constraints.
func (p *slotProgram) writeConflicts() {
	for i, h := range p.active {
		p.line(" sender%d: N%d + I%d <= 1", i, p.node(h.peer), i)
		p.line(" receiver%d: I%d - N%d <= 0", i, i, p.node(h.coordinator))
		for j, other := range p.active[:i] {
			if other.peer == h.peer && other.coordinator != h.coordinator {
				p.line(" pair%d_%d: I%d + I%d - N%d <= 1", j, i, j, i, p.node(h.peer))
			}
		}
	}
}

// writeLists limits each service list, to one hop where a battery node is in it.
func (p *slotProgram) writeLists(n Network, coordinators []int, list int) {
	battery := map[string]bool{}
	for _, node := range n.Nodes {
		battery[node.Name] = node.Battery
	}
	for _, r := range coordinators {
		p.line(" list%d:", r)
		for i, h := range p.active {
			switch {
			case h.coordinator != p.nodes[r]:
			case battery[h.coordinator] || battery[h.peer]:
				p.line("  + %d I%d", list, i)
			default:
				p.line("  + I%d", i)
			}
		}
		p.line("  <= %d", list)
	}
}

func (p *slotProgram) writeChannels(coordinators []int, barred map[string]int) {
	for k := range p.channels {
		p.line(" offset%d:", k)
		for _, r := range coordinators {
			p.line("  + C%d_%d", r, k)
		}
		p.line("  <= 1")
	}
	for _, r := range coordinators {
		p.line(" tuned%d:", r)
		for k := range p.channels {
			p.line("  + C%d_%d", r, k)
		}
		p.line("  - N%d = 0", r)
		if k, ok := barred[p.nodes[r]]; ok {
			p.line(" switch%d: C%d_%d = 0", r, r, k)
		}
	}
}
