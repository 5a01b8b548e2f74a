package delivery_test

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/delivery"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// response is the slots that every planned flow takes.
const response = 4

var (
	up   = synth.Flow{Name: "f", From: "leaf", To: "gw", Period: 100, Reliability: 0.99}
	down = synth.Flow{Name: "f", From: "gw", To: "leaf", Period: 100, Reliability: 0.99}
)

// rig is a table with one flow, whose ID is 0.
type rig struct {
	delivery.Table
	t       *testing.T
	flow    *delivery.Flow
	route   delivery.Route
	events  []telemetry.EventType
	samples []telemetry.Sample
	// last is the latest instance that was sent.
	last policy.Instance
}

// declared returns a rig whose flow no policy has carried.
func declared(t *testing.T, f synth.Flow) *rig {
	t.Helper()
	r := &rig{t: t}
	r.Clock = &meshtime.Clock{Now: 1, Slot: 10 * time.Millisecond, Round: 100, Pace: 1}
	r.Publish = func(s telemetry.Sample) { r.samples = append(r.samples, s) }
	r.Announce = func(e telemetry.Event) {
		if r.events = append(r.events, e.Type); e.Flow != f.Name || e.Type == telemetry.GuaranteeWithdrawn && e.Detail == "" {
			t.Errorf("an event lacks its flow or its reason: %+v", e)
		}
	}
	r.declare(f)
	return r
}

// carried returns a rig whose flow is guaranteed, and has released nothing yet.
func carried(t *testing.T, f synth.Flow) *rig {
	t.Helper()
	r := declared(t, f)
	if r.follow(r.planned()); r.flow.Reason != "" {
		t.Fatalf("a flow that is carried is not guaranteed: %s", r.flow.Reason)
	}
	return r
}

func (r *rig) declare(f synth.Flow) {
	r.t.Helper()
	n := synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "leaf"}}, Flows: []synth.Flow{f}}.WithDefaults()
	dir, err := compile.NewDirectory(n)
	if err != nil {
		r.t.Fatal(err)
	}
	r.Declare(n, dir)
	r.flow = r.Flow(dir.FlowID(f.Name))
}

func (r *rig) planned() synth.PlannedFlow {
	f := r.flow
	return synth.PlannedFlow{Name: f.Name, Path: []string{f.From, f.To}, Period: f.Period, Phase: f.Phase, Bound: f.Reliability, Response: response}
}

func (r *rig) follow(flows ...synth.PlannedFlow) {
	r.Follow(&synth.Policy{Flows: flows}, r.Clock.Now, nil, "it has no route")
	r.judge()
}

func (r *rig) judge() { r.Judge(func(*delivery.Flow) delivery.Route { return r.route }) }

// send has the next instance reach the gateway or be lost, and waits until that is known.
func (r *rig) send(arrives bool) {
	r.last++
	r.Clock.Now = slotclock.ASN(r.last)*slotclock.ASN(r.flow.Period) + response
	if arrives {
		r.Deliver(&mesh.Result{Instance: r.last, ASN: r.Clock.Now - 1, Data: []byte{1}})
	}
	r.Clock.Now += mesh.Settle
	r.Expire(r.Clock.Now)
	r.judge()
	r.samples = r.samples[:0]
}

func (r *rig) wantEvents(want ...telemetry.EventType) {
	r.t.Helper()
	if !slices.Equal(r.events, want) {
		r.t.Errorf("the events are %v, want %v", r.events, want)
	}
}

func (r *rig) wantCounts(delivered, released uint64) {
	r.t.Helper()
	if r.flow.Delivered != delivered || r.flow.Released != released {
		r.t.Errorf("%d of %d delivered, want %d of %d", r.flow.Delivered, r.flow.Released, delivered, released)
	}
}

func TestQualityOfSamples(t *testing.T) {
	level := []synth.Field{{Name: "level", Type: synth.Uint16, Offset: new(0), Scale: 1}}
	for _, c := range []struct {
		fields []synth.Field
		data   []byte
		want   telemetry.Quality
		values int
	}{
		{nil, []byte{1}, telemetry.QualityGood, 0},
		{nil, nil, telemetry.QualityStale, 0},
		{level, []byte{1, 2}, telemetry.QualityGood, 1},
		{level, []byte{1}, telemetry.QualityStale, 0},
		{level, nil, telemetry.QualityStale, 0},
	} {
		f := up
		f.Fields = c.fields
		r := carried(t, f)
		r.Deliver(&mesh.Result{Instance: 2, ASN: 202, Data: c.data})
		got := r.samples
		if len(got) != 2 || got[0].Quality != telemetry.QualityLost || got[1].Quality != c.want || len(got[1].Values) != c.values {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
}

func TestEachInstanceIsPublishedOnceAndInOrder(t *testing.T) {
	r, data := carried(t, up), []byte{7}
	for _, c := range []struct {
		instance policy.Instance
		counts   bool
	}{{0, false}, {1, true}, {1, false}, {3, true}, {2, false}} {
		at := 100 * slotclock.ASN(c.instance)
		if f, released := r.Deliver(&mesh.Result{Instance: c.instance, ASN: at + 2, Data: data}); (f != nil) != c.counts || c.counts && released != at {
			t.Errorf("instance %d gave %v, released in slot %d", c.instance, f, released)
		}
	}
	if f, _ := r.Deliver(&mesh.Result{Flow: 2, Instance: 4}); f != nil {
		t.Error("a packet of an unknown flow counted")
	}
	data[0] = 0
	r.Expire(400 + response + mesh.Settle - 1)
	r.wantCounts(2, 3)
	r.Expire(400 + response + mesh.Settle)
	r.wantCounts(2, 4)
	if len(r.samples) != 4 {
		t.Fatalf("the samples are %+v", r.samples)
	}
	for i, s := range r.samples {
		if s.Instance != uint64(i+1) || s.Lost != (i%2 == 1) || !s.Lost && (s.LatencyMS != 30 || s.Payload[0] != 7) {
			t.Errorf("sample %d is %+v", i, s)
		}
	}
}

func TestReceiptsSurviveLossReorderingAndRestart(t *testing.T) {
	r := declared(t, down)
	r.Clock.Now = 500
	r.follow(r.planned())
	r.Clock.Now = 6000
	for _, receipt := range []record.Receipt{
		{First: 5, Last: 24, Delivered: 18}, {First: 5, Last: 14, Delivered: 9}, {First: 5, Last: 24, Delivered: 18},
		{First: 40, Last: 49, Delivered: 10}, {First: 5, Last: 34, Delivered: 28}, {First: 40, Last: 59, Delivered: 99},
	} {
		r.TakeReceipt(0, receipt)
	}
	r.wantCounts(28, 45)
	r.Expire(20_000)
	r.wantCounts(28, 164)
	if len(r.samples) > 0 {
		t.Errorf("a flow that ends at a field node gave the samples %+v", r.samples)
	}
}

func TestReceiptsThatCannotBeTrueAreIgnored(t *testing.T) {
	for _, c := range []struct {
		name    string
		flow    synth.Flow
		receipt record.Receipt
	}{
		{"of a flow that ends at the gateway", up, record.Receipt{First: 1, Last: 5, Delivered: 5}},
		{"of the future", down, record.Receipt{First: 1, Last: 12, Delivered: 5}},
		{"of before the start", down, record.Receipt{First: -1, Last: 5, Delivered: 5}},
		{"of more than was released", down, record.Receipt{First: 1, Last: 5, Delivered: 6}},
		{"of less than nothing", down, record.Receipt{First: 1, Last: 5, Delivered: -1}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := carried(t, c.flow)
			r.Clock.Now = 1000
			r.TakeReceipt(0, c.receipt)
			r.wantCounts(0, 0)
		})
	}
}

func TestArrivedAnswersFromTheLastReceipt(t *testing.T) {
	r := carried(t, down)
	r.Clock.Now = 5000
	r.TakeReceipt(0, record.Receipt{First: 1, Last: 40, Delivered: 39, Recent: ^uint32(0b10)})
	for _, c := range []struct {
		instance       policy.Instance
		arrived, known bool
	}{{8, false, false}, {9, true, true}, {39, false, true}, {40, true, true}, {41, false, false}} {
		if arrived, known := r.flow.Arrived(c.instance); arrived != c.arrived || known != c.known {
			t.Errorf("%+v gave %v, %v", c, arrived, known)
		}
	}
}

func TestSuspensionIsAnnouncedOnce(t *testing.T) {
	r := declared(t, up)
	for i, c := range []struct {
		carried            bool
		skipped, suspended string
		events             []telemetry.EventType
	}{
		// A flow that has never run is only waiting.
		{},
		{carried: true},
		{skipped: "it does not fit", suspended: "it does not fit", events: []telemetry.EventType{telemetry.FlowSuspension}},
		{suspended: "it has no route"},
		{carried: true, events: []telemetry.EventType{telemetry.FlowRestoration}},
	} {
		plan := &synth.Policy{}
		if r.events = nil; c.carried {
			plan.Flows = append(plan.Flows, r.planned())
		}
		r.Follow(plan, 1, map[string]string{"f": c.skipped}, "it has no route")
		if r.wantEvents(c.events...); r.flow.Suspended != c.suspended || r.Running() != len(plan.Flows) {
			t.Errorf("policy %d: %d running, and suspended because %q", i, r.Running(), r.flow.Suspended)
		}
	}
}

func TestNothingIsReleasedWhileAFlowIsSuspended(t *testing.T) {
	r := carried(t, up)
	r.send(true)
	// Instance 2 is under way at the switch.
	r.Clock.Now = 201
	r.follow()
	r.Clock.Now = 5001
	r.Expire(r.Clock.Now)
	r.wantCounts(1, 2)
	r.follow(r.planned())
	r.last = 50
	r.send(true)
	r.wantCounts(2, 3)
}

func TestAFlowThatIsDeclaredAgainKeepsItsRecord(t *testing.T) {
	r, slower := carried(t, up), up
	r.send(true)
	slower.Period = 200
	r.declare(slower)
	// It runs on the old period until a policy has the new one.
	r.Expire(350)
	r.wantCounts(1, 3)
}
