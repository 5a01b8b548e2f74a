package mesh

import (
	"errors"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// policyStore holds a field node's policies: the last that was active, and one
// that waits for its switch.
type policyStore struct {
	decoders       fountain.Decoders
	active, staged *policy.Policy
}

// add takes a fragment of an update, for the node with the given address.
func (s *policyStore) add(fragment []byte, self frame.Addr) error {
	message, err := s.decoders.Add(fragment)
	if message == nil {
		return err
	}
	p, err := policy.Decode(message, s.active)
	switch {
	case errors.Is(err, policy.ErrBase):
		// The manager sends an excerpt once the node's status shows the lack.
		return nil
	case err != nil || !p.Whole() && !slices.Contains(p.Only, self):
		return err
	}
	place := &s.staged
	if p.Version == versionOf(s.active) {
		place = &s.active
	}
	if p.Version != versionOf(*place) || !(*place).Whole() {
		*place = p
	}
	return nil
}

func (s *policyStore) status() record.Status {
	status := record.Status{Active: versionOf(s.active), Staged: versionOf(s.staged)}
	if s.staged.Whole() {
		status.Whole = status.Staged
	} else if s.active.Whole() {
		status.Whole = status.Active
	}
	return status
}

func versionOf(p *policy.Policy) frame.Version {
	if p == nil {
		return 0
	}
	return p.Version
}

func (f *FieldNode) switchAt() slotclock.ASN { return f.beacon.ASN + slotclock.ASN(f.beacon.SwitchIn) }

// versionAt returns the policy that the gateway runs in a slot.
func (f *FieldNode) versionAt(asn slotclock.ASN) frame.Version {
	if f.beacon.Next != 0 && asn >= f.switchAt() {
		return f.beacon.Next
	}
	return f.beacon.Active
}

// adopt starts on the policy that the gateway runs, if the node holds it and is
// a member of it.
func (f *FieldNode) adopt(asn slotclock.ASN) {
	want, s := f.versionAt(asn), &f.store
	if s.staged != nil && s.staged.Version == want {
		s.active, s.staged = s.staged, nil
	}
	if s.active == nil || s.active.Version != want || f.table != nil && f.table.policy == s.active {
		return
	}
	if _, member := s.active.Node(f.addr); !member {
		return
	}
	t, err := NewTable(s.active, f.addr)
	if err != nil || s.active.Mask()&^f.cfg.Band != 0 {
		s.active = nil
		return
	}
	f.install(t)
	f.flood.follow(s.active, f.addr)
	f.reporter.follow(t, asn)
}
