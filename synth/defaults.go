package synth

import (
	"cmp"
	"slices"
)

const (
	defaultName        = "plant"
	defaultFloor       = 0.7
	defaultReliability = 0.99
	defaultPayload     = 16
)

// WithDefaults returns a deep copy of n with every zero field filled in.
//
// Nodes keeps the declared nodes in place and gains the gateway and the ends
// of links, in order of first mention. Flows imply nodes only in a network
// with no links: in any other, such a node could never be reached, and
// Validate reports it as unknown.
func (n Network) WithDefaults() Network {
	n.Name = cmp.Or(n.Name, defaultName)
	n.PHY = n.PHY.withDefaults()
	n.Slot = cmp.Or(n.Slot, n.PHY.Slot)
	n.MinLinkQuality = cmp.Or(n.MinLinkQuality, defaultFloor)
	n.Channels = slices.Clone(n.Channels)
	if len(n.Channels) == 0 {
		for c := n.PHY.FirstChannel; c <= min(n.PHY.LastChannel, maxChannel); c++ {
			n.Channels = append(n.Channels, c)
		}
	}
	n.Nodes = n.allNodes()
	n.Links = slices.Clone(n.Links)
	n.Flows = slices.Clone(n.Flows)
	for i, f := range n.Flows {
		n.Flows[i] = f.withDefaults()
	}
	return n
}

func (f Flow) withDefaults() Flow {
	f.Deadline = cmp.Or(f.Deadline, f.Period)
	f.Reliability = cmp.Or(f.Reliability, defaultReliability)
	f.Fields = fieldsWithDefaults(f.Fields)
	f.Payload = cmp.Or(f.Payload, FieldsEnd(f.Fields), defaultPayload)
	if f.Path = slices.Clone(f.Path); f.AutoPhase {
		f.Phase = 0
	}
	if f.Priority != nil {
		f.Priority = new(*f.Priority)
	}
	return f
}

// allNodes lists declared and implied nodes. A bad name implies no node, so
// that its fault is reported only where it was written.
func (n Network) allNodes() []Node {
	nodes := slices.Clone(n.Nodes)
	seen := make(map[string]bool, len(nodes))
	for _, node := range nodes {
		seen[node.Name] = true
	}
	imply := func(names ...string) {
		for _, name := range names {
			if !seen[name] && nameFault(name) == "" {
				seen[name] = true
				nodes = append(nodes, Node{Name: name})
			}
		}
	}
	imply(n.Gateway)
	for _, l := range n.Links {
		imply(l.A, l.B)
	}
	if len(n.Links) == 0 {
		for _, f := range n.Flows {
			imply(f.From, f.To)
			imply(f.Path...)
		}
	}
	return nodes
}

// Floor is the least quality that policies assume of l: its own floor, or else
// the network's.
func (n Network) Floor(l Link) float64 {
	return cmp.Or(l.MinQuality, n.MinLinkQuality, defaultFloor)
}

// ends names a link whichever way round it was written.
type ends struct{ low, high string }

func endsOf(a, b string) ends { return ends{min(a, b), max(a, b)} }

// floors gives the floor of every declared link.
func (n Network) floors() map[ends]float64 {
	floors := make(map[ends]float64, len(n.Links))
	for _, l := range n.Links {
		floors[endsOf(l.A, l.B)] = n.Floor(l)
	}
	return floors
}

func (n Network) linksByEnds() map[ends]Link {
	links := make(map[ends]Link, len(n.Links))
	for _, l := range n.Links {
		links[endsOf(l.A, l.B)] = l
	}
	return links
}
