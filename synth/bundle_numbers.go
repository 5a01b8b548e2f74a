package synth

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth/internal/builder"
)

// bundlesOf gives a flow's bundle numbers as a policy has them.
func bundlesOf(f builder.Flow) (numbers []int) {
	for _, h := range f.Hops {
		numbers = append(numbers, h.Bundle)
	}
	return numbers
}

// renumberBundles counts a flat policy's bundles from 1, and leaves out those of one hop.
// It changes the flows' lists of numbers in place.
func (p *Policy) renumberBundles() {
	sizes, numbers := map[int]int{}, map[int]int{}
	for _, f := range p.Flows {
		for _, old := range f.Bundles {
			sizes[old]++
		}
	}
	for i := range p.Flows {
		list := &p.Flows[i].Bundles
		for h, old := range *list {
			if old > 0 && sizes[old] > 1 && numbers[old] == 0 {
				numbers[old] = len(numbers) + 1
			}
			(*list)[h] = numbers[old]
		}
		if !slices.ContainsFunc(*list, func(number int) bool { return number > 0 }) {
			*list = nil
		}
	}
	if p.Bundled() {
		p.Format = LayeredFormat
	}
}

// lastBundle is the highest number that a flat policy gives a bundle.
func (p *Policy) lastBundle() (last int) {
	for _, f := range p.Flows {
		for _, number := range f.Bundles {
			last = max(last, number)
		}
	}
	return last
}

// bundleSizes has the bytes of each of a flat or plain policy's bundles, with the payloads that are declared now.
func (n Network) bundleSizes(p *Policy) map[int]int {
	bytes, sizes := make(map[string]int, len(n.Flows)), map[int]int{}
	for _, f := range n.Flows {
		bytes[f.Name] = bundleBytes(f)
	}
	for _, f := range p.Flows {
		for _, number := range f.Bundles {
			if number > 0 {
				sizes[number] += bytes[cmp.Or(f.BackupOf, f.Name)]
			}
		}
	}
	return sizes
}
