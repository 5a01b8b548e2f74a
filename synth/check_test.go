package synth_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// checker judges a policy from its exported form alone.
type checker struct {
	*testing.T
	network synth.Network
	policy  *synth.Policy
	flows   map[string]synth.PlannedFlow
	ranks   map[string]int
	floors  map[[2]string]float64
}

func newChecker(t *testing.T, n synth.Network, p *synth.Policy) *checker {
	c := &checker{t, n.WithDefaults(), p, map[string]synth.PlannedFlow{}, map[string]int{}, map[[2]string]float64{}}
	for i, f := range p.Flows {
		c.flows[f.Name], c.ranks[f.Name] = f, i
	}
	for _, l := range n.Links {
		c.floors[[2]string{l.A, l.B}], c.floors[[2]string{l.B, l.A}] = n.Floor(l), n.Floor(l)
	}
	return c
}

func check(t *testing.T, n synth.Network, o synth.Options, p *synth.Policy) {
	t.Helper()
	c := newChecker(t, n, p)
	c.checkSlots(o)
	c.checkChannels()
	c.checkTiming()
	exact := c.exactDelivery()
	for _, f := range c.network.Flows {
		if bound := c.flows[f.Name].Bound; bound < f.Reliability || bound > exact[f.Name]+1e-11 {
			t.Fatalf("%s: bound %v, want from the target %v to the true %v", f.Name, bound, f.Reliability, exact[f.Name])
		}
	}
}

func (c *checker) link(s synth.Service) [2]string {
	return [2]string(c.flows[s.Flow].Path[s.Hop:])
}

// age is the time from an instance's release to a slot, round the cycle.
func (c *checker) age(s synth.Service, slot synth.Slots) synth.Slots {
	f := c.flows[s.Flow]
	return (slot - f.Phase - synth.Slots(s.Instance)*f.Period + c.policy.Slots) % c.policy.Slots
}

func (c *checker) checkSlots(o synth.Options) {
	var (
		slot    synth.Slots = -1
		busy    map[string]int
		offsets map[int]bool
	)
	for i, e := range c.policy.Entries {
		if e.Slot < slot || e.Slot >= c.policy.Slots || slices.ContainsFunc(o.Reserved, func(r synth.Reserved) bool { return r.Slot == e.Slot }) {
			c.Fatalf("%+v is out of order, out of range or reserved", e)
		}
		if e.Slot > slot {
			slot, busy, offsets = e.Slot, map[string]int{}, map[int]bool{}
		}
		if offsets[e.Offset] || e.Offset < 0 || e.Offset >= len(c.network.Channels) {
			c.Fatalf("%+v has a bad offset", e)
		}
		offsets[e.Offset] = true
		c.checkList(e, cmp.Or(o.ServiceList, 4))
		for _, s := range e.Service {
			for _, node := range c.link(s) {
				if other, ok := busy[node]; ok && other != i {
					c.Fatalf("node %s is in two entries of slot %d", node, slot)
				}
				busy[node] = i
			}
		}
	}
}

func (c *checker) checkList(e synth.Entry, longest int) {
	if len(e.Service) == 0 || len(e.Service) > longest {
		c.Fatalf("%+v has a list of a bad length", e)
	}
	for i, s := range e.Service {
		if c.link(s)[1] != e.Coordinator || c.floors[c.link(s)] == 0 {
			c.Fatalf("%+v is not a pull over a declared link", e)
		}
		if i > 0 && c.ranks[s.Flow] <= c.ranks[e.Service[i-1].Flow] {
			c.Fatalf("%+v is not in priority order", e)
		}
	}
}

func (c *checker) checkChannels() {
	channels, cycle := len(c.network.Channels), int(c.policy.Slots)
	used := map[string][]int{}
	for _, e := range c.policy.Entries {
		used[e.Coordinator] = append(used[e.Coordinator], int(e.Slot)+e.Offset)
	}
	for node, seq := range used {
		forced := channels == 2 && len(seq)%2 != cycle%2 || len(seq) == 1 && cycle%channels == 0
		if !forced {
			seq = append(seq, seq[0]+cycle)
		}
		for i := 1; i < len(seq) && channels > 1; i++ {
			if (seq[i]-seq[i-1])%channels == 0 {
				c.Fatalf("%s repeats a channel at entry %d of %d", node, i, len(seq))
			}
		}
	}
}

// checkTiming checks precedence, deadlines and the reported response times.
func (c *checker) checkTiming() {
	ages := map[synth.Service][]synth.Slots{}
	for _, e := range c.policy.Entries {
		for _, s := range e.Service {
			ages[s] = append(ages[s], c.age(s, e.Slot))
		}
	}
	for _, f := range c.policy.Flows {
		var response synth.Slots
		for k := range int(c.policy.Slots / f.Period) {
			var end synth.Slots
			for h := range len(f.Path) - 1 {
				own := ages[synth.Service{Flow: f.Name, Instance: k, Hop: h}]
				if len(own) == 0 || slices.Min(own) < end {
					c.Fatalf("%s instance %d hop %d runs at %v, and the hop before ends at %d", f.Name, k, h, own, end)
				}
				end = slices.Max(own) + 1
			}
			response = max(response, end)
		}
		if response != f.Response || response > f.Deadline {
			c.Fatalf("%s: response %d, reported %d, deadline %d", f.Name, response, f.Response, f.Deadline)
		}
	}
}
