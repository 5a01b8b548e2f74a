package agent

import (
	"fmt"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// fewestSlots keeps one miss among the first few slots from counting as a high rate.
const fewestSlots = 1000

// margins knows the flows whose margin the gateway's missed slots have eaten.
type margins struct {
	// eaten is by flow.
	eaten map[string]shortfall
	// exposure is exposureOf(policy).
	policy   *synth.Policy
	exposure map[string]int
}

type shortfall struct {
	reason string
	// at is the last slot in which the bound was short of the target.
	at slotclock.ASN
}

// exposureOf counts, for each flow, the most slots of one instance in which the
// gateway may take part.
func exposureOf(p *synth.Policy, gateway string) map[string]int {
	type instance struct {
		flow string
		k    int
	}
	paths, slots, most := map[string][]string{}, map[instance]int{}, map[string]int{}
	for _, f := range p.Flows {
		paths[f.Name] = f.Path
	}
	atGateway := func(s synth.Service) bool { return slices.Contains(paths[s.Flow][s.Hop:s.Hop+2], gateway) }
	for _, layer := range p.AllLayers() {
		for _, e := range layer.Entries {
			if !slices.ContainsFunc(e.Service, atGateway) {
				continue
			}
			for _, s := range e.Service {
				i := instance{s.Flow, s.Instance}
				slots[i]++
				most[s.Flow] = max(most[s.Flow], slots[i])
			}
		}
	}
	return most
}

// boundWithMisses is what is left of a bound when each of an instance's slots is
// missed by chance. A miss is one more loss on a link at its floor, so each way
// to fail grows likelier by at most one factor a slot. Nor can the misses cost
// more than the chance of meeting one.
func boundWithMisses(bound, floor, rate float64, slots int) float64 {
	k := float64(slots)
	spared := bound * math.Pow(1-rate, k)
	if floor >= 1 {
		return spared
	}
	return max(spared, 1-(1-bound)*math.Pow(1+floor*rate/(1-floor), k))
}

// judge returns the events of the flows that have lost or regained their margin.
// It comes back only after a whole window without a shortfall, so it does not flap.
func (m *margins) judge(n synth.Network, p *synth.Policy, flows []telemetry.Flow, t telemetry.Timing, now slotclock.ASN) (events []telemetry.Event) {
	if p != m.policy {
		m.policy, m.exposure = p, exposureOf(p, n.Gateway)
	}
	floor := n.MinLinkQuality
	for _, l := range n.Links {
		if l.A == n.Gateway || l.B == n.Gateway {
			floor = max(floor, n.Floor(l))
		}
	}
	rate := float64(t.Missed) / float64(max(t.Served+t.Missed, fewestSlots))
	eaten := map[string]shortfall{}
	for _, f := range flows {
		old, was := m.eaten[f.Name]
		switch left := boundWithMisses(f.Bound, floor, rate, m.exposure[f.Name]); {
		case f.Bound >= f.Reliability-1e-9 && left < f.Reliability-1e-9:
			eaten[f.Name] = shortfall{at: now, reason: fmt.Sprintf("the gateway missed %d of %d recent slots, which lowers the bound to %.6g, below %g",
				t.Missed, t.Served+t.Missed, left, f.Reliability)}
			if !was {
				events = append(events, telemetry.Event{ASN: now, Type: telemetry.MarginLost, Flow: f.Name, Detail: eaten[f.Name].reason})
			}
		case was && now < old.at+slotclock.ASN(gateway.Window/n.Slot):
			eaten[f.Name] = old
		case was:
			events = append(events, telemetry.Event{ASN: now, Type: telemetry.MarginRestored, Flow: f.Name, Detail: "missed slots no longer threaten its bound"})
		}
	}
	m.eaten = eaten
	return events
}

// withdraw returns a copy of the flows in which those that have a reason are not
// guaranteed, and how many still are.
func withdraw(flows []telemetry.Flow, reason func(flow string) string) (_ []telemetry.Flow, guaranteed int) {
	flows = slices.Clone(flows)
	for i := range flows {
		if f := &flows[i]; f.Guaranteed {
			f.Reason = reason(f.Name)
			if f.Guaranteed = f.Reason == ""; f.Guaranteed {
				guaranteed++
			}
		}
	}
	return flows, guaranteed
}
