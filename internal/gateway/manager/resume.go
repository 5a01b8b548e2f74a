package manager

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/internal/gateway/manager/rollout"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// Checkpoint is all that a manager needs to go on in another process. It holds
// keys, so it must never reach a disk.
type Checkpoint struct {
	// Plans is large and seldom changes, so it is kept apart. It is the same
	// pointer from one checkpoint to the next until it does.
	Plans   *Plans           `json:"-"`
	Roster  membership.Saved `json:"roster"`
	Links   linkhealth.Saved `json:"links"`
	Rollout rollout.Saved    `json:"rollout"`
	// ASN is the slot in which it was taken. The nodes keep the gateway's time for Keeps more without a beacon.
	ASN      slotclock.ASN `json:"asn"`
	Keeps    slotclock.ASN `json:"keeps"`
	FormedIn slotclock.ASN `json:"formed_in"`
}

// Plans is what was declared, and the policies that the mesh runs.
type Plans struct {
	Network   synth.Network          `json:"network"`
	JoinKeys  map[string]frame.Key   `json:"join_keys"`
	Directory compile.SavedDirectory `json:"directory"`
	Active    savedPolicy            `json:"active"`
	// Next is set once the switch to it has been ordered.
	Next *savedPolicy `json:"next"`
}

type savedPolicy struct {
	compile.SavedDraft
	// Outdated is set if it was planned for an earlier declaration.
	Outdated bool `json:"outdated"`
}

// savedPlans is the last Plans, and what it was made from.
type savedPlans struct {
	*Plans
	declarations int
	active, next *compile.Draft
}

// Checkpoint returns nil while the mesh is forming, when there is nothing worth going on from.
func (m *Manager) Checkpoint() (*Checkpoint, error) {
	now := savedPlans{Plans: m.saved.Plans, declarations: m.site.Declarations, active: m.roller.Active.Draft}
	if m.roller.Ordered {
		now.next = m.roller.Next.Draft
	}
	if now.active.Forming || now.next != nil && now.next.Forming {
		return nil, nil
	}
	if now != m.saved {
		var err error
		if now.Plans, err = m.savePlans(now.active, now.next); err != nil {
			return nil, err
		}
		m.saved = now
	}
	return &Checkpoint{
		Plans: m.saved.Plans, Roster: m.roster.Save(), Links: m.links.Save(), Rollout: m.roller.Save(),
		ASN: m.clock.Now, Keeps: mesh.LostAfter * slotclock.ASN(now.active.Wire.Layout.Lease()), FormedIn: m.reconciler.formedIn,
	}, nil
}

func (m *Manager) savePlans(active, next *compile.Draft) (p *Plans, err error) {
	save := func(d *compile.Draft, from basis) (savedPolicy, error) {
		saved, err := d.Save()
		return savedPolicy{saved, from.Declarations != m.site.Declarations}, err
	}
	p = &Plans{Network: m.site.Network, JoinKeys: m.joinKeys, Directory: m.site.Dir.Save()}
	if p.Active, err = save(active, m.reconciler.active); err == nil && next != nil {
		p.Next = new(savedPolicy)
		*p.Next, err = save(next, m.reconciler.next)
	}
	return p, err
}

// Resume is New for a mesh that is running. cfg.Start must be later than any slot
// that the manager of the checkpoint reached, and the slots must lie where they lay.
// What has changed in the declaration since then is taken as a reload.
func Resume(cfg Config, c *Checkpoint) (*Manager, mesh.GatewayConfig, error) {
	m, err := restore(cfg, c)
	if err != nil {
		return nil, mesh.GatewayConfig{}, err
	}
	m.announce(telemetry.Event{
		Type: telemetry.Resumed, PolicyVersion: uint32(m.roller.Active.Wire.Version),
		Detail: "the agent goes on with the running mesh, after " + m.clock.Elapsed(c.ASN).String(),
	})
	then, thenErr := json.Marshal(m.site.Network)
	now, nowErr := json.Marshal(cfg.Network.WithDefaults())
	if thenErr != nil || nowErr != nil || !bytes.Equal(then, now) || !maps.Equal(m.joinKeys, cfg.JoinKeys) {
		if err := m.Reload(cfg.Declared); err != nil {
			return nil, mesh.GatewayConfig{}, err
		}
	}
	return m, m.gatewayConfig(), nil
}

func restore(cfg Config, c *Checkpoint) (*Manager, error) {
	switch {
	case cfg.Start <= c.ASN:
		return nil, errors.New("the clock has gone back")
	case cfg.Start >= c.ASN+c.Keeps:
		return nil, errors.New("the agent was away for longer than the nodes keep its time")
	case c.Plans.Network.Validate() != nil || c.Roster.Key.Index == 0:
		return nil, errors.New("what it left makes no sense")
	}
	plans := c.Plans
	n := plans.Network.WithDefaults()
	dir, err := plans.Directory.Restore(n)
	if err != nil {
		return nil, err
	}
	if len(c.Roster.Nodes) >= len(plans.Directory.Nodes) {
		return nil, errors.New("it lists more members than nodes")
	}
	active, err := plans.Active.Restore(dir)
	var next *compile.Draft
	if err == nil && plans.Next != nil {
		next, err = plans.Next.Restore(dir)
	}
	if err != nil {
		return nil, err
	}
	m := assemble(cfg, Declared{Network: n, JoinKeys: plans.JoinKeys}, dir)
	m.roster.Restore(c.Roster)
	m.links.Restore(c.Links, func(a frame.Addr) bool { return m.roster.At(a) != nil })
	roller, err := rollout.Restore(m.rolloutConfig(), c.Rollout, active, next)
	if err != nil {
		return nil, err
	}
	// What the policies were planned from is not kept, so each is held against the present afresh.
	basisOf := func(p *savedPolicy) basis {
		b := basis{Picture: &picture.Picture{Declarations: m.site.Declarations}, amended: p.Amended}
		if p.Outdated {
			b.Declarations = 0
		}
		return b
	}
	m.begin(cfg, roller, basisOf(&plans.Active))
	if m.reconciler.formedIn = c.FormedIn; next != nil {
		m.reconciler.next = basisOf(plans.Next)
	}
	m.Outage(cfg.Start)
	m.follow(cfg.Start)
	return m, nil
}
