package synth

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// bundleBytes is what a flow's sample takes of a bundle.
func bundleBytes(f Flow) int { return f.Payload + 1 }

// company is what flows must have in common to share bundles. They are timed as
// their trips are. Flows with much longer deadlines would hold up the others.
type company struct {
	period, phase Slots
	haste         int
	up            bool
}

func companyOf(f Flow, up bool) company {
	return company{f.Period, f.Phase, bits.Len(uint(f.Period / f.Deadline)), up}
}

// mayBundle reports whether any two samples are small enough to share an exchange.
func (n Network) mayBundle() bool {
	least := BundleRoom
	for _, f := range n.Flows {
		if !f.Control && least+bundleBytes(f) <= BundleRoom {
			return true
		} else if !f.Control {
			least = min(least, bundleBytes(f))
		}
	}
	return false
}

// strand is a flow's way to the gateway or from it, or all of a path that goes round it.
type strand struct {
	// nodes begin with the gateway, or else the destination. hops[i] joins nodes[i] and nodes[i+1].
	nodes []string
	hops  []*builder.Hop
	bytes int
}

// parcel is strands that travel together.
type parcel struct {
	strands []*strand
	bytes   int
}

// packer gives bundles their numbers.
type packer struct{ last int }

// pack bundles the hops of some routed flows wherever they have the same way to or from the gateway.
func (p *packer) pack(w []builder.Flow, flows []Flow, chosen []int, gateway string) {
	type key struct {
		company
		root string
	}
	var keys []key
	strands := map[key][]*strand{}
	for _, i := range chosen {
		f := flows[i]
		root := slices.Index(f.Path, gateway)
		if root < 0 {
			root = len(f.Path) - 1
		}
		up, down := &strand{nodes: []string{f.Path[root]}}, &strand{nodes: f.Path[root:]}
		for h := root - 1; h >= 0; h-- {
			up.nodes, up.hops = append(up.nodes, f.Path[h]), append(up.hops, &w[i].Hops[h])
		}
		for h := root; h < len(w[i].Hops); h++ {
			down.hops = append(down.hops, &w[i].Hops[h])
		}
		for _, s := range []*strand{up, down} {
			k := key{companyOf(f, s == up), f.Path[root]}
			if s.bytes = bundleBytes(f); strands[k] == nil {
				keys = append(keys, k)
			}
			strands[k] = append(strands[k], s)
		}
	}
	for _, k := range keys {
		p.branch(strands[k], 0)
	}
}

// branch takes strands that have the same nodes up to a place. It numbers their
// bundles from there outward, and returns the parcels that meet at that place.
func (p *packer) branch(strands []*strand, place int) (parcels []parcel) {
	var next []string
	onward := map[string][]*strand{}
	for _, s := range strands {
		if place == len(s.hops) {
			parcels = append(parcels, parcel{[]*strand{s}, s.bytes})
			continue
		}
		node := s.nodes[place+1]
		if onward[node] == nil {
			next = append(next, node)
		}
		onward[node] = append(onward[node], s)
	}
	for _, node := range next {
		for _, c := range merged(p.branch(onward[node], place+1)) {
			if parcels = append(parcels, c); len(c.strands) == 1 {
				continue
			}
			p.last++
			for _, s := range c.strands {
				s.hops[place].Bundle = p.last
			}
		}
	}
	return parcels
}

// merged puts each parcel, largest first, with the first that has room for it.
func merged(parcels []parcel) (bins []parcel) {
	slices.SortStableFunc(parcels, func(a, b parcel) int { return cmp.Compare(b.bytes, a.bytes) })
	for _, c := range parcels {
		if i := slices.IndexFunc(bins, func(bin parcel) bool { return bin.bytes+c.bytes <= BundleRoom }); i >= 0 {
			bins[i] = parcel{slices.Concat(bins[i].strands, c.strands), bins[i].bytes + c.bytes}
		} else {
			bins = append(bins, c)
		}
	}
	return bins
}
