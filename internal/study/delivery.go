package study

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

// Delivery is what arrived when each planner's plan, at its highest load, was
// executed with every link at one quality.
type Delivery struct {
	Site   string  `json:"site"`
	Floor  float64 `json:"min_link_quality"`
	Cycles int     `json:"cycles"`
	// Percents are the link qualities.
	Percents []int `json:"link_quality_percent"`
	// Delivered is by planner, and then by quality.
	Delivered [][]Delivered `json:"delivered"`
}

// Delivered is the share of packets that arrived, of all flows and of the worst.
type Delivered struct {
	All   float64 `json:"all"`
	Worst float64 `json:"worst_flow"`
}

func (c Config) measureDelivery(ctx context.Context, loads []synth.Network) (Delivery, error) {
	d := Delivery{Site: c.Sites[0].Name, Floor: loads[0].MinLinkQuality, Cycles: c.Cycles}
	for percent := 50; percent <= 100; percent += 5 {
		d.Percents = append(d.Percents, percent)
	}
	for p, planner := range capacity.Planners() {
		plan, err := planner.Plan(loads[p], false)
		if err != nil {
			return d, err
		}
		m, row := newMachine(plan), make([]Delivered, len(d.Percents))
		for i, percent := range d.Percents {
			if ctx.Err() != nil {
				return d, context.Cause(ctx)
			}
			row[i] = m.execute(rand.New(rand.NewPCG(c.Seed, uint64(p<<8|percent))), float64(percent)/100, c.Cycles)
		}
		d.Delivered = append(d.Delivered, row)
	}
	return d, nil
}

// machine executes a plan, with one random draw an exchange. The study's phases
// are 0, so no instance outlasts its cycle.
type machine struct {
	flows []synth.PlannedFlow
	// first is where each flow's instances start in at; its last is their count.
	first []int
	// at is the hop at which each instance's packet waits.
	at []int
	// lists are a policy's service lists, and done its coordinators' flags.
	lists [][]task
	done  []bool
	// steps are a baseline's.
	steps []step
}

type task struct{ packet, hop, flag int }

type step struct{ packet, first, last int }

func newMachine(plan capacity.Plan) *machine {
	m := &machine{flows: plan.Flows, first: []int{0}}
	var cycle synth.Slots
	if plan.Policy != nil {
		cycle = plan.Policy.Slots
	} else {
		cycle = plan.Schedule.Slots
	}
	index, longest := map[string]int{}, 0
	for i, f := range plan.Flows {
		index[f.Name], longest = i, max(longest, len(f.Path)-1)
		m.first = append(m.first, m.first[i]+int(cycle/f.Period))
	}
	m.at = make([]int, m.first[len(m.flows)])
	if plan.Policy == nil {
		for _, s := range plan.Schedule.Steps {
			m.steps = append(m.steps, step{m.first[s.Flow] + s.Instance, s.First, s.Last})
		}
		return m
	}
	m.done = make([]bool, len(m.at)*longest)
	for _, e := range plan.Policy.Entries {
		list := make([]task, len(e.Service))
		for i, s := range e.Service {
			packet := m.first[index[s.Flow]] + s.Instance
			list[i] = task{packet, s.Hop, packet*longest + s.Hop}
		}
		m.lists = append(m.lists, list)
	}
	return m
}

func (m *machine) execute(r *rand.Rand, quality float64, cycles int) Delivered {
	arrived := make([]int, len(m.flows))
	for range cycles {
		m.cycle(r, quality)
		for i, f := range m.flows {
			for _, hop := range m.at[m.first[i]:m.first[i+1]] {
				if hop == len(f.Path)-1 {
					arrived[i]++
				}
			}
		}
	}
	total, worst := 0, 1.0
	for i, count := range arrived {
		total, worst = total+count, min(worst, float64(count)/float64(cycles*(m.first[i+1]-m.first[i])))
	}
	return Delivered{float64(total) / float64(cycles*len(m.at)), worst}
}

func (m *machine) cycle(r *rand.Rand, quality float64) {
	clear(m.at)
	clear(m.done)
	for _, list := range m.lists {
		i := slices.IndexFunc(list, func(t task) bool { return !m.done[t.flag] })
		if i < 0 || r.Float64() >= quality {
			continue
		}
		// The hop is done even if its packet was lost further back.
		t := list[i]
		if m.done[t.flag] = true; m.at[t.packet] == t.hop {
			m.at[t.packet]++
		}
	}
	for _, s := range m.steps {
		if hop := m.at[s.packet]; s.first <= hop && hop <= s.last && r.Float64() < quality {
			m.at[s.packet]++
		}
	}
}
