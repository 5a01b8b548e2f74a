package compile

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

const (
	// hopMiss is the chance, at the floor, that a node misses all its parent's beacons.
	hopMiss = 1e-3
	// longBeacon is the power of a link's quality that gives a full beacon's chance.
	longBeacon = 0.8
	// A relay has between these numbers of steps. A leaf has the fewest, and
	// relays only for nodes that have yet to join.
	leafSteps, maxRelaySteps = 2, 16
	maxFloodSteps            = 250
)

// floodNode is a member while its part in the flood is being chosen.
type floodNode struct {
	policy.Node
	depth int
	// memory is as declared, and behind counts the nodes that hang from it.
	memory, behind int
	battery        bool
	parent, backup *floodNode
	children       []*floodNode
	// hears lists every neighbour, and trusts those with a link fit for use.
	hears, trusts []*floodNode
	// leanedOn is set if another node's way round a dead relay leads through this one's.
	placed, leanedOn bool
}

func (f *floodNode) end() int { return int(f.First) + int(f.Steps) }

// floodLength is in slots. Each hop makes a beacon later than planned by its mean
// number of misses: least allows for those of a short one, and roomy for those of
// one that carries a fragment. safe also lets it go round any one dead relay.
type floodLength struct{ least, roomy, safe uint8 }

// planFlood returns the nodes in order of address, and the flood's length. Nodes keep
// their lanes in the old policy, if there is one, since each change must be sent.
// A loud flood has twice the beacons, for nodes that scan only now and then.
func (dir *Directory) planFlood(n synth.Network, old *policy.Policy, loud bool) ([]policy.Node, floodLength, error) {
	members := dir.floodNodes(n, old)
	// Relays choose before leaves, and parents before their children.
	slices.SortStableFunc(members, func(a, b *floodNode) int {
		return cmp.Or(min(len(b.children), 1)-min(len(a.children), 1), a.depth-b.depth)
	})
	heard, heardLong := math.Sqrt(n.MinLinkQuality), math.Pow(n.MinLinkQuality, longBeacon)
	repeats := uint8(min(max(math.Ceil(math.Log(hopMiss)/math.Log(1-heard)), leafSteps+1), maxRelaySteps))
	if loud {
		repeats = min(2*repeats, maxRelaySteps)
	}
	// The gateway sends once less than a relay, and only in every other step.
	members[0].Steps, members[0].placed = 2*repeats-3, true
	steps, roomy := members[0].end(), members[0].end()
	use := make([]int, len(n.Channels))
	use[0]++
	for _, f := range members[1:] {
		if n.Flood == synth.Concurrent {
			f.First, f.Steps = f.parent.First+1, repeats
		} else {
			f.stagger(use, repeats, old)
		}
		late := func(heard float64) int { return int(math.Round(float64(f.depth) * (1 - heard) / heard)) }
		roomy = min(max(roomy, f.end()+late(heardLong)), maxFloodSteps)
		if steps = max(steps, f.end()+late(heard)); steps > maxFloodSteps-maxRelaySteps {
			return nil, floodLength{}, refusal("a flood would take over %d slots to cross the mesh", steps/2)
		}
	}
	for _, f := range members {
		f.chooseBackup(old)
	}
	nodes, safe := make([]policy.Node, len(members)), roomy
	for i, f := range members {
		nodes[i], safe = f.Node, min(max(safe, f.stepsWithout()), maxFloodSteps)
	}
	slices.SortFunc(nodes, func(a, b policy.Node) int { return cmp.Compare(a.Addr, b.Addr) })
	return nodes, floodLength{uint8((steps + 1) / 2), uint8((roomy + 1) / 2), uint8((safe + 1) / 2)}, nil
}

// stagger gives the node the earliest steps in which some lane is free. It would rather have one
// that is clear, and then the least used, since links too weak to be listed still interfere.
func (f *floodNode) stagger(use []int, repeats uint8, old *policy.Policy) {
	f.First, f.Steps = f.parent.First+1, repeats
	if len(f.children) == 0 {
		f.First, f.Steps = f.parent.First+2, leafSteps
	}
	for ; f.end() <= maxFloodSteps; f.First++ {
		taken, unclear := f.takenLanes(), f.unclearLanes()
		best := -1
		for lane := range use {
			if taken>>lane&1 == 0 && (best < 0 || cmp.Or(cmp.Compare(unclear>>lane&1, unclear>>best&1), use[lane]-use[best]) < 0) {
				best = lane
			}
		}
		if old != nil {
			if was, member := old.Node(f.Addr); member && int(was.Lane) < len(use) && taken>>was.Lane&1 == 0 {
				best = int(was.Lane)
			}
		}
		if best >= 0 {
			f.Lane, f.placed = uint8(best), true
			use[best]++
			return
		}
	}
}

// takenLanes has a bit for each lane on which, in the node's steps, it would
// drown another's parent or its own children would hear another.
func (f *floodNode) takenLanes() (taken uint32) {
	for _, listener := range f.hears {
		taken |= f.sharedLane(listener.parent)
	}
	for _, child := range f.children {
		for _, other := range child.hears {
			taken |= f.sharedLane(other)
		}
	}
	return taken
}

// unclearLanes has a bit for each lane on which some neighbour, that may turn to the node for want of its parent, would hear another.
func (f *floodNode) unclearLanes() (unclear uint32) {
	for _, listener := range f.trusts {
		for _, other := range listener.hears {
			unclear |= f.sharedLane(other)
		}
	}
	return unclear
}

// sharedLane has the bit of another node's lane if that node, which may be nil, relays in any of this one's steps.
func (f *floodNode) sharedLane(other *floodNode) uint32 {
	if other != nil && other.placed && int(other.First) < f.end() && int(f.First) < other.end() {
		return 1 << other.Lane
	}
	return 0
}
