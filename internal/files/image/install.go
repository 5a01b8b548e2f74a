package image

import (
	"errors"
	"fmt"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/synth"
)

// ErrInstalled is the error for an image that is some node's already.
var ErrInstalled = errors.New("the image has an identity already; start from one as it was built")

// CheckNetwork refuses a network that the firmware cannot be part of. The
// network must have its defaults. The error is a synth.Faults.
func CheckNetwork(n synth.Network) error {
	var faults synth.Faults
	if !n.PHY.Standard() {
		faults = append(faults, synth.Fault{Field: "phy", Cause: "the firmware runs only oqpsk, unchanged: 2.4 GHz at 250 kbit/s"})
	}
	if n.Flood != synth.Staggered {
		faults = append(faults, synth.Fault{Field: "flood", Cause: "the firmware relays only staggered floods"})
	}
	if len(faults) > 0 {
		return faults
	}
	return n.ValidateBindings()
}

// Install gives a blank image the identity, key and bindings of one node of a
// valid network that has its defaults. An unsecured network gets the zero key,
// whatever joinKey is. After an error the image is as it was.
func (im *Image) Install(n synth.Network, node string, joinKey [16]byte) error {
	if err := CheckNetwork(n); err != nil {
		return err
	}
	s, err := im.settingsFor(n, node)
	if err != nil {
		return err
	}
	if !n.Unsecured {
		s.JoinKey = joinKey
	}
	return im.store(s)
}

// CheckNode returns the error that Install would, for a network that passes CheckNetwork.
func (im *Image) CheckNode(n synth.Network, node string) error {
	_, err := im.settingsFor(n, node)
	return err
}

func (im *Image) settingsFor(n synth.Network, node string) (settings, error) {
	i := slices.IndexFunc(n.Nodes, func(d synth.Node) bool { return d.Name == node })
	switch {
	case !im.Blank():
		return settings{}, ErrInstalled
	case node == n.Gateway:
		return settings{}, fmt.Errorf("%q is the gateway, whose radio runs a co-processor's firmware and not a field node's", node)
	case i < 0:
		return settings{}, fmt.Errorf("network %q declares no node %q", n.Name, node)
	}
	bindings, err := im.header().bindingsAt(n, node)
	s := settings{PAN: uint16(mesh.PANOf(n.Name)), Battery: n.Nodes[i].Battery, EUI64: uint64(mesh.Identity(node, n.Nodes[i].EUI64))}
	s.Count = uint8(copy(s.Bindings[:], bindings))
	for _, c := range n.Channels {
		s.Channels |= 1 << c
	}
	return s, err
}

// bindingsAt lists a node's bindings in the network's order. Its error holds the fault of each.
func (h header) bindingsAt(n synth.Network, node string) (bindings []binding, faults error) {
	for _, flow := range n.Flows {
		for _, f := range flow.Fields {
			var b binding
			var err error
			switch {
			case flow.From == node && f.Binding.Input != "":
				b, err = h.inputBinding(flow, f)
			case flow.To == node && f.Binding.Output != "":
				b, err = h.outputBinding(flow, f, n.OutputTimeout(flow, f.Binding))
			default:
				continue
			}
			if bindings = append(bindings, b); err != nil {
				faults = errors.Join(faults, fmt.Errorf("node %q, flow %q, field %q: %w", node, flow.Name, f.Name, err))
			}
		}
	}
	return bindings, faults
}
