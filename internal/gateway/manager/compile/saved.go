package compile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/fxamacker/cbor/v2"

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
	// Wire is as it goes on the air under protocol 1. Shared takes its place under protocol 2.
	Wire    []byte            `json:"wire"`
	Shared  *savedWire        `json:"shared,omitempty"`
	Amended bool              `json:"amended"`
	Awaited []frame.Addr      `json:"awaited"`
	Speedup int               `json:"speedup"`
	Skipped map[string]string `json:"skipped"`
	// ThinReports is what that method gave.
	ThinReports bool `json:"thin_reports"`
}

// Save shares the draft's network and plan, which nobody changes.
func (d *Draft) Save() (SavedDraft, error) {
	s := SavedDraft{Network: d.Network, Plan: d.Plan, Amended: d.Amended || d.Hasty, Speedup: d.Speedup, Skipped: d.Skipped, ThinReports: d.ThinReports()}
	for _, n := range d.Wire.Nodes {
		if d.Awaited[n.Addr] {
			s.Awaited = append(s.Awaited, n.Addr)
		}
	}
	var err error
	if d.Shares == nil {
		s.Wire, err = policy.Encode(d.Wire, nil)
	} else {
		s.Shared, err = saveWire(d)
	}
	return s, err
}

// Restore undoes Save. The draft must be verified again.
func (s SavedDraft) Restore(dir *Directory) (*Draft, error) {
	wire, err := policy.Decode(s.Wire, nil)
	if s.Shared != nil {
		wire, err = s.Shared.restore()
	}
	if err != nil {
		return nil, err
	}
	if s.Plan == nil || slices.ContainsFunc(wire.Nodes, func(n policy.Node) bool { return int(n.Addr) >= len(dir.names) }) {
		return nil, errors.New("its policy makes no sense")
	}
	d := &Draft{Network: s.Network, Plan: s.Plan, Flat: s.Plan.Flat(), Wire: wire, Amended: s.Amended, Awaited: map[frame.Addr]bool{}, Speedup: max(s.Speedup, 1), Skipped: s.Skipped}
	for _, addr := range s.Awaited {
		d.Awaited[addr] = true
	}
	if !s.ThinReports {
		d.effort = &reportEfforts[0]
	}
	if s.Shared != nil {
		d.borrows, err = s.Shared.Borrows, dir.cutShares(d)
	}
	return d, cmp.Or(err, dir.addCurrents(d))
}

// savedWire is a policy of protocol 2: the CBOR of protocol 1, and what that leaves out.
type savedWire struct {
	CBOR    []byte `json:"cbor"`
	Stride  uint8  `json:"stride"`
	Wake    uint8  `json:"wake"`
	Inboxes uint8  `json:"inboxes"`
	Spare   uint32 `json:"spare"`
	Borrows bool   `json:"borrows"`
	// Sleeps is by node. Trips is by flow, and has each one's cycle, period and phase.
	Sleeps []bool     `json:"sleeps"`
	Trips  [][3]int32 `json:"trips"`
	// Backups and Hops are by flow too.
	Backups []bool         `json:"backups"`
	Hops    [][]policy.Hop `json:"hops"`
}

func saveWire(d *Draft) (s *savedWire, err error) {
	w := d.Wire
	s = &savedWire{Stride: w.Layout.Stride, Wake: w.Sharing.Wake, Inboxes: w.Sharing.Inboxes, Spare: w.Sharing.Spare, Borrows: d.borrows}
	for _, n := range w.Nodes {
		s.Sleeps = append(s.Sleeps, n.Sleeps)
	}
	for _, f := range w.Flows {
		s.Trips = append(s.Trips, [3]int32{f.Trip.Cycle, f.Trip.Period, f.Trip.Phase})
		s.Backups, s.Hops = append(s.Backups, f.Backup), append(s.Hops, f.Hops)
	}
	s.CBOR, err = cbor.Marshal(w)
	return s, err
}

func (s *savedWire) restore() (*policy.Policy, error) {
	w := new(policy.Policy)
	err := cbor.Unmarshal(s.CBOR, w)
	if flows := len(w.Flows); err != nil || len(w.Nodes) != len(s.Sleeps) || flows != len(s.Trips) || flows != len(s.Backups) || flows != len(s.Hops) || len(w.Nodes) == 0 || s.Wake == 0 {
		return nil, cmp.Or(err, errors.New("its policy makes no sense"))
	}
	w.Layout.Stride, w.Sharing = s.Stride, policy.Sharing{Wake: s.Wake, Inboxes: s.Inboxes, Spare: s.Spare}
	for i, sleeps := range s.Sleeps {
		w.Nodes[i].Sleeps = sleeps
	}
	for i, t := range s.Trips {
		f := &w.Flows[i]
		f.Trip, f.Backup, f.Hops = policy.Trip{Cycle: t[0], Period: t[1], Phase: t[2]}, s.Backups[i], s.Hops[i]
	}
	return w, w.Check()
}
