package compile

import (
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/synth"
)

// Records ride on every reply to a coordinator nearer the gateway. A node gets
// a report flow, one hop to its parent, only if its flows give too few rides.
const (
	// innerGap is the longest wait for a ride. sparingGap applies where slots
	// or energy are scarce: next to the gateway, and at a battery node. All three times
	// stretch by the policy's pace.
	innerGap   = time.Second
	sparingGap = 5 * time.Second
	// rideFills is how long one node's records take to fill a reply.
	rideFills = 8 * time.Second
	// maxReportsPerCycle keeps the policy small.
	maxReportsPerCycle = 16
	// oneAttempt is a target that a single exchange meets at any floor.
	oneAttempt = 0.001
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
}

// reportEfforts are tried in order.
var reportEfforts = []reportEffort{
	{inner: full, atGateway: full},
	{inner: full, atGateway: effort{1, oneAttempt}},
	{inner: full, atGateway: effort{1, oneAttempt}, callsServe: true},
}

// lastEfforts are for when none of those fits. Records may then be lost.
var lastEfforts = []reportEffort{
	{inner: thin, atGateway: thin, callsServe: true},
	{inner: barest, atGateway: barest, callsServe: true},
}

// controlBudget is the most of the gateway's slots that floods, join slots and
// reports may take, if any effort keeps to it.
const controlBudget = 0.12

// ControlShare returns the share of the gateway's slots that hold a flood, a
// join slot or an entry with a report in its list.
func ControlShare(p *synth.Policy, gateway string) float64 {
	control, slots := map[string]bool{}, 0
	for _, f := range p.Flows {
		control[f.Name] = f.Control
	}
	for _, r := range p.Reserved {
		if r.Kind != contentionKind {
			slots++
		}
	}
	for _, e := range p.Entries {
		if e.Coordinator == gateway && slices.ContainsFunc(e.Service, func(s synth.Service) bool { return control[s.Flow] }) {
			slots++
		}
	}
	return float64(slots) / float64(p.Slots)
}

// reportNeed is a node that needs a chance of a ride at least every gap, and a
// ride that succeeds about every filling.
type reportNeed struct {
	node         policy.Node
	gap, filling synth.Slots
	leaf         bool
}

func (dir *Directory) batteries(n synth.Network) map[frame.Addr]bool {
	battery := map[frame.Addr]bool{}
	for _, node := range n.Nodes {
		battery[dir.Addr(node.Name)] = node.Battery
	}
	return battery
}

func reportNeeds(p *policy.Policy, n synth.Network, battery map[frame.Addr]bool) []reportNeed {
	rides, pace := ridesOf(p), time.Duration(p.Pace())
	served := map[frame.Addr]time.Duration{}
	for _, node := range p.Nodes {
		for ; node.Addr != frame.Gateway; node, _ = p.Node(node.Parent) {
			served[node.Addr]++
		}
	}
	// Poorer links make more exchanges to tell of.
	slot, fills := n.Slot, time.Duration(float64(rideFills)*min(n.MinLinkQuality/0.7, 1))
	var needs []reportNeed
	for _, node := range p.Nodes[1:] {
		gap := innerGap
		if node.Parent == frame.Gateway || battery[node.Addr] {
			gap = sparingGap
		}
		longest, filling := synth.Slots(pace*gap/slot), synth.Slots(pace*fills/served[node.Addr]/slot)
		if r := rides[node.Addr]; r.perCycle == 0 || r.period > longest || r.perCycle*filling < synth.Slots(p.Layout.Cycle) {
			needs = append(needs, reportNeed{node, longest, filling, served[node.Addr] == 1})
		}
	}
	return needs
}

// rides are the exchanges in which a node can pass records toward the gateway.
type rides struct{ period, perCycle synth.Slots }

func ridesOf(p *policy.Policy) map[frame.Addr]rides {
	all := map[frame.Addr]rides{}
	for i := range p.Flows {
		f := &p.Flows[i]
		if !record.FitsBeside(int(f.Payload)) {
			continue
		}
		for hop := range len(f.Path) - 1 {
			coordinator, responder := f.Ends(hop)
			if p.Depth(coordinator) >= p.Depth(responder) {
				continue
			}
			r := all[responder]
			if r.perCycle == 0 || synth.Slots(f.Period) < r.period {
				r.period = synth.Slots(f.Period)
			}
			r.perCycle += synth.Slots(p.Layout.Cycle / f.Period)
			all[responder] = r
		}
	}
	return all
}

// reportFlows gives each need the longest period that meets it and divides the cycle.
func (dir *Directory) reportFlows(needs []reportNeed, l policy.Layout, floor float64, efforts reportEffort) (flows []synth.Flow) {
	cycle := synth.Slots(l.Cycle)
	for _, need := range needs {
		effort := efforts.inner
		if need.node.Parent == frame.Gateway {
			if effort = efforts.atGateway; efforts.callsServe && need.leaf {
				continue
			}
		}
		period, every := cycle, min(need.gap, synth.Slots(float64(need.filling)*max(effort.reliability, floor)))
		for count := synth.Slots(2); count <= maxReportsPerCycle && period/effort.stretch > every; count++ {
			if cycle%count == 0 {
				period = cycle / count
			}
		}
		flows = append(flows, dir.reportFlow(need.node, period, effort.reliability))
	}
	return flows
}

func (dir *Directory) reportFlow(node policy.Node, period synth.Slots, reliability float64) synth.Flow {
	from, to := dir.Name(node.Addr), dir.Name(node.Parent)
	return synth.Flow{
		Name: fmt.Sprintf("report/%d", node.Addr), From: from, To: to, Path: []string{from, to},
		Period: period, Reliability: reliability, Control: true,
	}
}
