// Package policy owns a policy as the mesh sees it: by address, encoded by hop,
// with the plan of the flood. It knows nothing of names, of how a policy is
// made or of how it travels.
package policy

import (
	"errors"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// Limits that keep a damaged policy from costing a node time or memory.
const (
	maxCycle = 1 << 16
	// MaxHops is the longest path.
	MaxHops = 64
)

// Policy is all that the nodes need to run one cycle after another. A cycle
// starts wherever the ASN is a multiple of its length.
type Policy struct {
	_        struct{} `cbor:",toarray"`
	Version  frame.Version
	Layout   Layout
	Channels []byte
	// Repeats is how many spare slots a node sends each alarm in.
	Repeats uint8
	// Only, unless empty, makes this an excerpt for the nodes listed: it has
	// just the flows that they take part in.
	Only []frame.Addr
	// Nodes are in order of address, and Flows in order of ID, each before its backup.
	Nodes []Node
	Flows []Flow
	// Sharing is zero for a policy of protocol 1, which is sent whole.
	Sharing Sharing `cbor:"-"`
}

// Node is a member's place in the upstream tree and in a staggered flood.
type Node struct {
	_      struct{} `cbor:",toarray"`
	Addr   frame.Addr
	Parent frame.Addr
	// Backup is whom the node listens to in a flood when its parent is silent.
	Backup frame.Addr
	// The node relays on channel offset Lane, in Steps steps from step First.
	Lane, First, Steps uint8
	// HearsAlarms is set if the node listens for alarms in spare slots.
	HearsAlarms bool
	// Sleeps is set, in protocol 2, for a battery node and for all behind one.
	Sleeps bool `cbor:"-"`
}

// Relays reports whether a step of the flood is one of the node's.
func (n Node) Relays(step int) bool {
	return step >= int(n.First) && step < int(n.First)+int(n.Steps)
}

// Tag stands for a flow's name, which does not go on the air.
type Tag uint32

// Report is the tag of every report flow.
const Report Tag = 0

// TagOf returns the tag of the flow with the given name.
func TagOf(name string) Tag {
	h := fnv.New32a()
	h.Write([]byte(name))
	return max(Tag(h.Sum32()), Report+1)
}

// Flow is a flow's route and the slots of all its hops in one cycle.
type Flow struct {
	_             struct{} `cbor:",toarray"`
	ID            frame.FlowID
	Tag           Tag
	Period, Phase int32
	Payload       uint16
	Path          []frame.Addr
	// Pushed has bit h set if hop h's sender coordinates it.
	Pushed uint64
	// Runs is the output of EncodeRuns.
	Runs []byte
	// Trip is zero if the runs follow the flow's own releases, in the policy's cycle.
	Trip Trip `cbor:"-"`
	// Backup is set for the second copy of the flow with this ID. It and Hops, which is nil
	// or has an item for each hop, are of protocol 2.
	Backup bool  `cbor:"-"`
	Hops   []Hop `cbor:"-"`
	// EndTags, where not 0, take the place of Tag in the shares of the flow's source and its destination.
	EndTags [2]Tag `cbor:"-"`
}

// Instance counts a flow's releases: instance k is released at phase + k x period.
type Instance int64

// InstanceAt returns the last instance released by the given slot.
func (f *Flow) InstanceAt(asn slotclock.ASN) Instance {
	return Instance((int64(asn)+int64(f.Period-f.Phase))/int64(f.Period) - 1)
}

// Release returns the slot in which an instance is released.
func (f *Flow) Release(k Instance) slotclock.ASN {
	return slotclock.ASN(int64(f.Phase) + int64(k)*int64(f.Period))
}

// Ends returns a hop's coordinator and responder.
func (f *Flow) Ends(hop int) (coordinator, responder frame.Addr) {
	if f.Pushed>>hop&1 == 1 {
		return f.Path[hop], f.Path[hop+1]
	}
	return f.Path[hop+1], f.Path[hop]
}

// Node looks up a member.
func (p *Policy) Node(addr frame.Addr) (Node, bool) {
	i, ok := slices.BinarySearchFunc(p.Nodes, addr, func(n Node, a frame.Addr) int { return int(n.Addr) - int(a) })
	if !ok {
		return Node{}, false
	}
	return p.Nodes[i], true
}

// Depth returns a member's hops to the gateway, or MaxHops+1 if it has no route.
func (p *Policy) Depth(addr frame.Addr) int {
	depth := 0
	for ; addr != frame.Gateway && depth <= MaxHops; depth++ {
		n, ok := p.Node(addr)
		if !ok {
			return MaxHops + 1
		}
		addr = n.Parent
	}
	return depth
}

// Excerpt returns the part of a policy that some nodes need in order to run it.
func (p *Policy) Excerpt(nodes []frame.Addr) *Policy {
	excerpt := *p
	excerpt.Only = nodes
	excerpt.Flows = slices.DeleteFunc(slices.Clone(p.Flows), func(f Flow) bool {
		return !slices.ContainsFunc(f.Path, func(a frame.Addr) bool { return slices.Contains(nodes, a) })
	})
	return &excerpt
}

// Whole reports whether p is a policy and no excerpt.
func (p *Policy) Whole() bool { return p != nil && len(p.Only) == 0 }

// Pace is the factor by which routine reports slow down, so that a large mesh
// makes no more of them than one of PaceNodes.
func (p *Policy) Pace() int { return max(1, (len(p.Nodes)+PaceNodes-1)/PaceNodes) }

// PaceNodes is the most nodes of a mesh whose pace is 1.
const PaceNodes = 50

// sleepersPace is the least pace of a node that sleeps.
const sleepersPace = 12

// PaceOf is the pace of one member.
func (p *Policy) PaceOf(n Node) int {
	if n.Sleeps {
		return max(p.Pace(), sleepersPace)
	}
	return p.Pace()
}

// Mask returns the channels as a beacon lists them.
func (p *Policy) Mask() uint32 { return MaskOf(p.Channels) }

// MaskOf returns a hopping sequence as a beacon lists it, or 0 if it has an unknown or repeated channel.
func MaskOf(channels []byte) (mask uint32) {
	for _, c := range channels {
		if (frame.AllChannels&^mask)>>c&1 == 0 {
			return 0
		}
		mask |= 1 << c
	}
	return mask
}

// Check refuses a policy that a node could not run.
func (p *Policy) Check() error {
	if p.Version == 0 || !p.Layout.Valid() {
		return errors.New("policy has no version or an impossible layout")
	}
	if p.Sharing.Shared() && p.Layout.Cycle == maxCycle {
		return errors.New("an extension cannot give so long a cycle")
	}
	if p.Mask() == 0 {
		return errors.New("policy has no channels, or an unknown or repeated one")
	}
	for i, n := range p.Nodes {
		if n.Addr > frame.MaxAddr || i > 0 && n.Addr <= p.Nodes[i-1].Addr {
			return fmt.Errorf("node %d has a reserved address or is out of order", n.Addr)
		}
	}
	for i := range p.Flows {
		f := &p.Flows[i]
		if i > 0 && f.HopID(0).Compare(p.Flows[i-1].HopID(0)) <= 0 {
			return fmt.Errorf("flow %d is out of order", f.ID)
		}
		if _, err := f.DecodeRuns(p.Layout.Cycle); err != nil {
			return err
		}
	}
	return nil
}

// check refuses a flow whose runs could have no meaning in the cycle.
func (f *Flow) check(cycle int32) error {
	t := f.Trips(cycle)
	timed := t.Cycle > 0 && t.Cycle <= maxCycle && t.Period > 0 && t.Cycle%t.Period == 0 && t.Phase >= 0 && t.Phase < t.Period &&
		f.Period >= t.Period && f.Phase >= 0 && f.Phase < f.Period
	if !timed || len(f.Path) < 2 || len(f.Path) > MaxHops+1 || f.Payload > frame.MaxPayload || f.Hops != nil && len(f.Hops) != len(f.Path)-1 {
		return fmt.Errorf("flow %d has an impossible period, phase, path or payload", f.ID)
	}
	for i, addr := range f.Path {
		if addr > frame.MaxAddr || i > 0 && addr == f.Path[i-1] {
			return fmt.Errorf("flow %d has an impossible hop at node %d", f.ID, addr)
		}
	}
	return nil
}
