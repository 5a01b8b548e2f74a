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

// check verifies a policy, and then checks what Verify cannot know: that it
// follows the options, and that a second calculation agrees with its bounds.
func check(t *testing.T, n synth.Network, o synth.Options, p *synth.Policy) {
	t.Helper()
	if err := synth.Verify(n, p); err != nil {
		t.Fatal(err)
	}
	if o.Cycle != 0 && p.Slots != o.Cycle || len(p.Reserved) != len(o.Reserved) {
		t.Fatalf("%d slots with %d reserved, against options %+v", p.Slots, len(p.Reserved), o)
	}
	for _, r := range o.Reserved {
		if !slices.Contains(p.Reserved, r) {
			t.Fatalf("%+v is not reserved", r)
		}
	}
	c := newChecker(t, n, p)
	for _, e := range p.Entries {
		c.checkList(e, o)
	}
	c.checkPlaces()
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

// checkPlaces checks that two hops never change places in a list.
func (c *checker) checkPlaces() {
	ahead := map[[2]task]bool{}
	for e, list := range c.unrolled(2) {
		for i, later := range list {
			for _, earlier := range list[:i] {
				if ahead[[2]task{later, earlier}] {
					c.Fatalf("%v and %v change places in %+v", earlier, later, e)
				}
				ahead[[2]task{earlier, later}] = true
			}
		}
	}
}

func (c *checker) checkList(e synth.Entry, o synth.Options) {
	if o.ServiceList > 0 && len(e.Service) > o.ServiceList {
		c.Fatalf("%+v has a list longer than %d", e, o.ServiceList)
	}
	for _, s := range e.Service {
		link := c.link(s)
		battery := func(n synth.Node) bool { return n.Battery && slices.Contains(link[:], n.Name) }
		if len(e.Service) > 1 && slices.ContainsFunc(c.network.Nodes, battery) {
			c.Fatalf("%+v has a battery node in a shared list", e)
		}
	}
	if o.Planner != synth.Paper {
		return
	}
	if len(e.Service) > cmp.Or(o.ServiceList, 4) {
		c.Fatalf("%+v has a list longer than the paper's", e)
	}
	for i, s := range e.Service {
		if c.link(s)[1] != e.Coordinator {
			c.Fatalf("%+v is not a pull", e)
		}
		if i > 0 && c.ranks[s.Flow] <= c.ranks[e.Service[i-1].Flow] {
			c.Fatalf("%+v is not in priority order", e)
		}
	}
}
