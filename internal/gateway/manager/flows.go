package manager

import (
	"bytes"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/internal/telemetry/payload"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// receiptTime is how long an instance that ends at a field node stays uncounted
// while no receipt covers it.
const receiptTime = 3 * mesh.StatusEvery * time.Second

// flow is a declared flow and its record.
type flow struct {
	synth.Flow
	units map[string]string
	// timing and inbound, which says that it ends at the gateway, are as last planned.
	timing  policy.Flow
	inbound bool
	// planned is nil unless the active policy carries the flow.
	planned *synth.PlannedFlow
	// suspended says why it does not, if it should.
	suspended           string
	released, delivered uint64
	// next is the first instance that released does not count.
	next policy.Instance
	// receipt is the last that was counted, unless the flow is inbound.
	receipt record.Receipt
}

type flowTable struct {
	slot    time.Duration
	gateway string
	dir     *compile.Directory
	// all has every flow that was ever declared. declared and ranked have the
	// present ones, the second by priority.
	all, declared, ranked []*flow
	byID                  map[frame.FlowID]*flow
}

// declare takes the flows of a network. One that was declared before keeps its
// record, and runs as it did until a policy says otherwise.
func (t *flowTable) declare(n synth.Network, dir *compile.Directory) {
	if t.byID == nil {
		t.byID = map[frame.FlowID]*flow{}
	}
	t.slot, t.gateway, t.dir, t.declared, t.ranked = n.Slot, n.Gateway, dir, nil, nil
	for _, declared := range n.Flows {
		id := dir.FlowID(declared.Name)
		if t.byID[id] == nil {
			t.byID[id] = &flow{receipt: record.Receipt{Last: -1}}
			t.all = append(t.all, t.byID[id])
		}
		t.byID[id].Flow, t.byID[id].units = declared, payload.Units(declared.Fields)
		t.declared = append(t.declared, t.byID[id])
	}
	for _, f := range n.Ranked() {
		t.ranked = append(t.ranked, t.byID[dir.FlowID(f.Name)])
	}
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
	for _, f := range t.all {
		p, timing := carried[f.Name], policy.Flow{}
		if p != nil {
			timing = policy.Flow{Period: int32(p.Period), Phase: int32(p.Phase)}
		}
		same := f.planned != nil && timing.Period == f.timing.Period && timing.Phase == f.timing.Phase
		if f.planned != nil && !same {
			samples = f.loseUntil(samples, f.timing.InstanceAt(asn-1)+1, asn)
		}
		if f.planned = p; p == nil {
			continue
		}
		if !same {
			f.timing, f.next, f.receipt = timing, timing.InstanceAt(asn-1)+1, record.Receipt{Last: -1}
		}
		f.inbound = p.Path[len(p.Path)-1] == t.gateway
	}
	return samples
}

func (t *flowTable) deliver(samples []telemetry.Sample, r *mesh.Result) []telemetry.Sample {
	f := t.byID[r.Flow]
	if f == nil || f.planned == nil || r.Instance < f.next {
		return samples
	}
	samples = f.loseUntil(samples, r.Instance, r.ASN)
	f.next++
	f.released++
	f.delivered++
	values, whole := payload.Decode(f.Fields, r.Data)
	quality := telemetry.QualityGood
	if len(r.Data) == 0 || !whole {
		quality = telemetry.QualityStale
	}
	return append(samples, telemetry.Sample{
		ASN: r.ASN, Flow: f.Name, Instance: uint64(r.Instance), Payload: bytes.Clone(r.Data),
		Quality: quality, Values: values, Units: f.units,
		LatencyMS: milliseconds(synth.Slots(r.ASN+1-f.timing.Release(r.Instance)), t.slot),
	})
}

// expire gives up the instances of which word is overdue.
func (t *flowTable) expire(samples []telemetry.Sample, now, receiptWait slotclock.ASN) []telemetry.Sample {
	for _, f := range t.all {
		if f.planned == nil {
			continue
		}
		wait := slotclock.ASN(f.planned.Response) + mesh.Settle
		if !f.inbound {
			wait += slotclock.ASN(f.timing.Period) + receiptWait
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
			samples = append(samples, telemetry.Sample{
				ASN: now, Flow: f.Name, Instance: uint64(f.next), Lost: true, Quality: telemetry.QualityLost, Units: f.units,
			})
		}
	}
	return samples
}

// takeReceipt counts what a field node says of a flow that ends at it. A
// receipt holds totals since its first instance, so one that is lost costs nothing.
func (t *flowTable) takeReceipt(id frame.FlowID, r record.Receipt, now slotclock.ASN) {
	f := t.byID[id]
	if f == nil || f.planned == nil || f.inbound || r.Last > f.timing.InstanceAt(now)+1 || r.Delivered < 0 || r.Delivered > int64(r.Last-r.First+1) {
		return
	}
	counted := f.receipt
	if r.First > counted.Last {
		counted = record.Receipt{First: r.First, Last: r.First - 1}
	}
	if r.First == counted.First && r.Last >= counted.Last && r.Delivered >= counted.Delivered {
		f.loseUntil(nil, r.Last+1, now)
		f.delivered = min(f.delivered+uint64(r.Delivered-counted.Delivered), f.released)
		f.receipt = r
	}
}

// Arrived reports whether an instance of a flow reached the field node at its
// end, and whether that node has said.
func (m *Manager) Arrived(flow string, k policy.Instance) (arrived, known bool) {
	return m.flows.byID[m.dir.FlowID(flow)].receipt.Arrived(k)
}
