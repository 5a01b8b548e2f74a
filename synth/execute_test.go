package synth_test

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// executor runs a policy slot by slot, with its bundles, backups and patience, and one draw an exchange.
type executor struct {
	*synth.Policy
	places  map[string]int
	bundles map[int][]stage
	// at has, by flow or backup, the trip under way and the hop that its packet has reached.
	at []progress
	// done and behind have the last trip in which a listed hop succeeded, and went to the back.
	done, behind map[stage]int64
	losses       map[[2]string]int
	// arrived has, by declared flow, the trips of which a copy came.
	arrived map[string]map[int64]bool
}

type stage struct{ flow, hop int }

type progress struct {
	trip int64
	hop  int
}

// execute returns each flow's share of trips that arrive, of those that begin after the first tenth of the slots.
func execute(p *synth.Policy, r *rand.Rand, slots int64, quality func(a, b string) float64) map[string]tally {
	x := executor{
		Policy: p.Flat(), places: map[string]int{}, bundles: map[int][]stage{},
		done: map[stage]int64{}, behind: map[stage]int64{}, losses: map[[2]string]int{}, arrived: map[string]map[int64]bool{},
	}
	for i, f := range x.Flows {
		x.places[f.Name], x.at, x.arrived[f.Name] = i, append(x.at, progress{}), map[int64]bool{}
		for h, number := range f.Bundles {
			x.bundles[number] = append(x.bundles[number], stage{i, h})
		}
	}
	layers, first := x.AllLayers(), int64(synth.MaxCycle)
	for now := first; now < first+slots; now++ {
		for _, l := range layers {
			slot := synth.Slots(now % int64(l.Slots))
			i, _ := slices.BinarySearchFunc(l.Entries, slot, func(e synth.Entry, slot synth.Slots) int { return cmp.Compare(e.Slot, slot) })
			for ; i < len(l.Entries) && l.Entries[i].Slot == slot; i++ {
				x.serve(l.Entries[i], now, func(a, b string) bool { return r.Float64() < quality(a, b) })
			}
		}
	}
	tallies := map[string]tally{}
	for i, f := range p.Flows {
		var count tally
		for trip := x.trip(i, first+slots/10) + 1; trip < x.trip(i, first+slots); trip++ {
			if count.released++; x.arrived[f.Name][trip] {
				count.arrived++
			}
		}
		tallies[f.Name] = count
	}
	return tallies
}

type tally struct{ released, arrived float64 }

// trip counts from 1 at the least.
func (x *executor) trip(flow int, now int64) int64 {
	t := x.Flows[flow].Trips()
	return (now-int64(t.Phase))/int64(t.Period) + 1
}

func (x *executor) serve(e synth.Entry, now int64, succeeds func(a, b string) bool) {
	var front, back []stage
	for _, s := range e.Service {
		switch st := (stage{x.places[s.Flow], s.Hop}); x.trip(st.flow, now) {
		case x.done[st]:
		case x.behind[st]:
			back = append(back, st)
		default:
			front = append(front, st)
		}
	}
	if front = append(front, back...); len(front) == 0 {
		return
	}
	st := front[0]
	f, trip := &x.Flows[st.flow], x.trip(st.flow, now)
	pair := [2]string{e.Coordinator, f.Path[st.hop]}
	if pair[0] == pair[1] {
		pair[1] = f.Path[st.hop+1]
	}
	if !succeeds(pair[0], pair[1]) {
		if x.losses[pair]++; f.Patience != nil && x.losses[pair] >= f.Patience[st.hop] {
			x.behind[st] = trip
		}
		return
	}
	x.losses[pair], x.done[st] = 0, trip
	members := []stage{st}
	if number := f.Bundle(st.hop); number > 0 {
		members = x.bundles[number]
	}
	for _, m := range members {
		if m.hop > 0 && x.at[m.flow] != (progress{trip, m.hop}) {
			continue
		}
		if x.at[m.flow] = (progress{trip, m.hop + 1}); m.hop+2 == len(x.Flows[m.flow].Path) {
			x.arrived[cmp.Or(x.Flows[m.flow].BackupOf, x.Flows[m.flow].Name)][trip] = true
		}
	}
}
