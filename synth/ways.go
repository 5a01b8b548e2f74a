package synth

import "slices"

// way is one manner of planning, of those that Plan tries in turn.
type way struct {
	// placed has the amender place the flows one by one, in place of the builder. Only
	// it can choose phases and make bundles.
	placed, bundles bool
	// aligned has flows wait for trips that start together.
	aligned bool
}

func (r *request) ways() []way {
	n, apart := r.network, []way{{}}
	if r.options.Planner != Default {
		return apart
	}
	if n.hasAutoPhase() {
		apart = append(apart, way{placed: true})
	}
	bundled := []way{{placed: true, bundles: true}, {placed: true, bundles: true, aligned: true}}
	switch {
	case n.Bundling == BundlingOff || !n.mayBundle():
		return apart
	case n.Bundling == BundlingAuto && !n.overloads(1, false):
		return slices.Concat(apart, bundled)
	case n.asksForMargin() || n.overloads(1, false):
		return bundled
	}
	return slices.Concat(bundled, apart)
}
