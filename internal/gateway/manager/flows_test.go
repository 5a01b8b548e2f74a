package manager

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const down, up frame.FlowID = 0, 2

// running returns a rig that has just switched to a policy with its flows.
func running(t testing.TB) *rig {
	t.Helper()
	r, held := newRig(t), frame.Version(1)
	for r.Mesh().Phase == telemetry.Forming {
		if r.confirm(held); r.now > 6000 {
			t.Fatalf("the mesh does not form: %+v", r.Mesh())
		}
		for _, o := range r.advance(r.now + 25).Orders {
			if o.Kind == mesh.Flood && o.Transfer != nil {
				held = frame.Version(r.Mesh().PolicyVersion + 1)
			} else if o.Kind == mesh.Switch {
				r.now = o.At
				r.Handle(&mesh.Result{Kind: mesh.Switched, ASN: o.At})
			}
		}
	}
	r.advance(r.now)
	return r
}

// next is the first instance that is released from now on.
func (r *rig) next() policy.Instance { return policy.Instance((r.now + 99) / 100) }

func TestPacketsAndReceiptsReachTheirFlows(t *testing.T) {
	r := running(t)
	first := r.next()
	r.now = slotclock.ASN(first+1)*100 + 50
	r.Handle(&mesh.Result{Kind: mesh.Delivered, ASN: r.now, Flow: up, Instance: first + 1, Data: []byte{1}})
	r.report(record.New(record.KindReceipt, leaf, uint16(down), record.Receipt{First: first, Last: first + 1, Delivered: 1, Recent: 0b10}))
	samples := r.advance(r.now).Samples
	if len(samples) != 2 || samples[0].Quality != telemetry.QualityLost || samples[1].Quality != telemetry.QualityGood {
		t.Errorf("the samples are %+v", samples)
	}
	for _, f := range r.Flows() {
		if f.State != telemetry.FlowRunning || !f.Guaranteed || f.Released != 2 || f.Delivered != 1 {
			t.Errorf("%+v", f)
		}
	}
	if arrived, known := r.Arrived("down", first); !arrived || !known {
		t.Errorf("the first instance: arrived %v, known %v", arrived, known)
	}
}

func TestAFaultWithdrawsTheGuaranteesThatItBreaks(t *testing.T) {
	for _, c := range []struct {
		name      string
		fault     func(*rig)
		after     slotclock.ASN
		withdrawn []string
	}{
		{"none", func(*rig) {}, 25, nil},
		{"the relay leaves", func(r *rig) {
			r.report(record.New(record.KindLeave, relay, 0, record.Status{At: record.Stamp(r.now)}))
		}, 25, []string{"down", "up"}},
		{"the gateway loses its radio", func(r *rig) { r.Outage(r.now + 25) }, 25, []string{"down", "up"}},
		{"no packet comes, for no known cause", func(*rig) {}, 600, []string{"up"}},
	} {
		r := running(t)
		c.fault(r)
		var withdrawn []string
		for _, e := range r.advance(r.now + c.after).Events {
			if e.Type == telemetry.GuaranteeWithdrawn && e.Detail != "" {
				withdrawn = append(withdrawn, e.Flow)
			}
		}
		if !slices.Equal(withdrawn, c.withdrawn) || r.Mesh().FlowsGuaranteed != 2-len(withdrawn) {
			t.Errorf("%s: %v were withdrawn, and the flows are %+v", c.name, withdrawn, r.Flows())
		}
	}
}
