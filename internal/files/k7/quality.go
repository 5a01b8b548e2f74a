package k7

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/radio"
)

// link is a pair of nodes, the lower first, and the chance of a whole exchange.
type link struct {
	direction
	quality float64
}

// tally sums one direction's rows by channel.
type tally struct {
	pdr  [everyChannel + 1]int64
	rows channelCounts
}

type channelCounts [everyChannel + 1]int32

// tallies holds the sums of a whole trace.
type tallies struct {
	of map[direction]*tally
	// bursts holds, by sender, the most rows that any one receiver has.
	bursts []channelCounts
}

func (t *Trace) tally() tallies {
	all := tallies{of: make(map[direction]*tally), bursts: make([]channelCounts, len(t.nodes))}
	for _, r := range t.rows {
		sums := all.of[r.direction]
		if sums == nil {
			sums = &tally{}
			all.of[r.direction] = sums
		}
		sums.pdr[r.channel] += int64(r.pdr)
		sums.rows[r.channel]++
		all.bursts[r.from][r.channel] = max(all.bursts[r.from][r.channel], sums.rows[r.channel])
	}
	return all
}

// meanPDR averages a direction over time, counting bursts with no row as lost.
func (all tallies) meanPDR(d direction, ch radio.Channel) float64 {
	sums := all.of[d]
	if sums == nil {
		return 0
	}
	measurements := sums.rows[everyChannel]
	if sums.rows[ch] > 0 {
		measurements += all.bursts[d.from][ch]
	}
	return float64(sums.pdr[ch]+sums.pdr[everyChannel]) / pdrScale / float64(max(measurements, 1))
}

// links returns every link of some quality, in order of its ends.
func (t *Trace) links() []link {
	all := t.tally()
	var links []link
	for d := range all.of {
		back := d.reverse()
		if t.mirrored[d] {
			back = d
		} else if d.from > d.to {
			continue
		}
		sum := 0.0
		for _, ch := range t.channels {
			sum += float64(all.meanPDR(d, ch) * all.meanPDR(back, ch))
		}
		if sum > 0 {
			links = append(links, link{direction{min(d.from, d.to), max(d.from, d.to)}, sum / float64(len(t.channels))})
		}
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to)) })
	return links
}
