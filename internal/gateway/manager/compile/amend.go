package compile

import (
	"errors"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// neighbourTries is how often the flows beside one that does not fit make way, before whole thirds do.
const neighbourTries = 3

// amend plans the flows round as many of an old policy's as can stay, and leaves
// those in j.Old. First to be placed again, which takes back their margin, are the
// flows that share a relay with one that does not fit. Next are those of lowest
// priority, which have the most slack and, as a rule, the fewest instances to send again.
func (j *job) amend(old *Draft) (d *Draft, err error) {
	declared := slices.DeleteFunc(slices.Clone(old.Plan.Flows), func(f synth.PlannedFlow) bool { return f.Control })
	gone, tree := map[string]bool{}, j.Network.Tree()
	for range neighbourTries + 1 {
		j.Old = old.without(gone)
		d, err = j.plan(nil)
		late, misfit := errors.AsType[*synth.Unschedulable](err)
		if !misfit || late.Flow == "" {
			return d, err
		}
		route, _ := tree.Route(j.Network.Flows[slices.IndexFunc(j.Network.Flows, func(f synth.Flow) bool { return f.Name == late.Flow })])
		relay := func(node string) bool {
			return node != j.Network.Gateway && (node == late.Node || slices.Contains(route, node))
		}
		before := len(gone)
		for _, f := range declared {
			if slices.ContainsFunc(f.Path, relay) {
				gone[f.Name] = true
			}
		}
		if len(gone) == before || 2*len(gone) > len(declared) {
			break
		}
	}
	for thirds := 2; thirds > 0 && Misfit(err); thirds-- {
		clear(gone)
		for _, f := range declared[len(declared)*thirds/3:] {
			gone[f.Name] = true
		}
		j.Old = old.without(gone)
		d, err = j.plan(nil)
	}
	return d, err
}

// without returns the draft with some flows taken out of its plan. Lists still name them, which means nothing.
func (d *Draft) without(gone map[string]bool) *Draft {
	plan := *d.Plan
	plan.Flows = slices.DeleteFunc(slices.Clone(plan.Flows), func(f synth.PlannedFlow) bool { return gone[f.Name] })
	return &Draft{Plan: &plan, Wire: d.Wire, Shares: d.Shares}
}
