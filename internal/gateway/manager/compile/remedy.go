package compile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/synth"
)

// namedNodes is the most nodes that a remedy names.
const namedNodes = 5

// Remedy words a change to a declared network that was refused as a misfit. It
// asks fits about each that it tries. It returns "" for any other error.
func Remedy(err error, n synth.Network, o synth.Options, fits func(synth.Network) bool) string {
	u, misfit := errors.AsType[*synth.Unschedulable](err)
	if !misfit {
		return ""
	}
	n = n.WithDefaults()
	r, special := errors.AsType[*Refusal](err)
	var changes []change
	switch {
	case special && r.Node != "":
		one := n
		one.Nodes = slices.Clone(n.Nodes)
		if i := slices.IndexFunc(n.Nodes, func(node synth.Node) bool { return node.Name == r.Node }); r.need > 0 {
			changes = []change{{one, "give " + raiseMemory(&one.Nodes[i], r.need)}}
		}
		changes = append(changes, moreMemory(n, o)...)
	case special:
		changes = shorterFloods(n)
	}
	if bundled := n; n.Bundling == synth.BundlingOff {
		bundled.Bundling = synth.BundlingAuto
		changes = append(changes, change{bundled, "set bundling: auto, so that samples can share an exchange"})
	}
	for _, c := range changes {
		if c.network.Validate() == nil && fits(c.network) {
			return c.advice
		}
	}
	remedy := u.RemedyFor(n, fits)
	if n.NoMargin = true; !special {
		if _, err := synth.Plan(n, o); err == nil {
			return "the flows fit only without the slots that floods and joins take\n" + remedy
		}
	}
	return remedy
}

// change is another network, and the words that tell an operator how to get it.
type change struct {
	network synth.Network
	advice  string
}

// moreMemory gives each node what it needs when no node's memory is held against the routes.
func moreMemory(n synth.Network, o synth.Options) []change {
	free := n
	free.NoMargin, free.Nodes = true, slices.Clone(n.Nodes)
	for i := range free.Nodes {
		free.Nodes[i].Memory = 0
	}
	d, err := PreviewDraft(free, o)
	if err != nil {
		return nil
	}
	var named []string
	most := 0
	n.Nodes = slices.Clone(n.Nodes)
	for i, node := range n.Nodes {
		if need := d.Costs[node.Name].Memory; node.Memory > 0 && need > node.Memory {
			named = append(named, raiseMemory(&n.Nodes[i], need))
			most = max(most, n.Nodes[i].Memory)
		}
	}
	if len(named) <= namedNodes {
		return []change{{n, "give " + strings.Join(named, ", and ")}}
	}
	for i, node := range n.Nodes {
		if node.Memory > 0 {
			n.Nodes[i].Memory = max(node.Memory, most)
		}
	}
	return []change{{n, fmt.Sprintf("give every node a memory of at least %dKB", most>>10)}}
}

// raiseMemory gives a node the bytes, in whole kilobytes, and names that.
func raiseMemory(node *synth.Node, bytes int) string {
	node.Memory = (bytes + 1023) &^ 1023
	return fmt.Sprintf("node %q a memory of %dKB", node.Name, node.Memory>>10)
}

// shorterFloods lists the settings that let a flood cross the mesh sooner.
func shorterFloods(n synth.Network) (changes []change) {
	all := n
	all.Channels = nil
	if all = all.WithDefaults(); len(all.Channels) > len(n.Channels) {
		changes = append(changes, change{all, fmt.Sprintf("use all %d channels", len(all.Channels))})
	}
	for tenths := int(10*n.MinLinkQuality+1e-9) + 1; tenths < 10; tenths++ {
		better := n
		better.MinLinkQuality = float64(tenths) / 10
		changes = append(changes, change{better, fmt.Sprintf("raise min_link_quality to %g, if the links keep to that", better.MinLinkQuality)})
	}
	if n.Flood != synth.Concurrent {
		n.Flood = synth.Concurrent
		changes = append(changes, change{n, "set flood: concurrent, if the nodes' radios can send in step"})
	}
	return changes
}
