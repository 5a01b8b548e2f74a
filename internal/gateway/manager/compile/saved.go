package compile

import (
	"errors"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// SavedDirectory lists the nodes by address, and the flows by ID.
type SavedDirectory struct {
	Nodes []string `json:"nodes"`
	Flows []string `json:"flows"`
}

// Save returns every number that the directory has given.
func (dir *Directory) Save() SavedDirectory {
	s := SavedDirectory{Nodes: dir.names, Flows: make([]string, len(dir.flows))}
	for name, id := range dir.flows {
		s.Flows[id/2] = name
	}
	return s
}

// Restore undoes Save, for the network that was declared then.
func (s SavedDirectory) Restore(n synth.Network) (*Directory, error) {
	dir := &Directory{names: s.Nodes, addrs: map[string]frame.Addr{}, flows: map[string]frame.FlowID{}}
	for addr, name := range slices.Backward(s.Nodes) {
		dir.addrs[name] = frame.Addr(addr)
	}
	for i, name := range s.Flows {
		dir.flows[name] = frame.FlowID(2 * i)
	}
	if len(dir.flows) != len(s.Flows) || len(s.Nodes) == 0 || s.Nodes[0] != n.Gateway {
		return nil, errors.New("its lists of nodes and flows make no sense")
	}
	return dir.With(n)
}

// SavedDraft is a running draft, with the version that it was given.
type SavedDraft struct {
	Network synth.Network `json:"network"`
	Plan    *synth.Policy `json:"plan"`
	// Wire is as it goes on the air.
	Wire    []byte            `json:"wire"`
	Amended bool              `json:"amended"`
	Awaited []frame.Addr      `json:"awaited"`
	Speedup int               `json:"speedup"`
	Skipped map[string]string `json:"skipped"`
	// ThinReports is what that method gave.
	ThinReports bool `json:"thin_reports"`
}

// Save shares the draft's network and plan, which nobody changes.
func (d *Draft) Save() (SavedDraft, error) {
	wire, err := policy.Encode(d.Wire, nil)
	s := SavedDraft{Network: d.Network, Plan: d.Plan, Wire: wire, Amended: d.Amended, Speedup: d.Speedup, Skipped: d.Skipped, ThinReports: d.ThinReports()}
	for _, n := range d.Wire.Nodes {
		if d.Awaited[n.Addr] {
			s.Awaited = append(s.Awaited, n.Addr)
		}
	}
	return s, err
}

// Restore undoes Save. The draft must be verified again.
func (s SavedDraft) Restore(dir *Directory) (*Draft, error) {
	wire, err := policy.Decode(s.Wire, nil)
	if err != nil {
		return nil, err
	}
	if s.Plan == nil || slices.ContainsFunc(wire.Nodes, func(n policy.Node) bool { return int(n.Addr) >= len(dir.names) }) {
		return nil, errors.New("its policy makes no sense")
	}
	d := &Draft{Network: s.Network, Plan: s.Plan, Wire: wire, Amended: s.Amended, Awaited: map[frame.Addr]bool{}, Speedup: max(s.Speedup, 1), Skipped: s.Skipped}
	for _, addr := range s.Awaited {
		d.Awaited[addr] = true
	}
	if !s.ThinReports {
		d.effort = &reportEfforts[0]
	}
	return d, nil
}
