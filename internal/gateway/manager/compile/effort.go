package compile

import (
	"errors"
	"math"
	"slices"

	"github.com/recorp-net/recorp/synth"
)

// effort says how much longer than it needs a node may wait for a ride, and
// how sure that ride is.
type effort struct {
	stretch     synth.Slots
	reliability float64
}

var (
	full   = effort{1, 0.9}
	thin   = effort{4, oneAttempt}
	barest = effort{synth.MaxCycle, oneAttempt}
)

// reportEffort sets the gateway's neighbours apart, whose reports take its slots.
type reportEffort struct {
	inner, atGateway effort
	// callsServe leaves a neighbour with no children to call in the join slot.
	callsServe bool
	// thinWhereCrowded thins only the reports of the few nodes that have no room for more.
	thinWhereCrowded bool
}

// reportEfforts are tried in order.
var reportEfforts = []reportEffort{
	{inner: full, atGateway: full},
	{inner: full, atGateway: effort{1, oneAttempt}},
	{inner: full, atGateway: effort{1, oneAttempt}, callsServe: true},
}

// lastEfforts are for when none of those fits. Records may then be lost.
var lastEfforts = []reportEffort{
	{inner: full, atGateway: effort{1, oneAttempt}, callsServe: true, thinWhereCrowded: true},
	{inner: thin, atGateway: thin, callsServe: true},
	{inner: barest, atGateway: barest, callsServe: true},
}

// budget is the most of the gateway's slots that floods, join slots and reports
// may take, if any effort keeps to it.
func (j job) budget() float64 {
	if j.Speedup > 1 {
		return 1
	}
	return 0.12
}

// ControlShare returns the share of the gateway's slots that hold a flood, a
// join slot or an entry with a report in its list.
func ControlShare(p *synth.Policy, gateway string) float64 {
	control, slots := map[string]bool{}, 0.0
	for _, f := range p.Flows {
		control[f.Name] = f.Control
	}
	for _, r := range p.Reserved {
		if r.Kind != contentionKind {
			slots++
		}
	}
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			if e.Coordinator == gateway && slices.ContainsFunc(e.Service, func(s synth.Service) bool { return control[s.Flow] }) {
				slots += float64(p.Slots) / float64(l.Slots)
			}
		}
	}
	return slots / float64(p.Slots)
}

// withReports puts the flows first: reports are thinned until they fit in what
// a draft of the flows alone leaves, and in the control budget.
func (j job) withReports(alone *Draft) (*Draft, error) {
	best, least := alone, math.Inf(1)
	for i, effort := range slices.Concat(reportEfforts, lastEfforts) {
		if least <= j.budget() || i >= len(reportEfforts) && least <= 1 {
			break
		}
		d, err := j.withEffort(alone, effort)
		if Misfit(err) || errors.As(err, new(synth.Faults)) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if share := ControlShare(d.Plan, j.Network.Gateway); share < least && j.tooFull(d) == nil {
			best, least = d, share
		}
	}
	return j.finish(best)
}

// errNoRoom says that margin would take slots that have a better use.
var errNoRoom = errors.New("the reports or backups no longer fit")

// withReportsLike is withReports, but fails unless the reports and probes serve as well as another draft's.
func (j job) withReportsLike(alone, other *Draft) (*Draft, error) {
	d, err := j.withReports(alone)
	if err != nil {
		return nil, err
	}
	gateway := j.Network.Gateway
	if d.ThinReports() && !other.ThinReports() || d.effort == nil && other.effort != nil || d.probes < other.probes ||
		ControlShare(d.Plan, gateway) > max(j.budget(), ControlShare(other.Plan, gateway)) {
		return nil, errNoRoom
	}
	return d, nil
}

func (j job) withEffort(alone *Draft, effort reportEffort) (*Draft, error) {
	const maxCrowded = 4
	needs, crowded := j.reportNeeds(alone.Wire), map[string]bool{}
	if len(needs) == 0 {
		alone.effort = &effort
		return alone, nil
	}
	for {
		d, err := j.plan(j.reportFlows(needs, effort, crowded))
		if err == nil {
			d.effort = &effort
		}
		late, misfit := errors.AsType[*synth.Unschedulable](err)
		if !misfit || !effort.thinWhereCrowded || crowded[late.Node] || len(crowded) == maxCrowded {
			return d, err
		}
		crowded[late.Node] = true
	}
}

// finish adds as many probes as fit, and describes the nodes.
func (j job) finish(d *Draft) (*Draft, error) {
	reports := d.Network.Flows[len(j.Network.Flows):]
	for probes := j.probeFlows(); len(probes) > 0; probes = probes[:len(probes)/2] {
		if probed, err := j.plan(slices.Concat(reports, probes)); err == nil && j.tooFull(probed) == nil {
			probed.effort, probed.probes = d.effort, len(probes)
			d = probed
			break
		}
	}
	return d, j.dir.describeNodes(d)
}

// ThinReports reports whether a running draft had no room for the reports that its nodes need.
func (d *Draft) ThinReports() bool { return d.effort == nil || slices.Contains(lastEfforts, *d.effort) }
