// Package verifier works out, from service lists alone, how likely each hop is
// to be done in steady state. It must know nothing of the builder or the
// evaluator, whose figures it checks.
//
// The figures are for links at their floors, and better links cannot lower
// them, whatever the order of the lists. Take two runs of which the second has
// done all that the first has. In the next entry either both try the same hop,
// or the second has already done the one that the first tries. So the second
// stays ahead. For the same reason it is safe to forget that a hop is done.
package verifier

import "fmt"

const (
	// MaxOpen is the most hops that share lists and are between their first
	// and last entries at once.
	MaxOpen = 64
	// MaxWork limits the states visited, summed over all entries.
	MaxWork = 400_000_000
)

// Item is a hop's place in one service list.
type Item struct {
	// Hop numbers one hop of one instance, from 0.
	Hop int32
	// First and Last mark the hop's first and last entries after its release.
	First, Last bool
}

// Hop is what was found for one hop of one instance.
type Hop struct {
	// Done is a lower bound on the chance that the hop is done.
	Done float64
	// Coarse is whether the limit on states may have lowered that bound.
	Coarse bool
}

// Refusal says that the lists pass a limit.
type Refusal struct {
	// List is the index of the list at which they did.
	List  int
	Cause string
}

// Hops bounds every hop. The lists are those of one cycle, in slot order, and
// none is empty. floors gives each hop's least chance of success in one try. Past
// maxStates combinations of done flags, the least likely count as nothing done.
func Hops(lists [][]Item, floors []float64, maxStates int) ([]Hop, *Refusal) {
	c := chain{maxStates: maxStates, floors: floors, flags: make([]uint64, len(floors)), hops: make([]Hop, len(floors))}
	for _, group := range groups(lists, len(floors)) {
		start, laps := opening(lists, group)
		c.reset()
		for i := range laps * len(group) {
			at := group[(start+i)%len(group)]
			if !c.serve(lists[at]) {
				return nil, &Refusal{at, fmt.Sprintf("more than %d hops that share lists are part served at once", MaxOpen)}
			}
			if c.work > MaxWork {
				return nil, &Refusal{at, fmt.Sprintf("the lists lead through more than %d states", MaxWork)}
			}
		}
	}
	return c.hops, nil
}

// groups splits the lists, by index, into sets that have no hop in common.
func groups(lists [][]Item, hops int) [][]int {
	leader := make([]int32, hops)
	for h := range leader {
		leader[h] = int32(h)
	}
	find := func(h int32) int32 {
		for leader[h] != h {
			leader[h] = leader[leader[h]]
			h = leader[h]
		}
		return h
	}
	for _, list := range lists {
		for _, item := range list[1:] {
			leader[find(item.Hop)] = find(list[0].Hop)
		}
	}
	var all [][]int
	number := make([]int, hops)
	for i, list := range lists {
		h := find(list[0].Hop)
		if number[h] == 0 {
			all = append(all, nil)
			number[h] = len(all)
		}
		all[number[h]-1] = append(all[number[h]-1], i)
	}
	return all
}

// opening says where in a group to start with nothing done, and how many laps
// to make. Where no hop is part served that start is the true state, and one
// lap is exact. Otherwise each lap comes nearer to steady state from below, and
// three match any bound that was found by starting afresh at some slot: one to
// reach that slot, one to go round, and one to finish the hops then open.
func opening(lists [][]Item, group []int) (start, laps int) {
	open := map[int32]bool{}
	// The first pass leaves the hops that are open across the cycle's end.
	for pass := range 2 {
		for i, at := range group {
			if pass == 1 && len(open) == 0 {
				return i, 1
			}
			for _, item := range lists[at] {
				if item.Last {
					delete(open, item.Hop)
				} else if item.First {
					open[item.Hop] = true
				}
			}
		}
	}
	return 0, 3
}
