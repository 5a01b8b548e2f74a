package compile

import (
	"cmp"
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
	// knockersGap takes the place of both in a mesh whose pace is over largePace, and whose nodes can knock.
	knockersGap, largePace = 12 * time.Second, 2
	// rideFills is how long one node's records take to fill a reply.
	rideFills = 8 * time.Second
	// maxReportsPerCycle keeps the policy small.
	maxReportsPerCycle = 16
	// chainHops is the longest report flow. A node that joins is sent the whole of each that passes it.
	chainHops = 4
	// oneAttempt is a target that a single exchange meets at any floor.
	oneAttempt = 0.001
	// probePrefix begins the name of a report flow that is there to try a link.
	probePrefix = "probe/"
)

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

func (j job) reportNeeds(p *policy.Policy) []reportNeed {
	n, battery := j.Network, j.dir.batteries(j.Network)
	rides, pace := ridesOf(p), time.Duration(p.Pace())
	served := map[frame.Addr]time.Duration{}
	for _, node := range p.Nodes {
		for ; node.Addr != frame.Gateway; node, _ = p.Node(node.Parent) {
			served[node.Addr]++
		}
	}
	// Poorer links make more exchanges to tell of.
	slot, fills := n.Slot, time.Duration(float64(rideFills)*min(n.MinLinkQuality/0.7, 1))
	large, busy := j.knocks() && pace > largePace, shortestPeriods(p)
	var needs []reportNeed
	for _, node := range p.Nodes[1:] {
		gap := innerGap
		if node.Parent == frame.Gateway && (j.Speedup == 1 || j.knocks()) || battery[node.Addr] {
			gap = sparingGap
		}
		if large {
			gap = knockersGap
		}
		// An awaited leaf has nobody's request to join to pass on. A node that sleeps knocks or calls.
		if j.Awaited[j.dir.Name(node.Addr)] && (served[node.Addr] == 1 || j.knocks()) || node.Sleeps {
			continue
		}
		longest, filling := synth.Slots(pace*gap/slot), synth.Slots(pace*fills/served[node.Addr]/slot)
		if large {
			// Records that pile up or have no ride bring a knock, so a report flow only keeps an idle node's link in view.
			if filling = longest; busy[node.Addr] != 0 && busy[node.Addr] <= longest {
				continue
			}
		}
		if r := rides[node.Addr]; r.rate == 0 || r.period > longest || r.rate*float64(filling) < 1-1e-9 {
			needs = append(needs, reportNeed{node, longest, filling, served[node.Addr] == 1})
		}
	}
	return needs
}

// shortestPeriods has, by node, that of the flows which pass it.
func shortestPeriods(p *policy.Policy) map[frame.Addr]synth.Slots {
	periods := map[frame.Addr]synth.Slots{}
	for i := range p.Flows {
		period := synth.Slots(p.Flows[i].Period)
		for _, addr := range p.Flows[i].Path {
			periods[addr] = min(cmp.Or(periods[addr], period), period)
		}
	}
	return periods
}

// rides are the exchanges in which a node can pass records toward the gateway.
type rides struct {
	// period is the shortest, and rate is how many there are a slot.
	period synth.Slots
	rate   float64
}

func ridesOf(p *policy.Policy) map[frame.Addr]rides {
	all, heights := map[frame.Addr]rides{}, p.Heights()
	for i := range p.Flows {
		f := &p.Flows[i]
		if !record.FitsBeside(int(f.Payload)) {
			continue
		}
		for hop := range len(f.Path) - 1 {
			coordinator, responder := f.Ends(hop)
			if heights[coordinator] >= heights[responder] || f.Hop(hop).Rides {
				continue
			}
			r := all[responder]
			if r.rate == 0 || synth.Slots(f.Period) < r.period {
				r.period = synth.Slots(f.Period)
			}
			r.rate += 1 / float64(f.Period)
			all[responder] = r
		}
	}
	return all
}

// reportFlows gives each need a flow. Those of awaited nodes rank last, since
// a hop that gets no answer holds up all behind it in a service list.
func (j job) reportFlows(needs []reportNeed, efforts reportEffort, crowded map[string]bool) (flows []synth.Flow) {
	for _, need := range needs {
		effort := efforts.inner
		if need.node.Parent == frame.Gateway {
			if effort = efforts.atGateway; efforts.callsServe && need.leaf {
				continue
			}
		}
		if crowded[j.dir.Name(need.node.Addr)] || crowded[j.dir.Name(need.node.Parent)] {
			effort = thin
		}
		every := min(need.gap, synth.Slots(float64(need.filling)*max(effort.reliability, j.Network.MinLinkQuality)))
		f := j.dir.reportFlow(need.node, j.periodWithin(every, effort.stretch), effort.reliability)
		if !j.Awaited[f.From] {
			f.Priority = new(0)
		}
		flows = append(flows, f)
	}
	if j.Speedup > 1 && !j.knocks() {
		return chained(flows)
	}
	return flows
}

// chained joins one-hop report flows end to end, where they have one period. Their
// hops then come in order, so a request to join climbs them all in one period.
func chained(flows []synth.Flow) (chains []synth.Flow) {
	up, below := map[string]synth.Flow{}, map[string]int{}
	for _, f := range flows {
		up[f.From] = f
	}
	// below has the longest way by which a record can reach each node. That way is the one joined up.
	for _, f := range flows {
		for height := 1; f.From != "" && below[f.To] < height; height, f = height+1, up[f.To] {
			below[f.To] = height
		}
	}
	joined := map[string]bool{}
	for _, f := range slices.SortedStableFunc(slices.Values(flows), func(a, b synth.Flow) int { return below[a.From] - below[b.From] }) {
		if joined[f.From] {
			continue
		}
		for last := f; ; {
			next, ok := up[last.To]
			if !ok || len(f.Path) > chainHops || joined[next.From] || next.Period != f.Period || below[last.From]+1 < below[next.From] {
				break
			}
			joined[next.From], last = true, next
			f.To, f.Path, f.Reliability = next.To, append(f.Path, next.To), max(f.Reliability*next.Reliability, oneAttempt)
		}
		chains = append(chains, f)
	}
	return chains
}

// periodWithin returns the longest period that is at most stretch times every, and
// comes at most maxReportsPerCycle times in one of the cycles. Failing that it is the shortest.
func (j job) periodWithin(every, stretch synth.Slots) (period synth.Slots) {
	for _, cycle := range slices.Backward(j.cycles) {
		for count := synth.Slots(1); count <= maxReportsPerCycle; count++ {
			if cycle%count != 0 || period != 0 && cycle/count >= period {
				continue
			}
			if period = cycle / count; period/stretch <= every {
				return period
			}
		}
	}
	return period
}

// probeFlows rank last too.
func (j job) probeFlows() (flows []synth.Flow) {
	for _, ends := range j.Probes {
		flows = append(flows, synth.Flow{
			Name: fmt.Sprintf("%s%d/%d", probePrefix, j.dir.Addr(ends[0]), j.dir.Addr(ends[1])), From: ends[0], To: ends[1], Path: ends[:],
			Period: j.periodWithin(synth.Slots(innerGap/j.Network.Slot), 1), Reliability: oneAttempt, Control: true,
		})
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
