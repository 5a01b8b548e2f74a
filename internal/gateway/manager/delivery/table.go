// Package delivery owns each flow's record: what was released and what arrived,
// and whether its guarantee holds. It tests the packets themselves, whatever is
// believed of links. It knows nothing of why a route might fail.
package delivery

import (
	"bytes"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/internal/telemetry/payload"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// receiptTime is how long, paced, an instance that ends at a field node stays
// uncounted while no receipt covers it.
const receiptTime = 3 * mesh.StatusEvery * time.Second

// Flow is a declared flow and its record. Only the table changes it.
type Flow struct {
	synth.Flow
	// Planned is nil unless the active policy carries the flow.
	Planned *synth.PlannedFlow
	// Suspended says why it does not, if it should.
	Suspended string
	// Reason says why the flow is not guaranteed, and is empty if it is.
	Reason              string
	Released, Delivered uint64

	units map[string]string
	to    frame.Addr
	// timing and inbound, which says that it ends at the gateway, are as last planned.
	timing  policy.Flow
	inbound bool
	// next is the first instance that Released does not count.
	// first is the first that it does, under the present timing.
	next, first policy.Instance
	// receipt is the last that was counted, unless the flow is inbound. It came at receiptAt.
	receipt   record.Receipt
	receiptAt slotclock.ASN
	guarantee
}

// Table holds the flows. Call Declare first, Follow at each new policy, Expire as
// time passes and Judge a few times a second.
type Table struct {
	Clock    *meshtime.Clock
	Publish  func(telemetry.Sample)
	Announce func(telemetry.Event)
	// Flows are those declared now, in their order.
	Flows []*Flow

	gateway string
	// all has every flow that was ever declared.
	all  []*Flow
	byID map[frame.FlowID]*Flow
}

// Declare takes the flows of a network. One that was declared before keeps its
// record, and runs as it did until a policy says otherwise.
func (t *Table) Declare(n synth.Network, dir *compile.Directory) {
	if t.byID == nil {
		t.byID = map[frame.FlowID]*Flow{}
	}
	t.gateway, t.Flows = n.Gateway, nil
	for _, declared := range n.Flows {
		id := dir.FlowID(declared.Name)
		if t.byID[id] == nil {
			t.byID[id] = &Flow{Reason: notYet, receipt: record.Receipt{Last: -1}}
			t.all = append(t.all, t.byID[id])
		}
		t.byID[id].Flow, t.byID[id].units, t.byID[id].to = declared, payload.Units(declared.Fields), dir.Addr(declared.To)
		t.Flows = append(t.Flows, t.byID[id])
	}
}

// Flow returns the flow with an ID, or nil.
func (t *Table) Flow(id frame.FlowID) *Flow { return t.byID[id] }

// Running counts the declared flows that the active policy carries.
func (t *Table) Running() (count int) {
	for _, f := range t.Flows {
		if f.Planned != nil {
			count++
		}
	}
	return count
}

// Follow starts on the policy that is active from the given slot, and announces
// the flows that it suspends or restores. skipped says why some were left out,
// and otherwise is the reason for the rest.
func (t *Table) Follow(plan *synth.Policy, asn slotclock.ASN, skipped map[string]string, otherwise string) {
	carried := make(map[string]*synth.PlannedFlow, len(plan.Flows))
	for i := range plan.Flows {
		carried[plan.Flows[i].Name] = &plan.Flows[i]
	}
	for _, f := range t.Flows {
		why := skipped[f.Name]
		if carried[f.Name] == nil && why == "" && (f.Planned != nil || f.Suspended != "") {
			why = otherwise
		}
		if why != "" && f.Suspended == "" {
			t.Announce(telemetry.Event{Type: telemetry.FlowSuspension, Flow: f.Name, Detail: why})
		} else if why == "" && f.Suspended != "" {
			t.Announce(telemetry.Event{Type: telemetry.FlowRestoration, Flow: f.Name})
		}
		f.Suspended = why
	}
	for _, f := range t.all {
		t.replan(f, carried[f.Name], asn)
	}
}

func (t *Table) replan(f *Flow, p *synth.PlannedFlow, asn slotclock.ASN) {
	var timing policy.Flow
	if p != nil {
		timing = policy.Flow{Period: int32(p.Period), Phase: int32(p.Phase)}
	}
	same := f.Planned != nil && timing.Period == f.timing.Period && timing.Phase == f.timing.Phase
	if f.Planned != nil && !same {
		t.loseUntil(f, f.timing.InstanceAt(asn-1)+1, asn)
	}
	if !same || !slices.Equal(p.Path, f.Planned.Path) {
		f.test, f.receiptAt = test{}, asn
	}
	if f.Planned = p; p == nil {
		return
	}
	if !same {
		f.timing, f.next, f.receipt = timing, timing.InstanceAt(asn-1)+1, record.Receipt{Last: -1}
		f.first = f.next
	}
	f.inbound = p.Path[len(p.Path)-1] == t.gateway
}

// Deliver takes a packet that has reached the gateway. It returns its flow and the
// slot of its release, or nil if it does not count.
func (t *Table) Deliver(r *mesh.Result) (*Flow, slotclock.ASN) {
	f := t.byID[r.Flow]
	if f == nil || f.Planned == nil || r.Instance < f.next {
		return nil, 0
	}
	t.loseUntil(f, r.Instance, r.ASN)
	f.next++
	f.Released++
	f.Delivered++
	f.weigh(r.Instance, true)
	values, whole := payload.Decode(f.Fields, r.Data)
	quality, released := telemetry.QualityGood, f.timing.Release(r.Instance)
	if len(r.Data) == 0 || !whole {
		quality = telemetry.QualityStale
	}
	t.Publish(telemetry.Sample{
		ASN: r.ASN, Flow: f.Name, Instance: uint64(r.Instance), Payload: bytes.Clone(r.Data),
		Quality: quality, Values: values, Units: f.units, LatencyMS: t.Clock.Milliseconds(int(r.ASN + 1 - released)),
	})
	return f, released
}

// Expire gives up the instances of which word is overdue, all results up to a slot having been handled.
func (t *Table) Expire(settled slotclock.ASN) {
	for _, f := range t.all {
		if f.Planned == nil {
			continue
		}
		wait := slotclock.ASN(f.Planned.Response) + mesh.Settle
		if b := f.Planned.Backup; b != nil {
			wait = max(wait, slotclock.ASN(b.Response)+mesh.Settle)
		}
		if !f.inbound {
			wait += slotclock.ASN(f.timing.Period) + t.Clock.PacedAt(f.to, receiptTime)
		}
		if settled >= wait {
			t.loseUntil(f, f.timing.InstanceAt(settled-wait)+1, settled)
		}
	}
}

// loseUntil counts instances as released. Those of an inbound flow are lost for good.
func (t *Table) loseUntil(f *Flow, end policy.Instance, now slotclock.ASN) {
	for ; f.next < end; f.next++ {
		if f.Released++; f.inbound {
			f.weigh(f.next, false)
			t.Publish(telemetry.Sample{
				ASN: now, Flow: f.Name, Instance: uint64(f.next), Lost: true, Quality: telemetry.QualityLost, Units: f.units,
			})
		}
	}
}

// TakeReceipt counts what a field node says of a flow that ends at it. A
// receipt holds totals since its first instance, so one that is lost costs nothing.
func (t *Table) TakeReceipt(id frame.FlowID, r record.Receipt) {
	f, now := t.byID[id], t.Clock.Now
	if f == nil || f.Planned == nil || f.inbound || r.First < 0 || r.Last > f.timing.InstanceAt(now)+1 || r.Delivered < 0 || r.Delivered > int64(r.Last-r.First+1) {
		return
	}
	counted := f.receipt
	if r.First > counted.Last {
		counted = upTo(r, max(f.first, r.First)-1)
	}
	if r.First == counted.First && r.Last >= counted.Last && r.Delivered >= counted.Delivered {
		t.loseUntil(f, r.Last+1, now)
		f.Delivered = min(f.Delivered+uint64(r.Delivered-counted.Delivered), f.Released)
		f.weighReceipt(counted, r)
		f.receipt, f.receiptAt = r, now
	}
}

// upTo returns what a receipt would have said at an earlier instance, as far as it
// tells. After a restart of the agent, that is the part that another process has counted.
func upTo(r record.Receipt, last policy.Instance) record.Receipt {
	if last < r.First {
		return record.Receipt{First: r.First, Last: r.First - 1}
	}
	earlier := record.Receipt{First: r.First, Last: min(last, r.Last), Delivered: r.Delivered}
	for k := r.Last; k > last; k-- {
		if arrived, known := r.Arrived(k); !known {
			break
		} else if arrived {
			earlier.Delivered--
		}
	}
	return earlier
}

// Arrived reports whether an instance reached the field node at the flow's end, and whether that node has said.
func (f *Flow) Arrived(k policy.Instance) (arrived, known bool) { return f.receipt.Arrived(k) }

// Release returns the slot in which an instance is released, as the flow was last planned.
func (f *Flow) Release(k policy.Instance) slotclock.ASN { return f.timing.Release(k) }
