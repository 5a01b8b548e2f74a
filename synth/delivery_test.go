package synth_test

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// task is one hop of the instance that was released in a given cycle.
type task struct {
	synth.Service
	cycle int
}

// unrolled repeats the policy, and yields each entry with its list as tasks.
func (c *checker) unrolled(cycles int) iter.Seq2[synth.Entry, []task] {
	return func(yield func(synth.Entry, []task) bool) {
		for cycle := range cycles {
			for _, e := range c.policy.Entries {
				list := make([]task, len(e.Service))
				for i, s := range e.Service {
					list[i] = task{s, cycle}
					if c.age(s, e.Slot) > e.Slot {
						list[i].cycle--
					}
				}
				if !yield(e, list) {
					return
				}
			}
		}
	}
}

// chain is a dense distribution over the done flags of some tasks.
type chain struct {
	tasks  []task
	chance []float64
}

func (c *checker) serveChain(m *chain, list []task) {
	for _, t := range list {
		if !slices.Contains(m.tasks, t) {
			m.tasks = append(m.tasks, t)
			m.chance = append(m.chance, make([]float64, len(m.chance))...)
		}
	}
	next := slices.Clone(m.chance)
	for state, p := range m.chance {
		for _, t := range list {
			if bit := 1 << slices.Index(m.tasks, t); state&bit == 0 {
				moved := p * c.floors[c.link(t.Service)]
				next[state] -= moved
				next[state|bit] += moved
				break
			}
		}
	}
	m.chance = next
}

// drop forgets a task, and returns the chance that it was done.
func (m *chain) drop(t task) float64 {
	i := slices.Index(m.tasks, t)
	next, done := make([]float64, len(m.chance)/2), 0.0
	for state, p := range m.chance {
		next[state>>(i+1)<<i|state&(1<<i-1)] += p
		done += p * float64(state>>i&1)
	}
	m.tasks, m.chance = slices.Delete(m.tasks, i, i+1), next
	return done
}

// exactDelivery gives each flow's worst product of its hops' true chances,
// after the policy has run for a few cycles at the floor.
func (c *checker) exactDelivery() map[string]float64 {
	const cycles = 5
	left := map[task]int{}
	for _, list := range c.unrolled(cycles) {
		for _, t := range list {
			left[t]++
		}
	}
	chains, done := map[string]*chain{}, map[task]float64{}
	for e, list := range c.unrolled(cycles) {
		if chains[e.Coordinator] == nil {
			chains[e.Coordinator] = &chain{chance: []float64{1}}
		}
		c.serveChain(chains[e.Coordinator], list)
		for _, t := range list {
			if left[t]--; left[t] == 0 {
				done[t] = chains[e.Coordinator].drop(t)
			}
		}
	}
	worst := map[string]float64{}
	for _, f := range c.policy.Flows {
		worst[f.Name] = slices.Min(c.delivery(f, cycles-2, done))
	}
	return worst
}

// delivery multiplies hops' chances, for each instance released in a cycle.
func (c *checker) delivery(f synth.PlannedFlow, cycle int, done map[task]float64) []float64 {
	chances := slices.Repeat([]float64{1}, int(c.policy.Slots/f.Period))
	for k := range chances {
		for h := range len(f.Path) - 1 {
			chances[k] *= done[task{synth.Service{Flow: f.Name, Instance: k, Hop: h}, cycle}]
		}
	}
	return chances
}

// simulate runs the policy with links at quality(floor), and gives each flow's
// share of instances delivered.
func (c *checker) simulate(r *rand.Rand, cycles int, quality func(floor float64) float64) map[string]float64 {
	done := map[task]float64{}
	for _, list := range c.unrolled(cycles + 1) {
		i := slices.IndexFunc(list, func(t task) bool { return done[t] == 0 })
		if i >= 0 && r.Float64() < quality(c.floors[c.link(list[i].Service)]) {
			done[list[i]] = 1
		}
	}
	shares := map[string]float64{}
	for _, f := range c.policy.Flows {
		for cycle := range cycles {
			for _, delivered := range c.delivery(f, cycle, done) {
				shares[f.Name] += delivered / float64(cycles*int(c.policy.Slots/f.Period))
			}
		}
	}
	return shares
}
