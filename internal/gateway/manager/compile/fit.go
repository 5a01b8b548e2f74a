package compile

import (
	"cmp"
	"errors"
	"slices"
	"sort"

	"github.com/recorp-net/recorp/synth"
)

// maxRefusals is how many flows in a row Fit tries in vain before it gives up on the rest.
const maxRefusals = 40

// Fit takes the flows in order of priority, skips each that does not fit beside
// those taken, and plans the rest. The draft says why each was skipped.
func (dir *Directory) Fit(r Request) (*Draft, error) {
	var (
		taken []synth.Flow
		// last is why the latest trial that failed did not fit.
		last error
	)
	fits := func(flows ...[]synth.Flow) bool {
		trial := r
		trial.Old, trial.Network.Flows = nil, inDeclaredOrder(r.Network, slices.Concat(flows...))
		j, d, err := dir.place(trial)
		j.limits = r.Network.Nodes
		if err == nil && j.tooFull(d) != nil {
			_, _, err = dir.withinMemory(trial)
		}
		last = cmp.Or(err, last)
		return err == nil
	}
	skipped, refusals := map[string]string{}, 0
	for rest := r.Network.Ranked(); len(rest) > 0; {
		// After a refusal the next flow is likely to be refused too, so it is tried by itself.
		if refusals < maxRefusals && fits(taken, rest[:1]) {
			count := 1
			if refusals == 0 || len(rest) > 1 && fits(taken, rest[:2]) {
				count += sort.Search(len(rest)-1, func(i int) bool { return !fits(taken, rest[:i+2]) })
			}
			if taken, rest, refusals = append(taken, rest[:count]...), rest[count:], 0; len(rest) == 0 {
				break
			}
		}
		why := "there is no room for it beside the flows of higher priority"
		if refusals < maxRefusals && !fits(rest[:1]) {
			why = "its route cannot meet its deadline and reliability"
		}
		if r, refused := errors.AsType[*Refusal](last); refused {
			why = r.cause
		}
		skipped[rest[0].Name] = why
		rest, refusals = rest[1:], refusals+1
	}
	r.Network.Flows = inDeclaredOrder(r.Network, taken)
	d, err := dir.Running(r)
	if err == nil {
		d.Skipped = skipped
	}
	return d, err
}

// inDeclaredOrder puts some of a network's flows back in the order that breaks the planner's ties.
func inDeclaredOrder(n synth.Network, flows []synth.Flow) []synth.Flow {
	chosen := make(map[string]bool, len(flows))
	for _, f := range flows {
		chosen[f.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool { return !chosen[f.Name] })
}
