package policy

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

const updateFormat = 1

// ErrBase is the error for an update that builds on a policy which the node lacks.
var ErrBase = errors.New("update builds on another policy")

// update is the message that is flooded: a policy less what it shares with its base.
type update struct {
	_      struct{} `cbor:",toarray"`
	Format uint8
	// Base is zero when the update holds the whole policy.
	Base frame.Version
	// Hash covers the whole of the resulting policy.
	Hash         []byte
	Changed      Policy
	DroppedNodes []frame.Addr
	DroppedFlows []frame.FlowID
}

func nodeKey(n Node) frame.Addr   { return n.Addr }
func flowKey(f Flow) frame.FlowID { return f.ID }

// Equal reports whether two flows have the same route and the same slots.
func (f *Flow) Equal(g *Flow) bool {
	return f.ID == g.ID && f.Tag == g.Tag && f.Period == g.Period && f.Phase == g.Phase && f.Payload == g.Payload &&
		f.Pushed == g.Pushed && f.Trip == g.Trip && slices.Equal(f.Path, g.Path) && bytes.Equal(f.Runs, g.Runs) &&
		f.Backup == g.Backup && f.EndTags == g.EndTags && slices.Equal(f.Hops, g.Hops)
}

// Equal reports whether two policies differ in nothing but their versions.
func (p *Policy) Equal(q *Policy) bool {
	return p.Layout == q.Layout && bytes.Equal(p.Channels, q.Channels) && p.Repeats == q.Repeats && p.Sharing == q.Sharing && slices.Equal(p.Only, q.Only) &&
		slices.Equal(p.Nodes, q.Nodes) && slices.EqualFunc(p.Flows, q.Flows, func(a, b Flow) bool { return a.Equal(&b) })
}

// Flow looks up a flow, and returns nil if there is none.
func (p *Policy) Flow(id frame.FlowID) *Flow { return p.Copy(id, false) }

// Copy is Flow for a flow or its backup.
func (p *Policy) Copy(id frame.FlowID, backup bool) *Flow {
	for i, _ := find(p.Flows, id, flowKey); i < len(p.Flows) && p.Flows[i].ID == id; i++ {
		if p.Flows[i].Backup == backup {
			return &p.Flows[i]
		}
	}
	return nil
}

// Encode returns the update that turns base into p. With a nil base it holds all of p.
func Encode(p, base *Policy) ([]byte, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	if p.Sharing.Shared() {
		return nil, errors.New("a policy of protocol 2 is not sent whole")
	}
	if base == nil || base.Version == 0 || base.Sharing.Shared() {
		base = &Policy{}
	}
	hash, err := p.hash()
	if err != nil {
		return nil, err
	}
	u := update{Format: updateFormat, Base: base.Version, Hash: hash, Changed: *p}
	u.Changed.Nodes, u.DroppedNodes = difference(base.Nodes, p.Nodes, nodeKey, func(a, b Node) bool { return a == b })
	u.Changed.Flows, u.DroppedFlows = difference(base.Flows, p.Flows, flowKey, func(a, b Flow) bool { return a.Equal(&b) })
	return cbor.Marshal(u)
}

// Decode applies an update to base, which may be nil.
func Decode(message []byte, base *Policy) (*Policy, error) {
	var u update
	if err := cbor.Unmarshal(message, &u); err != nil {
		return nil, fmt.Errorf("policy update: %w", err)
	}
	switch {
	case u.Format != updateFormat:
		return nil, fmt.Errorf("policy update has format %d, not %d", u.Format, updateFormat)
	case u.Base == 0:
		base = &Policy{}
	case !base.Whole() || base.Version != u.Base:
		return nil, ErrBase
	}
	p := &u.Changed
	p.Nodes = merge(base.Nodes, p.Nodes, u.DroppedNodes, nodeKey)
	p.Flows = merge(base.Flows, p.Flows, u.DroppedFlows, flowKey)
	hash, err := p.hash()
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(hash, u.Hash) {
		return nil, errors.New("updated policy does not match its hash")
	}
	if err := p.Check(); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Policy) hash() ([]byte, error) {
	// An empty list must encode in one way only.
	whole := *p
	whole.Nodes, whole.Flows = append([]Node{}, p.Nodes...), append([]Flow{}, p.Flows...)
	whole.Only = append([]frame.Addr{}, p.Only...)
	encoded, err := cbor.Marshal(whole)
	sum := sha256.Sum256(encoded)
	return sum[:8], err
}

type part interface{ Node | Flow }

// difference returns the parts of next that base lacks, and the keys that only base has.
func difference[T part, K ~uint16](base, next []T, key func(T) K, equal func(a, b T) bool) (changed []T, dropped []K) {
	for _, n := range next {
		if i, ok := find(base, key(n), key); !ok || !equal(base[i], n) {
			changed = append(changed, n)
		}
	}
	for _, b := range base {
		if _, ok := find(next, key(b), key); !ok {
			dropped = append(dropped, key(b))
		}
	}
	return changed, dropped
}

// merge undoes difference.
func merge[T part, K ~uint16](base, changed []T, dropped []K, key func(T) K) []T {
	merged := slices.DeleteFunc(slices.Clone(base), func(b T) bool {
		_, gone := slices.BinarySearch(dropped, key(b))
		return gone
	})
	for _, c := range changed {
		if i, ok := find(merged, key(c), key); ok {
			merged[i] = c
		} else {
			merged = slices.Insert(merged, i, c)
		}
	}
	return merged
}

func find[T part, K ~uint16](parts []T, k K, key func(T) K) (int, bool) {
	return slices.BinarySearchFunc(parts, k, func(p T, k K) int { return cmp.Compare(key(p), k) })
}
