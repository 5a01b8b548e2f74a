package compile

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/share"
)

const (
	// SmallMemory is what a policy aims to ask of a node whose memory is not known.
	SmallMemory = 16 << 10
	// leastMemory is the least that the router can be told of.
	leastMemory = 512
	// memoryTries is how often flows are routed round nodes that are too full.
	memoryTries = 4
)

// withinMemory plans the flows and reports, and routes round any node that has no room for its share.
func (dir *Directory) withinMemory(r Request) (j job, d *Draft, err error) {
	nodes, least := r.Network.Nodes, math.MaxInt
	for try := range memoryTries {
		nextJob, next, nextErr := dir.place(r)
		if nextErr == nil {
			nextJob.limits = nodes
			next, nextErr = nextJob.withReports(next)
		}
		if nextErr != nil && try == 0 {
			return j, nil, nextErr
		}
		if nextErr != nil || nextJob.excess(next) >= least {
			break
		}
		if d == nil || j.tooFull(d) != nil || nextJob.tooFull(next) == nil {
			j, d = nextJob, next
		}
		if least = nextJob.excess(next); least == 0 {
			break
		}
		// The router only estimates a share, so it is told of less memory until the true figure fits.
		r.Network.Nodes = slices.Clone(r.Network.Nodes)
		for i, node := range nodes {
			if need, limit := next.Costs[node.Name].Memory, cmp.Or(node.Memory, SmallMemory); need > limit {
				told := &r.Network.Nodes[i].Memory
				*told = max(int(0.95*float64(cmp.Or(*told, limit))*float64(limit)/float64(need)), leastMemory)
			}
		}
	}
	return j, d, j.tooFull(d)
}

// excess is the bytes by which nodes pass their memory, or else SmallMemory.
func (j job) excess(d *Draft) (excess int) {
	for _, node := range j.limits {
		excess += max(d.Costs[node.Name].Memory-cmp.Or(node.Memory, SmallMemory), 0)
	}
	return excess
}

// tooFull refuses a draft with a share that its node cannot hold. A node that no flow
// passes is left out of that, since no other plan would ask less of it.
func (j job) tooFull(d *Draft) error {
	passed := map[string]bool{}
	for _, f := range d.Plan.Flows {
		for _, node := range f.Path {
			passed[node] = true
		}
	}
	for _, node := range j.limits {
		var r *Refusal
		if need, size := d.Costs[node.Name].Memory, len(d.Shares[j.dir.Addr(node.Name)]); size > share.MaxSize {
			r = refusal("the share of node %q takes %d bytes, and the limit is %d: too many flows must pass it", node.Name, size, share.MaxSize)
		} else if node.Memory > 0 && need > node.Memory {
			r = refusal("node %q needs %d bytes for its share of the policy, and has a memory of %d", node.Name, need, node.Memory)
			r.need = need
		}
		if r != nil && passed[node.Name] {
			r.Node = node.Name
			return r
		}
	}
	return nil
}
