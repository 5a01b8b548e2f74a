package manager

import (
	"bytes"
	"time"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// receiptWait is how long an instance that ends at a field node stays uncounted
// while no receipt covers it.
const receiptWait = 3 * mesh.StatusEvery * time.Second

// flow is a declared flow and its record.
type flow struct {
	synth.Flow
	timing policy.Flow
	// inbound is set if the flow ends at the gateway.
	inbound bool
	// planned is nil unless the active policy carries the flow.
	planned             *synth.PlannedFlow
	released, delivered uint64
	// next is the first instance that released does not count.
	next policy.Instance
	// receipt is the last that was counted, unless the flow is inbound.
	receipt record.Receipt
}

type flowTable struct {
	slot time.Duration
	// declared and ranked list the same flows, the second by priority.
	declared, ranked []*flow
	byID             map[frame.FlowID]*flow
	byName           map[string]*flow
}

// newFlowTable takes the priorities from a policy that carries every flow.
func newFlowTable(n synth.Network, dir *draft.Directory, full *synth.Policy) flowTable {
	t := flowTable{slot: n.Slot, byID: map[frame.FlowID]*flow{}, byName: map[string]*flow{}}
	for _, declared := range n.Flows {
		f := &flow{Flow: declared, inbound: declared.To == n.Gateway, receipt: record.Receipt{Last: -1}}
		f.timing = policy.Flow{Period: int32(f.Period), Phase: int32(f.Phase)}
		t.declared, t.byID[dir.FlowID(f.Name)], t.byName[f.Name] = append(t.declared, f), f, f
	}
	for _, planned := range full.Flows {
		if !planned.Control {
			t.ranked = append(t.ranked, t.byName[planned.Name])
		}
	}
	return t
}

func (t *flowTable) running() (count int) {
	for _, f := range t.declared {
		if f.planned != nil {
			count++
		}
	}
	return count
}

// follow starts on the policy that is active from the given slot.
func (t *flowTable) follow(samples []telemetry.Sample, plan *synth.Policy, asn slotclock.ASN) []telemetry.Sample {
	carried := make(map[string]*synth.PlannedFlow, len(plan.Flows))
	for i := range plan.Flows {
		carried[plan.Flows[i].Name] = &plan.Flows[i]
	}
	for _, f := range t.declared {
		first := f.timing.InstanceAt(asn-1) + 1
		if f.planned == nil {
			f.next = first
		} else if carried[f.Name] == nil {
			samples = f.loseUntil(samples, first, asn)
		}
		f.planned = carried[f.Name]
	}
	return samples
}

func (t *flowTable) deliver(samples []telemetry.Sample, r *mesh.Result) []telemetry.Sample {
	f := t.byID[r.Flow]
	if f == nil || r.Instance < f.next {
		return samples
	}
	samples = f.loseUntil(samples, r.Instance, r.ASN)
	f.next++
	f.released++
	f.delivered++
	return append(samples, telemetry.Sample{
		ASN: r.ASN, Flow: f.Name, Instance: uint64(r.Instance), Payload: bytes.Clone(r.Data),
		LatencyMS: t.milliseconds(synth.Slots(r.ASN + 1 - f.timing.Release(r.Instance))),
	})
}

// expire gives up the instances of which word is overdue.
func (t *flowTable) expire(samples []telemetry.Sample, now slotclock.ASN) []telemetry.Sample {
	for _, f := range t.declared {
		if f.planned == nil {
			continue
		}
		wait := slotclock.ASN(f.planned.Response) + mesh.Settle
		if !f.inbound {
			wait += slotclock.ASN(f.Period) + slotclock.ASN(receiptWait/t.slot)
		}
		if now >= wait {
			samples = f.loseUntil(samples, f.timing.InstanceAt(now-wait)+1, now)
		}
	}
	return samples
}

// loseUntil counts instances as released. Those of an inbound flow are lost for good.
func (f *flow) loseUntil(samples []telemetry.Sample, end policy.Instance, now slotclock.ASN) []telemetry.Sample {
	for ; f.next < end; f.next++ {
		if f.released++; f.inbound {
			samples = append(samples, telemetry.Sample{ASN: now, Flow: f.Name, Instance: uint64(f.next), Lost: true})
		}
	}
	return samples
}

// takeReceipt counts what a field node says of a flow that ends at it. A
// receipt holds totals since its first instance, so one that is lost costs nothing.
func (t *flowTable) takeReceipt(id frame.FlowID, r record.Receipt, now slotclock.ASN) {
	f := t.byID[id]
	if f == nil || f.inbound || r.Last > f.timing.InstanceAt(now)+1 || r.Delivered < 0 || r.Delivered > int64(r.Last-r.First+1) {
		return
	}
	counted := f.receipt
	if r.First > counted.Last {
		counted = record.Receipt{First: r.First, Last: r.First - 1}
	}
	if r.First == counted.First && r.Last >= counted.Last && r.Delivered >= counted.Delivered {
		if f.planned != nil {
			f.loseUntil(nil, r.Last+1, now)
		}
		f.delivered = min(f.delivered+uint64(r.Delivered-counted.Delivered), f.released)
		f.receipt = r
	}
}

func (t *flowTable) milliseconds(s synth.Slots) float64 {
	return float64(time.Duration(s)*t.slot) / float64(time.Millisecond)
}
