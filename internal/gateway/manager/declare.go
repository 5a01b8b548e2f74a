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
		_, err := compile.Shortest(n, o)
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
	if err := CheckChange(m.site.Network, d.Network, m.reconciler.options); err != nil {
		return err
	}
	n := d.Network.WithDefaults()
	dir, err := m.site.Dir.With(n)
	if err != nil {
		return err
	}
	m.declare(n, d.JoinKeys, dir)
	m.reconciler.notBefore, m.reconciler.askedAt = 0, m.clock.Now
	m.flows.Judge(m.routes.of)
	return nil
}

// ErrForming is the error for work that must wait until the flows run.
var ErrForming = errors.New("the mesh is still forming")

// Replan plans every flow afresh, where a repair would keep what it can.
func (m *Manager) Replan() error {
	if m.roller.Active.Forming {
		return fmt.Errorf("nothing to replan: %w", ErrForming)
	}
	m.reconciler.afresh, m.reconciler.notBefore, m.reconciler.askedAt = true, 0, m.clock.Now
	return nil
}

func (m *Manager) declare(n synth.Network, joinKeys map[string]frame.Key, dir *compile.Directory) {
	m.site.Network, m.site.Dir, m.joinKeys = n, dir, joinKeys
	m.site.Declarations++
	m.oldFits = nil
	m.roster.Declare(n, joinKeys, dir)
	m.links.Declare(n, dir)
	m.flows.Declare(n, dir)
}

// smallMesh is the most nodes with which a mesh gives up flows to keep to protocol 1.
const smallMesh = 200

// admitsOld reports whether a node of protocol 1 may join. One must not bring down a large mesh.
func (m *Manager) admitsOld() bool {
	if n := m.site.Network; m.oldFits == nil {
		fits := len(n.Nodes) <= smallMesh || m.roster.Oldest() != nil
		if n.NoMargin = true; !fits && len(n.Links) > 0 {
			_, err := m.site.Dir.Running(compile.Request{Network: n, Options: m.reconciler.options, Whole: true})
			fits = err == nil
		}
		m.oldFits = &fits
	}
	return *m.oldFits
}

// remember takes the links that an earlier run learned, as far as their ends are still declared.
func (m *Manager) remember(learned []synth.Link) {
	known := map[string]bool{}
	for _, n := range m.site.Network.Nodes {
		known[n.Name] = true
	}
	for _, l := range learned {
		if known[l.A] && known[l.B] && l.A != l.B && l.Quality > 0 && l.Quality <= 1 {
			m.links.Remember(m.site.Dir.Addr(l.A), m.site.Dir.Addr(l.B), l.Quality)
		}
	}
}
