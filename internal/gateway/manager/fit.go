package manager

import (
	"slices"
	"sort"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/synth"
)

// fit plans all the view's flows if it can, with weak links if it must, and
// otherwise leaves out those of lowest priority. It says why, by name.
func (m *Manager) fit(view synth.Network, old *compile.Draft) (*compile.Draft, map[string]string, error) {
	d, err := m.dir.Running(view, m.options, old)
	if !compile.Misfit(err) {
		return d, nil, err
	}
	if generous := m.view(true); len(generous.Links) > len(view.Links) {
		if d, err := m.dir.Running(generous, m.options, old); err == nil {
			return d, nil, nil
		}
	}
	plan := func(flows []synth.Flow) (*compile.Draft, error) {
		view.Flows = flows
		return m.dir.Running(view, m.options, old)
	}
	left, flows := map[string]string{}, slices.Clone(view.Flows)
	for ; compile.Misfit(err); d, err = plan(flows) {
		first := sort.Search(len(flows)-1, func(i int) bool {
			_, err := plan(flows[:i+1])
			return err != nil
		})
		// A flow that cannot fit even alone must not take all below it along.
		end, why := len(flows), "there is no room for it beside the flows of higher priority"
		if _, err := plan(flows[first : first+1]); err != nil {
			end, why = first+1, "its route cannot meet its deadline and reliability"
		}
		for _, f := range flows[first:end] {
			left[f.Name] = why
		}
		flows = slices.Delete(flows, first, end)
	}
	return d, left, err
}
