package sim

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/synth"
)

// hostedNode is the co-processor of a field node whose host is outside the plant.
type hostedNode struct {
	rcp *rcp.Device
	on  bool
}

func newHostedNode(p *Plant, i int, r *air.Radio) *hostedNode {
	h := &hostedNode{rcp: rcp.New(p.Queue, r, p.cfg.Radio), on: true}
	binary.BigEndian.PutUint16(h.rcp.EUI64[4:], uint16(i+1))
	return h
}

// setPower reports whether that changed anything.
func (h *hostedNode) setPower(on bool) (changed bool) {
	if on {
		h.rcp.PowerOn()
	} else {
		h.rcp.PowerOff()
	}
	changed, h.on = on != h.on, on
	return changed
}

// CheckHosted refuses a name in Hosted that is no field node's, or is there twice.
func (cfg Config) CheckHosted() error {
	nodes := cfg.EveryNode()
	for i, name := range cfg.Hosted {
		switch {
		case name == cfg.Network.Gateway:
			return fmt.Errorf("%q is the gateway, whose port is the config's device", name)
		case !declares(nodes, name):
			return fmt.Errorf("the network has no node %q", name)
		case slices.Contains(cfg.Hosted[:i], name):
			return fmt.Errorf("node %q is given two ports", name)
		}
	}
	return nil
}

func declares(nodes []synth.Node, name string) bool {
	return slices.ContainsFunc(nodes, func(n synth.Node) bool { return n.Name == name })
}

// HostedRCPs yields the name and the co-processor of each hosted node.
func (p *Plant) HostedRCPs(yield func(string, *rcp.Device) bool) {
	for _, name := range p.cfg.Hosted {
		if !yield(name, p.hosted[name].rcp) {
			return
		}
	}
}
