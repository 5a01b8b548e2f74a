package sim

import (
	"errors"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// Lacks returns the nodes of n that the plant has not got.
func (p *Plant) Lacks(n synth.Network) []synth.Node {
	return slices.DeleteFunc(slices.Clone(n.WithDefaults().Nodes), func(node synth.Node) bool {
		_, known := p.index[node.Name]
		return known
	})
}

// CanFollow refuses a valid network that only another plant could run.
func (p *Plant) CanFollow(n synth.Network) error {
	was, n := p.cfg.Network, n.WithDefaults()
	if n.Name != was.Name || n.Gateway != was.Gateway || n.PHY != was.PHY || n.Slot != was.Slot || n.Flood != was.Flood {
		return errors.New("the name, gateway, phy, slot and flood cannot change while the plant runs")
	}
	return nil
}

// Follow is a Reload event that was not foreseen, with a network that passes
// CanFollow. It installs the nodes that the plant lacks, whose links no trace
// replays. Each node takes its key from keys when it is next switched on.
func (p *Plant) Follow(n synth.Network, keys map[string][16]byte) {
	n = n.WithDefaults()
	for _, node := range p.Lacks(n) {
		i := p.air.AddNode()
		p.fields, p.index[node.Name], p.joinKeys[node.Name] = append(p.fields, nil), i, p.seededKey(node.Name)
		p.fit(i, node)
	}
	p.installKeys(keys)
	for _, node := range n.Nodes {
		p.identify(n, node)
	}
	p.reload(n)
}

// identify keeps one device to an EUI-64. A node that was given another is
// replaced, and one that was renamed goes off the air under its old name.
func (p *Plant) identify(n synth.Network, node synth.Node) {
	for _, f := range p.fields {
		switch {
		case f == nil:
		case f.declared.Name == node.Name && f.declared.EUI64 != node.EUI64:
			f.declared = node
			f.powerOff()
			f.powerOn()
		case node.EUI64 != 0 && f.declared.EUI64 == node.EUI64 && !declares(n.Nodes, f.declared.Name):
			f.powerOff()
		}
	}
}

func (p *Plant) reload(n synth.Network) {
	old := p.declared
	p.declared = n
	p.reloads++
	p.traffic.declare(n)
	was := make(map[linkEnds]float64, len(old.Links))
	for _, l := range old.Links {
		was[p.ends(l.A, l.B)] = l.Quality
	}
	for _, l := range n.Links {
		if quality, known := was[p.ends(l.A, l.B)]; (!known || quality != l.Quality) && !p.followsTrace(l.A, l.B) {
			p.setLink(n, l)
		}
	}
	for _, node := range n.Nodes {
		if f := p.fields[p.index[node.Name]]; f != nil && !declares(old.Nodes, node.Name) {
			f.powerOn()
		}
	}
}

func (p *Plant) followsTrace(a, b string) bool {
	return p.cfg.Trace != nil && p.ends(a, b).high < p.traced && len(p.cfg.Trace.Lacks([]string{a, b})) == 0
}
