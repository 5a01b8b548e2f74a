package mesh

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
)

// held is a policy that a node holds: its share under protocol 2, or else the whole or an excerpt.
type held struct {
	version frame.Version
	share   *share.Share
	// bytes are the share's, which the next one may copy from.
	bytes []byte
	whole *policy.Policy
}

func (h *held) is(v frame.Version) bool { return h != nil && h.version == v }

func (h *held) isWhole() bool { return h != nil && (h.share != nil || h.whole.Whole()) }

func versionOf(h *held) frame.Version {
	if h == nil {
		return 0
	}
	return h.version
}

// policyStore holds a field node's policies: the last that was active, and one
// that waits for its switch.
type policyStore struct {
	decoders       fountain.Decoders
	inbox          mail.Inbox
	active, staged *held
	stagedAt       slotclock.ASN
	// kept, unless 0, is a later policy in which the node has the same share as in active.
	kept frame.Version
	// tabled is what the node's table was made from.
	tabled *held
}

// add takes a fragment of an update, for the node with the given address.
func (s *policyStore) add(fragment []byte, self frame.Addr) error {
	message, err := s.decoders.Add(fragment)
	if message == nil {
		return err
	}
	var base *policy.Policy
	if s.active != nil {
		base = s.active.whole
	}
	p, err := policy.Decode(message, base)
	switch {
	case errors.Is(err, policy.ErrBase):
		// The manager sends an excerpt once the node's status shows the lack.
		return nil
	case err != nil || !p.Whole() && !slices.Contains(p.Only, self):
		return err
	}
	place := &s.staged
	if s.active.is(p.Version) {
		place = &s.active
	}
	if !(*place).is(p.Version) || !(*place).isWhole() {
		*place = &held{version: p.Version, whole: p}
	}
	return nil
}

// unpack takes a parcel of a share. The node reports at once if it has the share, or has no room for it.
func (f *FieldNode) unpack(p mail.Parcel, asn slotclock.ASN) {
	s := &f.store
	if h, ok := share.ParseHeader(p.Data); ok && p.Offset == 0 && (s.active.is(h.Version) || s.staged.is(h.Version)) {
		f.reporter.report(record.KindAck, asn)
		return
	}
	s.inbox.Add(p)
	h, ok := share.ParseHeader(s.inbox.Message)
	if ok && f.cfg.Memory > 0 && h.Size > f.cfg.Memory/2+share.MaxOverhead {
		s.inbox = mail.Inbox{}
		f.reporter.report(record.KindAck, asn)
		return
	}
	if !ok || len(s.inbox.Message) < h.Size {
		return
	}
	got, err := s.read(h.Version)
	switch s.inbox = (mail.Inbox{}); {
	case err != nil || got.share.Self.Addr != f.addr:
		f.counters.Garbage++
	case f.cfg.Memory > 0 && got.share.Memory(len(got.bytes)) > f.cfg.Memory:
	case h.Version == f.versionAt(asn):
		s.active, s.kept = got, 0
		f.adopt(asn)
	// A message that was long on its way must not take the place of a later one.
	case s.staged == nil || int16(h.Version-s.staged.version) > 0:
		s.staged, s.stagedAt = got, asn
	}
	f.reporter.report(record.KindAck, asn)
}

// read returns the share that the whole message in the inbox gives.
func (s *policyStore) read(version frame.Version) (got *held, err error) {
	var old []byte
	if s.active != nil {
		old = s.active.bytes
	}
	got = &held{version: version}
	if got.bytes, err = share.Apply(s.inbox.Message, old); err == nil {
		got.share, err = share.Decode(got.bytes)
	}
	return got, err
}

// review takes what a beacon's extension says of shares: that the node's own does
// not change, or that the one it has staged is no longer coming.
func (s *policyStore) review(b *frame.Beacon, e frame.Extension, self frame.Addr) {
	if s.active.is(e.Changes.Base) && s.active.share != nil && !e.Changes.Has(self) {
		s.kept = cmp.Or(b.Next, b.Active)
	}
	if s.staged != nil && s.staged.share != nil && !e.Rolling && b.ASN > s.stagedAt && b.Next == 0 && !s.staged.is(b.Active) {
		s.staged = nil
	}
}

// muted reports whether the node must not coordinate, since a switch to its staged
// share may have come unheard. That lets the gateway switch at short notice.
func (f *FieldNode) muted(asn slotclock.ASN) bool {
	next := f.store.staged
	return next != nil && next.share != nil && f.beacon.Next != next.version &&
		asn >= f.beacon.ASN+slotclock.ASN(f.table.Layout.BriefLease())*f.wake()
}

// silenced reports whether a muted node must send nothing outside entries either,
// since the control and spare slots of its staged share are others.
func (f *FieldNode) silenced(asn slotclock.ASN) bool {
	if !f.muted(asn) {
		return false
	}
	t, next := f.table, f.store.staged.share
	return t.Layout != next.Layout || t.Sharing != next.Sharing || !bytes.Equal(t.Channels, next.Channels)
}

func (s *policyStore) status() record.Status {
	status := record.Status{Active: versionOf(s.active), Staged: versionOf(s.staged)}
	if s.staged.isWhole() {
		status.Whole = status.Staged
	} else if s.active.isWhole() {
		status.Whole = status.Active
	}
	return status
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
	switch {
	case f.addr == frame.Unassigned:
		return
	case s.staged.is(want):
		s.active, s.staged, s.kept = s.staged, nil, 0
	case s.kept == want && s.active != nil && !s.active.is(want):
		f.reporter.renumber(s.active.version, want)
		s.active.version = want
	}
	if !s.active.is(want) {
		return
	}
	if f.table != nil && s.tabled == s.active {
		f.table.version = want
		return
	}
	t, err := s.active.table(f.addr)
	if t == nil && err == nil {
		return
	}
	if err != nil || uint32(t.channels)&^f.cfg.Band != 0 {
		s.active = nil
		return
	}
	f.install(t)
	s.tabled, f.flood.last, f.flood.unheard, f.knocks = s.active, t.Parent, 0, knocks{}
	if f.reporter.follow(t, asn); asn >= f.alertUntil {
		f.polledBy = t.Parent.Addr
	}
}

// table returns nil for a node that is no member.
func (h *held) table(self frame.Addr) (*Table, error) {
	if h.share != nil && h.share.Self.Addr != self {
		return nil, errors.New("the share is another node's")
	}
	if h.share != nil {
		return tableOf(h.share, h.version)
	}
	if _, member := h.whole.Node(self); !member {
		return nil, nil
	}
	return NewTable(h.whole, self)
}
