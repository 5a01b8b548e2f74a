package delivery_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/delivery"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// sendUntil sends packets that arrive with some chance, and returns how many it
// takes for the guarantee to be as wanted, or one more than the limit.
func (r *rig) sendUntil(guaranteed bool, chance float64, seed uint64, limit int) (packets int) {
	random := rand.New(rand.NewPCG(seed, 0))
	for ; packets <= limit && (r.flow.Reason == "") != guaranteed; packets++ {
		r.send(random.Float64() < chance)
	}
	return packets
}

// receiver is the field node at the end of a flow.
type receiver struct {
	record.Receipt
	random *rand.Rand
}

func newReceiver(seed uint64) *receiver {
	return &receiver{record.Receipt{First: 1}, rand.New(rand.NewPCG(seed, 0))}
}

// report has some instances arrive with a chance, and then sends a receipt.
func (n *receiver) report(r *rig, instances int, chance float64) {
	for range instances {
		if n.Extend(n.Last + 1); n.random.Float64() < chance {
			n.Delivered++
			n.Recent |= 1
		}
	}
	r.Clock.Now = slotclock.ASN(n.Last)*slotclock.ASN(r.flow.Period) + response
	r.TakeReceipt(0, n.Receipt)
	r.Expire(r.Clock.Now)
	r.judge()
}

func TestAFlowThatUnderDeliversLosesItsGuarantee(t *testing.T) {
	for _, c := range []struct {
		target, chance float64
		seeds          uint64
		within         int
	}{
		{0.99, 0.9, 500, 300},
		{0.999, 0.9, 200, 300},
		{0.99, 0.5, 100, 30},
		{0.99, 0.97, 30, 4000},
	} {
		f := up
		f.Reliability = c.target
		for seed := range c.seeds {
			r := carried(t, f)
			// A good past must earn it no credit.
			r.sendUntil(false, 1, 0, 100)
			if r.sendUntil(false, c.chance, seed, c.within) > c.within {
				t.Errorf("%+v, seed %d: it is still guaranteed", c, seed)
			}
			r.wantEvents(telemetry.GuaranteeWithdrawn)
		}
	}
}

func TestAFlowThatStopsLosesItsGuarantee(t *testing.T) {
	for _, target := range []float64{0.5, 0.9, 0.99, 0.99999} {
		for _, period := range []synth.Slots{10, 100, 190, 250, 6000} {
			f := up
			f.Reliability, f.Period = target, period
			r := carried(t, f)
			r.sendUntil(false, 1, 0, 50)
			within := max(6, int(r.Clock.Slots(15*time.Second))/int(period))
			if r.sendUntil(false, 0, 0, within) > within || !r.flow.Stopped() {
				t.Errorf("target %v, period %d: after %d losses the reason is %q", target, period, within, r.flow.Reason)
			}
			if r.send(true); r.flow.Stopped() {
				t.Errorf("target %v, period %d: it has stopped although a packet came", target, period)
			}
		}
	}
}

func TestAFlowThatMeetsItsTargetKeepsItsGuarantee(t *testing.T) {
	for _, c := range []struct {
		target, chance float64
		packets        int
	}{
		{0.99, 0.99, 100_000},
		{0.99, 0.995, 300_000},
		{0.999, 0.999, 100_000},
		{0.9, 0.92, 100_000},
	} {
		f := up
		f.Reliability = c.target
		r := carried(t, f)
		if n := r.sendUntil(false, c.chance, 1, c.packets); n <= c.packets {
			t.Errorf("%+v: after %d packets %s", c, n, r.flow.Reason)
		}
	}
}

func TestAFlowEarnsItsGuaranteeBackByDelivering(t *testing.T) {
	for _, target := range []float64{0.99, 0.99999} {
		f := up
		f.Reliability = target
		r := carried(t, f)
		r.sendUntil(false, 0, 0, 10)
		if r.sendUntil(true, 0.8, 1, 2000) <= 2000 {
			t.Errorf("target %v: it was restored at 80%%", target)
		}
		r.send(false)
		if n := r.sendUntil(true, 1, 0, 300); n < 100 || n > 300 {
			t.Errorf("target %v: it was restored after %d deliveries", target, n)
		}
		r.wantEvents(telemetry.GuaranteeWithdrawn, telemetry.GuaranteeRestored)
	}
}

func TestTheEndOfAFaultIsNoProof(t *testing.T) {
	hear := func(r *rig) {
		r.Clock.Now++
		r.route.Heard = r.Clock.Now
	}
	for _, c := range []struct {
		name     string
		after    func(*rig)
		restored bool
	}{
		{"time passes", func(r *rig) { r.Clock.Now += 50 }, false},
		{"its nodes were heard during the fault", func(r *rig) { r.route.Heard = r.Clock.Now }, false},
		{"its nodes are heard", hear, true},
		{"its nodes are heard, but a packet is lost", func(r *rig) { r.send(false); hear(r) }, false},
		{"a packet arrives", func(r *rig) { r.send(true) }, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := carried(t, up)
			r.send(true)
			r.route = delivery.Route{Fault: "the relay is lost"}
			r.judge()
			// These losses are explained, and do not count against the flow later.
			if r.sendUntil(true, 0, 0, 20); r.flow.Reason != r.route.Fault {
				t.Errorf("the reason is %q", r.flow.Reason)
			}
			r.route.Fault = ""
			c.after(r)
			if r.judge(); c.restored {
				r.wantEvents(telemetry.GuaranteeWithdrawn, telemetry.GuaranteeRestored)
			} else {
				r.wantEvents(telemetry.GuaranteeWithdrawn)
			}
		})
	}
}

func TestAPolicyGuaranteesOnlyWhatItPlanned(t *testing.T) {
	for _, c := range []struct {
		name   string
		change func(*synth.Flow)
		holds  bool
	}{
		{"period", func(f *synth.Flow) { f.Period = 200 }, false},
		{"phase", func(f *synth.Flow) { f.Phase = 1 }, false},
		{"ends", func(f *synth.Flow) { f.From, f.To = f.To, f.From }, false},
		{"a deadline within the response", func(f *synth.Flow) { f.Deadline = response - 1 }, false},
		{"a deadline at the response", func(f *synth.Flow) { f.Deadline = response }, true},
		{"a higher target", func(f *synth.Flow) { f.Reliability = 0.999 }, false},
		{"a lower target", func(f *synth.Flow) { f.Reliability = 0.9 }, true},
	} {
		r, f := carried(t, up), up
		c.change(&f)
		r.declare(f)
		if r.judge(); (r.flow.Reason == "") != c.holds {
			t.Errorf("%s: the reason is %q", c.name, r.flow.Reason)
		}
	}
}

func TestAFlowThatWasNeverCarriedHasAReasonButNoEvent(t *testing.T) {
	r := declared(t, up)
	if r.follow(); r.flow.Reason == "" {
		t.Error("it is guaranteed")
	}
	r.follow(r.planned())
	r.wantEvents()
}

func TestReceiptsAreTestedLikePackets(t *testing.T) {
	// A receipt lists 32 instances, and has only a total for the others.
	for _, c := range []struct {
		period     synth.Slots
		perReceipt int
		chance     float64
		packets    int
		holds      bool
	}{
		{100, 10, 0.9, 300, false},
		{10, 100, 0.9, 300, false},
		{100, 10, 0, 10, false},
		{100, 10, 0.995, 2000, true},
		{10, 100, 0.995, 2000, true},
	} {
		f := down
		f.Period = c.period
		for seed := range uint64(50) {
			r, leaf := carried(t, f), newReceiver(seed)
			for range c.packets / c.perReceipt {
				leaf.report(r, c.perReceipt, c.chance)
			}
			if (len(r.events) == 0) != c.holds {
				t.Errorf("%+v, seed %d: the events are %v", c, seed, r.events)
			}
			r.wantCounts(uint64(leaf.Delivered), uint64(c.packets))
		}
	}
}

func TestAReceiverThatSaysNothingIsNoEvidenceOfDelivery(t *testing.T) {
	r, leaf := carried(t, down), newReceiver(1)
	leaf.report(r, 10, 1)
	r.Clock.Now += r.Clock.Slots(time.Minute)
	r.judge()
	r.wantEvents()
	r.Clock.Now++
	if r.judge(); !strings.Contains(r.flow.Reason, "leaf has not said") {
		t.Errorf("the reason is %q", r.flow.Reason)
	}
	leaf.report(r, 70, 1)
	r.wantEvents(telemetry.GuaranteeWithdrawn, telemetry.GuaranteeRestored)
}
