package capacity

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// Rate is the packets that n's flows release in a second. n has its defaults.
func Rate(n synth.Network) float64 {
	perSlot := 0.0
	for _, f := range n.Flows {
		perSlot += 1 / float64(f.Period)
	}
	return perSlot / n.Slot.Seconds()
}

// Share is the least part of the gateway's slots that any planner needs for n's
// flows without bundles, and so their share of the limit. n has its defaults.
func Share(n synth.Network) (share float64) {
	for _, d := range demands(n) {
		share += d.share
	}
	return share
}

// BundledShare is Share against the limit for bundled samples.
//
// A sample pays for its part of the fullest bundle that the sizes at the gateway
// can make, or for a whole exchange if no other fits beside it. So the samples
// of one exchange never pay for more than one, however they are mixed.
func BundledShare(n synth.Network) (share float64) {
	all, smallest := demands(n), synth.BundleRoom
	for _, d := range all {
		smallest = min(smallest, d.bytes)
	}
	var sizes []int
	bytes := 0.0
	for _, d := range all {
		if d.bytes+smallest > synth.BundleRoom {
			share += d.share
		} else {
			sizes, bytes = append(sizes, d.bytes), bytes+d.share*float64(d.bytes)
		}
	}
	if len(sizes) == 0 {
		return share
	}
	return share + bytes/float64(fullestBundle(sizes))
}

// fullestBundle is the most bytes of a bundle that any numbers of these sizes fill.
func fullestBundle(sizes []int) (fullest int) {
	filled := [synth.BundleRoom + 1]bool{0: true}
	for total := range filled {
		if slices.ContainsFunc(sizes, func(size int) bool { return size <= total && filled[total-size] }) {
			filled[total], fullest = true, total
		}
	}
	return fullest
}

// demand is one hop that the gateway sends or receives.
type demand struct {
	// share is the least part of the gateway's slots that it needs alone.
	share float64
	// bytes is what its sample takes of a bundle.
	bytes int
}

// demands lists the hops of n's flows at the gateway.
//
// The gateway makes one exchange a slot, so each costs at least reliability /
// floor slots. A flow with a path pays for the links that it names. Any other
// may be routed over the best link that could serve it, and pays for that.
func demands(n synth.Network) (all []demand) {
	own := map[string]float64{}
	for _, l := range n.Links {
		if far, ok := farEnd(n.Gateway, l.A, l.B); ok {
			own[far] = n.Floor(l)
		}
	}
	best := bestFloors(n)
	for _, f := range n.Flows {
		route, floors := f.Path, own
		if len(route) == 0 {
			route, floors = []string{f.From, n.Gateway, f.To}, best
		}
		for h, to := range route[1:] {
			if far, ok := farEnd(n.Gateway, route[h], to); ok && floors[far] > 0 {
				all = append(all, demand{f.Reliability / floors[far] / float64(f.Period), f.Payload + 1})
			}
		}
	}
	return all
}

// farEnd gives the other end of a hop that has the gateway at just one.
func farEnd(gateway, a, b string) (string, bool) {
	if a == gateway {
		return b, b != gateway
	}
	return a, b == gateway
}

// bestFloors gives each field node the highest floor among the gateway's links
// that a route from it could use.
func bestFloors(n synth.Network) map[string]float64 {
	var last []synth.Link
	neighbours := map[string][]string{}
	for _, l := range n.Links {
		switch {
		case l.Quality > 0 && l.Quality < n.Floor(l):
		case l.A == n.Gateway || l.B == n.Gateway:
			last = append(last, l)
		default:
			neighbours[l.A], neighbours[l.B] = append(neighbours[l.A], l.B), append(neighbours[l.B], l.A)
		}
	}
	slices.SortFunc(last, func(a, b synth.Link) int { return cmp.Compare(n.Floor(b), n.Floor(a)) })
	best := map[string]float64{}
	for _, l := range last {
		far, _ := farEnd(n.Gateway, l.A, l.B)
		for queue := []string{far}; len(queue) > 0; queue = queue[1:] {
			if node := queue[0]; best[node] == 0 {
				best[node], queue = n.Floor(l), append(queue, neighbours[node]...)
			}
		}
	}
	return best
}
