package baseline

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// CLLF builds a schedule of dedicated slots in the order of conflict-aware
// least laxity first (Saifullah et al., RTSS 2010). The error is *Miss if the
// flows do not fit.
func CLLF(n synth.Network, frame Frame) (*Schedule, error) {
	return method{dedicatedSteps, func(nodes int) order { return &byLaxity{atNode: make([]int, nodes)} }}.plan(n, frame)
}

// dedicatedSteps gives each hop the fewest tries that meet an equal share of
// the target, as synth.Sched does.
func dedicatedSteps(floors []float64, target float64, most int) (steps []span, bound float64) {
	share := math.Pow(target, 1/float64(len(floors)))
	bound = 1
	for h, floor := range floors {
		loss := 1 - floor
		for steps = append(steps, span{h, h}); len(steps) <= most && !reaches(1-loss, share); loss *= 1 - floor {
			steps = append(steps, span{h, h})
		}
		bound *= 1 - loss
	}
	return steps, bound
}

// demand is the transmissions of one hop of a released packet: its steps from
// start to just before end.
type demand struct {
	*packet
	start, end int
	ends       [2]int
	// by is the hop's own deadline, which leaves a slot for each later step.
	by synth.Slots
	// spare is, for each end, the slots until by less the transmissions due
	// at that node by then.
	spare [2]int
}

// byLaxity orders packets by the conflict-aware laxity of their next
// transmission. That is the least spare time at either end of its link, over
// its own deadline and every later one.
type byLaxity struct {
	// demands are in order of deadline.
	demands []demand
	atNode  []int
}

func (o *byLaxity) release(p *packet) {
	start := 0
	for i, s := range p.steps {
		if end := i + 1; end == len(p.steps) || p.steps[end] != s {
			d := demand{packet: p, start: start, end: end, ends: [2]int(p.nodes[s.first:]), by: p.due - synth.Slots(len(p.steps)-end)}
			at, _ := slices.BinarySearchFunc(o.demands, d.by+1, func(d demand, by synth.Slots) int { return cmp.Compare(d.by, by) })
			o.demands, start = slices.Insert(o.demands, at, d), end
		}
	}
}

func (o *byLaxity) sort(waiting []*packet, now synth.Slots) {
	o.demands = slices.DeleteFunc(o.demands, func(d demand) bool { return d.taken >= d.end })
	clear(o.atNode)
	for i := range o.demands {
		d := &o.demands[i]
		for e, node := range d.ends {
			o.atNode[node] += d.end - max(d.start, d.taken)
			d.spare[e] = int(d.by-now) - o.atNode[node]
		}
	}
	for node := range o.atNode {
		o.atNode[node] = math.MaxInt
	}
	for _, d := range slices.Backward(o.demands) {
		for e, node := range d.ends {
			o.atNode[node] = min(o.atNode[node], d.spare[e])
		}
		if d.taken >= d.start {
			d.laxity = min(o.atNode[d.ends[0]], o.atNode[d.ends[1]])
			d.hopDue = d.by
		}
	}
	slices.SortFunc(waiting, func(a, b *packet) int {
		return cmp.Or(cmp.Compare(a.laxity, b.laxity), cmp.Compare(a.hopDue, b.hopDue), cmp.Compare(a.rank, b.rank))
	})
}
