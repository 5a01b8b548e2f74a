package mesh

import (
	"errors"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// policyStore holds a field node's policies: the last that was active, and one
// that waits for its switch.
type policyStore struct {
	decoder        fountain.Decoder
	active, staged *policy.Policy
}

// add takes a fragment of an update.
func (s *policyStore) add(fragment []byte) error {
	message, err := s.decoder.Add(fragment)
	if message == nil {
		return err
	}
	p, err := policy.Decode(message, s.active)
	switch {
	case errors.Is(err, policy.ErrBase):
		// The manager sends the whole policy once the node's status shows the lack.
		return nil
	case err == nil && p.Version != versionOf(s.active):
		s.staged = p
	}
	return err
}

func (s *policyStore) status() record.Status {
	return record.Status{Active: versionOf(s.active), Staged: versionOf(s.staged)}
}

func versionOf(p *policy.Policy) frame.Version {
	if p == nil {
		return 0
	}
	return p.Version
}

func (f *Field) switchAt() slotclock.ASN { return f.beacon.ASN + slotclock.ASN(f.beacon.SwitchIn) }

// versionAt returns the policy that the gateway runs in a slot.
func (f *Field) versionAt(asn slotclock.ASN) frame.Version {
	if f.beacon.Next != 0 && asn >= f.switchAt() {
		return f.beacon.Next
	}
	return f.beacon.Active
}

// adopt starts on the policy that the gateway runs, if the node holds it and is
// a member of it.
func (f *Field) adopt(asn slotclock.ASN) {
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
