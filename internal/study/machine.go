package study

import (
	"math/rand/v2"
	"slices"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

// machine executes a plan, with one random draw an exchange. Layers share no
// slots, so a round runs one cycle of each in turn, with a packet on every trip.
type machine struct {
	flows []synth.PlannedFlow
	// first is where each flow's packets start in at; its last is their count.
	first []int
	// at is the hop at which each packet waits, and arrived counts its arrivals.
	at, arrived []int
	// lists are a policy's service lists, and done its coordinators' flags, hops to a packet.
	lists []list
	done  []bool
	hops  int
	// wraps is set if a trip outlasts its cycle, and so ends in the next round.
	wraps bool
	// steps are a baseline's. The study's phases are 0, so none of these wraps.
	steps []step
}

// list is an entry's tasks, and the packets for which it is the last.
type list struct {
	tasks []task
	ends  []int
}

type task struct{ packet, hop int }

type step struct{ packet, first, last int }

func newMachine(plan capacity.Plan) *machine {
	var layers []synth.Layer
	if plan.Policy != nil {
		layers = plan.Policy.AllLayers()
	} else {
		layers = []synth.Layer{{Slots: plan.Schedule.Slots}}
	}
	m := &machine{flows: plan.Flows, first: []int{0}}
	for i, f := range plan.Flows {
		trip := f.Trips()
		m.first, m.hops = append(m.first, m.first[i]+int(layers[trip.Layer].Slots/trip.Period)), max(m.hops, len(f.Path)-1)
	}
	packets := m.first[len(m.flows)]
	m.at, m.done = make([]int, packets), make([]bool, packets*m.hops)
	if plan.Policy != nil {
		m.addLists(layers)
		return m
	}
	for _, s := range plan.Schedule.Steps {
		m.steps = append(m.steps, step{m.first[s.Flow] + s.Instance, s.First, s.Last})
	}
	return m
}

func (m *machine) addLists(layers []synth.Layer) {
	index := map[string]int{}
	for i, f := range m.flows {
		index[f.Name] = i
	}
	// last is each packet's last list, and ages how long after its trip's start that is.
	last, ages := make([]int, len(m.at)), make([]synth.Slots, len(m.at))
	for _, layer := range layers {
		for _, e := range layer.Entries {
			var l list
			for _, s := range e.Service {
				trip, packet := m.flows[index[s.Flow]].Trips(), m.first[index[s.Flow]]+s.Instance
				age := e.Slot - trip.Phase - synth.Slots(s.Instance)*trip.Period
				if age < 0 {
					age, m.wraps = age+layer.Slots, true
				}
				if age >= ages[packet] {
					last[packet], ages[packet] = len(m.lists), age
				}
				l.tasks = append(l.tasks, task{packet, s.Hop})
			}
			m.lists = append(m.lists, l)
		}
	}
	for packet, i := range last {
		m.lists[i].ends = append(m.lists[i].ends, packet)
	}
}

func (m *machine) execute(r *rand.Rand, quality float64, rounds int) Delivered {
	m.arrived = make([]int, len(m.at))
	if m.wraps {
		m.round(r, quality) // this one starts the trips that end in the next
		clear(m.arrived)
	}
	for range rounds {
		m.round(r, quality)
	}
	delivered, released, worst := 0.0, 0.0, 1.0
	for i, f := range m.flows {
		count := 0
		for _, times := range m.arrived[m.first[i]:m.first[i+1]] {
			count += times
		}
		share := float64(count) / float64(rounds*(m.first[i+1]-m.first[i]))
		rate := float64(m.flows[0].Period) / float64(f.Period)
		delivered, released, worst = delivered+share*rate, released+rate, min(worst, share)
	}
	return Delivered{delivered / released, worst}
}

func (m *machine) round(r *rand.Rand, quality float64) {
	for _, l := range m.lists {
		i := slices.IndexFunc(l.tasks, func(t task) bool { return !m.done[t.packet*m.hops+t.hop] })
		if i >= 0 && r.Float64() < quality {
			// The hop is done even if its packet was lost further back.
			t := l.tasks[i]
			if m.done[t.packet*m.hops+t.hop] = true; m.at[t.packet] == t.hop {
				m.at[t.packet]++
			}
		}
		for _, packet := range l.ends {
			m.end(packet)
		}
	}
	if m.steps == nil {
		return
	}
	for _, s := range m.steps {
		if hop := m.at[s.packet]; s.first <= hop && hop <= s.last && r.Float64() < quality {
			m.at[s.packet]++
		}
	}
	for packet := range m.at {
		m.end(packet)
	}
}

// end counts a packet if it has arrived, and puts a new one at its source.
func (m *machine) end(packet int) {
	next, _ := slices.BinarySearch(m.first, packet+1)
	if m.at[packet] == len(m.flows[next-1].Path)-1 {
		m.arrived[packet]++
	}
	m.at[packet] = 0
	clear(m.done[packet*m.hops : (packet+1)*m.hops])
}
