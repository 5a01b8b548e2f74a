package compile

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// With manyChannels or more, one offset in so many is kept for inboxes. With
	// fewer there is one inbox, which entries take where they must.
	manyChannels = 8
	// wakeEvery is about how long a node sleeps between floods. A clock that is
	// corrected for drift keeps well within the guard for eight times that.
	wakeEvery = 15 * time.Second
	// formingWake is Wake while the mesh forms. It is kept awake then, so this only spares the leaves.
	formingWake = 8
)

func (j job) inboxes() int {
	channels := len(j.Network.Channels)
	if j.forming && channels >= manyChannels {
		return channels / 2
	}
	if j.Speedup > 1 && channels >= manyChannels {
		return channels / 4
	}
	return max(channels/manyChannels, 1)
}

// knocks reports whether nodes can count on spare slots for the records that press.
func (j job) knocks() bool { return !j.Whole && len(j.Network.Channels) >= manyChannels }

// assignSleepers marks the battery nodes and all behind them.
func (dir *Directory) assignSleepers(n synth.Network, nodes []policy.Node) {
	battery := dir.batteries(n)
	for i := range nodes {
		for up := nodes[i]; up.Addr != frame.Gateway && !nodes[i].Sleeps; up = nodes[indexOf(nodes, up.Parent)] {
			nodes[i].Sleeps = battery[up.Addr]
		}
	}
}

// sharing keeps the old policy's spare slots if they still are, and not far fewer
// than might be, since a change goes to every node.
func (j job) sharing(plan *synth.Policy) policy.Sharing {
	s, l := policy.Sharing{Wake: 1, Inboxes: uint8(j.inboxes()), Spare: math.MaxUint32}, j.layout
	if slices.ContainsFunc(j.nodes, func(n policy.Node) bool { return n.Sleeps }) {
		if s.Wake = formingWake; !j.forming {
			s.Wake = uint8(min(max(int(wakeEvery/j.Network.Slot)/l.Round(), 1), math.MaxInt16/l.Lease(), math.MaxUint8))
		}
	}
	for _, layer := range plan.AllLayers() {
		for _, e := range layer.Entries {
			if e.Offset >= len(j.Network.Channels)-j.inboxes() {
				s.Spare &^= 1 << l.Part(slotclock.ASN(e.Slot))
			}
		}
	}
	if j.Old != nil {
		if old := j.Old.Wire.Sharing.Spare; old&^s.Spare == 0 && 2*bits.OnesCount32(old) >= bits.OnesCount32(s.Spare) {
			s.Spare = old
		}
	}
	return s
}

// cutShares gives a draft its shares, and the memory that each takes.
func (dir *Directory) cutShares(d *Draft) error {
	shares, err := share.Cut(d.Wire, func(a frame.Addr) bool { return a != frame.Gateway })
	d.Shares, d.Costs = make(map[frame.Addr][]byte, len(shares)), make(map[string]Cost, len(shares))
	for addr, s := range shares {
		d.Shares[addr] = s.Encode()
		d.Costs[dir.Name(addr)] = Cost{Memory: s.Memory(len(d.Shares[addr]))}
	}
	return err
}
