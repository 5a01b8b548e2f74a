package compile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// Directory gives nodes and flows the numbers that stand for them on the air.
// Declared flows have even IDs, and report flows odd ones: a node's own by its
// address, and a probe by an address that no node has.
type Directory struct {
	names []string
	addrs map[string]frame.Addr
	flows map[string]frame.FlowID
}

// NewDirectory numbers a network that has its defaults. Nodes keep their places
// in the list of an earlier run's addresses, if that is for the same gateway and
// not mostly gaps.
func NewDirectory(n synth.Network, addresses ...string) (*Directory, error) {
	dir := &Directory{addrs: map[string]frame.Addr{}, flows: map[string]frame.FlowID{}}
	if len(addresses) > 0 && addresses[0] == n.Gateway && len(addresses) <= 4*synth.MaxNodes {
		dir.names = slices.Clone(addresses)
		for addr, name := range slices.Backward(addresses) {
			dir.addrs[name] = frame.Addr(addr)
		}
	}
	return dir.With(n)
}

// With returns a copy that also numbers what is new in n. No number is given
// twice. It refuses flows that the air cannot carry or tell apart.
func (dir *Directory) With(n synth.Network) (*Directory, error) {
	dir = &Directory{names: slices.Clone(dir.names), addrs: maps.Clone(dir.addrs), flows: maps.Clone(dir.flows)}
	dir.addNode(n.Gateway)
	for _, node := range n.Nodes {
		dir.addNode(node.Name)
	}
	var faults synth.Faults
	tags := map[policy.Tag]string{}
	tree := n.Tree()
	for i, f := range n.Flows {
		refuse := func(field, cause string) {
			faults = append(faults, synth.Fault{Section: "flows", Index: i, Field: field, Cause: fmt.Sprintf("flow %q: %s", f.Name, cause)})
		}
		tag := policy.TagOf(f.Name)
		if other, taken := tags[tag]; taken {
			refuse("name", fmt.Sprintf("on the air its name is the same as %q; rename one", other))
		}
		if path, _ := tree.Route(f); len(path) > policy.MaxHops+1 {
			cause := fmt.Sprintf("a route has at most %d hops", policy.MaxHops)
			if len(f.Path) == 0 && f.From != n.Gateway && f.To != n.Gateway {
				cause += fmt.Sprintf(", and its way through the gateway has %d; give it a path", len(path)-1)
			}
			refuse("path", cause)
		}
		if _, known := dir.flows[f.Name]; !known {
			dir.flows[f.Name] = frame.FlowID(2 * len(dir.flows))
		}
		tags[tag] = f.Name
	}
	if max(len(dir.names), len(dir.flows)) > int(frame.MaxAddr) {
		return nil, fmt.Errorf("over %d nodes or flows have been declared since the agent started: restart it", frame.MaxAddr)
	}
	if len(faults) > 0 {
		return nil, faults
	}
	return dir, nil
}

func (dir *Directory) addNode(name string) {
	if _, known := dir.addrs[name]; !known {
		dir.addrs[name] = frame.Addr(len(dir.names))
		dir.names = append(dir.names, name)
	}
}

// Addr returns a declared node's address.
func (dir *Directory) Addr(name string) frame.Addr { return dir.addrs[name] }

// Name returns the name of the node that was given an address.
func (dir *Directory) Name(addr frame.Addr) string { return dir.names[addr] }

// FlowID returns a declared flow's ID.
func (dir *Directory) FlowID(name string) frame.FlowID { return dir.flows[name] }

func reportID(from frame.Addr) frame.FlowID { return frame.FlowID(2*from + 1) }
