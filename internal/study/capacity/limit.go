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
// flows, and so their share of the limit. n has its defaults.
//
// The gateway makes one exchange a slot, so each hop that it sends or receives
// costs at least reliability / floor slots. A flow with a path pays for the
// links that it names. Any other may be routed over the best link that could
// serve it, and pays for that.
func Share(n synth.Network) float64 {
	own := map[string]float64{}
	for _, l := range n.Links {
		if far, ok := farEnd(n.Gateway, l.A, l.B); ok {
			own[far] = n.Floor(l)
		}
	}
	best, share := bestFloors(n), 0.0
	for _, f := range n.Flows {
		route, floors := f.Path, own
		if len(route) == 0 {
			route, floors = []string{f.From, n.Gateway, f.To}, best
		}
		for h, to := range route[1:] {
			if far, ok := farEnd(n.Gateway, route[h], to); ok && floors[far] > 0 {
				share += f.Reliability / floors[far] / float64(f.Period)
			}
		}
	}
	return share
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
