package manager

import (
	"errors"
	"fmt"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/synth"
)

// Declared is all that the operator says of a network.
type Declared struct {
	Network synth.Network
	// JoinKeys are by node name. A node without one cannot join, unless the
	// network is unsecured.
	JoinKeys map[string]frame.Key
}

// Check refuses a network that could not run in full. One with no links cannot
// be planned before it has learned them.
func Check(n synth.Network, o synth.Options) error {
	if len(n.Links) > 0 {
		_, err := compile.Preview(n, o)
		return err
	}
	if err := n.Validate(); err != nil {
		return err
	}
	_, err := compile.NewDirectory(n.WithDefaults())
	return err
}

// CheckChange refuses a network that cannot take the place of a running one.
func CheckChange(running, next synth.Network, o synth.Options) error {
	if err := Check(next, o); err != nil {
		return err
	}
	a, b := running.WithDefaults(), next.WithDefaults()
	var faults synth.Faults
	for _, setting := range []struct {
		field string
		same  bool
	}{
		{"name", a.Name == b.Name}, {"gateway", a.Gateway == b.Gateway}, {"phy", a.PHY == b.PHY},
		{"slot", a.Slot == b.Slot}, {"flood", a.Flood == b.Flood},
	} {
		if !setting.same {
			faults = append(faults, synth.Fault{Field: setting.field, Cause: "it cannot change while the mesh runs: restart the agent"})
		}
	}
	if len(faults) > 0 {
		return faults
	}
	return nil
}

// Reload takes the operator's new word. If it fails, nothing has changed. Nodes
// that are no longer declared, or whose join key has changed, are removed and
// the network key is replaced.
func (m *Manager) Reload(d Declared) error {
	if err := CheckChange(m.network, d.Network, m.options); err != nil {
		return err
	}
	n := d.Network.WithDefaults()
	dir, err := m.dir.With(n)
	if err != nil {
		return err
	}
	m.declare(n, d.JoinKeys, dir)
	m.planTimer.want(m.now)
	return nil
}

// ErrForming is the error for work that must wait until the flows run.
var ErrForming = errors.New("the mesh is still forming")

// Replan plans every flow afresh, where a repair would keep what it can.
func (m *Manager) Replan() error {
	if m.active.forming() {
		return fmt.Errorf("nothing to replan: %w", ErrForming)
	}
	m.planTimer.afresh = true
	m.planTimer.want(m.now)
	return nil
}

func (m *Manager) declare(n synth.Network, joinKeys map[string]frame.Key, dir *compile.Directory) {
	m.network, m.dir = n, dir
	m.declareNodes(joinKeys)
	m.declareLinks()
	m.flows.declare(n, dir)
}
