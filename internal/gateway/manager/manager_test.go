package manager

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const relay, leaf frame.Addr = 1, 2

// rig is a manager, with the gateway's config and the slot that it has reached.
type rig struct {
	*Manager
	gateway mesh.GatewayConfig
	now     slotclock.ASN
}

// newRig returns a rig in slot 10, whose two nodes have joined with challenge 1 and hold its first policy.
func newRig(t testing.TB) *rig {
	t.Helper()
	m, gateway, err := New(Config{Start: 1, Declared: Declared{
		JoinKeys: map[string]frame.Key{"relay": {1}, "leaf": {2}},
		Network: synth.Network{
			Gateway: "gw",
			Links:   []synth.Link{{A: "gw", B: "relay"}, {A: "relay", B: "leaf"}},
			Flows:   []synth.Flow{{Name: "down", From: "gw", To: "leaf", Period: 100}, {Name: "up", From: "leaf", To: "gw", Period: 100}},
		},
	}})
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{Manager: m, gateway: gateway, now: 10}
	r.report(r.join("relay", frame.Key{1}, 1, 2), r.join("leaf", frame.Key{2}, 1, 2))
	r.confirm(1)
	r.advance(10)
	return r
}

func (r *rig) report(records ...record.Record) {
	for _, one := range records {
		r.Handle(&mesh.Result{Kind: mesh.Reported, ASN: r.now, Record: one})
	}
}

func (r *rig) advance(to slotclock.ASN) Output {
	r.now = to
	return r.Advance(to)
}

// confirm has both nodes say that they hold a policy.
func (r *rig) confirm(v frame.Version) {
	for _, origin := range []frame.Addr{relay, leaf} {
		r.report(record.New(record.KindAck, origin, 0, record.Status{At: record.Stamp(r.now), Active: v, Whole: v}))
	}
}

// logOf spells a loss as x and a success as a dot.
func logOf(first uint16, at record.Stamp, outcomes string) record.Record {
	log := record.LinkLog{First: first, At: at}
	for _, o := range outcomes {
		log.Outcomes = append(log.Outcomes, byte(burst.NewOutcome(11, o == 'x')))
	}
	return record.New(record.KindLinkLog, relay, uint16(leaf), log)
}

func TestLogsCountOnceAndInOrder(t *testing.T) {
	rejoin := newRig(t).join("relay", frame.Key{1}, 7, 1995)
	for _, c := range []struct {
		name     string
		records  []record.Record
		attempts int
		bursts   []int
	}{
		{"overtaken", []record.Record{logOf(3, 1999, "x."), logOf(0, 1990, ".xx")}, 5, []int{0, 0, 1}},
		{"one lost", []record.Record{logOf(0, 1990, "x."), logOf(9, 1999, "x.")}, 4, []int{2}},
		{"restarted", []record.Record{logOf(0, 1990, "x.."), rejoin, logOf(0, 1999, "x.")}, 5, []int{2}},
	} {
		r := newRig(t)
		r.advance(2000)
		r.report(c.records...)
		r.advance(3000)
		if l := r.Links(); len(l) != 1 || l[0].Attempts != c.attempts || !slices.Equal(l[0].Bursts, c.bursts) {
			t.Errorf("%s: %+v", c.name, l)
		}
	}
}

func TestLossesFromBeforeANodeHadThePolicyAreNotItsLinks(t *testing.T) {
	for _, c := range []struct {
		held  frame.Version
		links int
	}{{0, 0}, {1, 1}} {
		r := newRig(t)
		r.advance(2000)
		for i, v := range []frame.Version{c.held, 1} {
			r.report(record.New(record.KindAck, leaf, 0, record.Status{At: record.Stamp(1000 + 1000*i), Active: v}))
		}
		r.advance(5000)
		r.report(logOf(0, 1900, strings.Repeat("x", record.MaxOutcomes)))
		if events := r.advance(5500).Events; len(events) > 0 || len(r.Links()) != c.links {
			t.Errorf("with policy %d, a log that was long on its way gave %+v and %+v", c.held, events, r.Links())
		}
	}
}

func TestAReloadThatFailsChangesNothing(t *testing.T) {
	for _, c := range []struct {
		name   string
		change func(*synth.Network)
		fails  func(error) bool
	}{
		{"a flow does not fit", func(n *synth.Network) { n.Flows[0].Deadline = 2 }, compile.Misfit},
		{"the name changes", func(n *synth.Network) { n.Name = "other" }, func(err error) bool { return strings.Contains(err.Error(), "restart") }},
	} {
		r := newRig(t)
		n := r.Network().WithDefaults()
		c.change(&n)
		if err := r.Reload(Declared{Network: n}); err == nil || !c.fails(err) {
			t.Errorf("%s: got %v", c.name, err)
		}
		if n := r.Network(); n.Flows[0].Deadline != 100 || n.Name == "other" || r.Mesh().NodesJoined != 2 {
			t.Errorf("%s: the network is %+v, and the mesh %+v", c.name, n, r.Mesh())
		}
	}
}

func TestThereIsNothingToReplanWhileForming(t *testing.T) {
	if err := newRig(t).Replan(); !errors.Is(err, ErrForming) {
		t.Errorf("got %v", err)
	}
}

func TestRecordsThatMakeNoSenseAreCounted(t *testing.T) {
	for _, c := range []struct {
		name   string
		record record.Record
	}{
		{"an unknown origin", record.New(record.KindAck, 9, 0, record.Status{})},
		{"an unknown neighbour", record.New(record.KindLinkLog, relay, 9, record.LinkLog{})},
		{"a node's link to itself", record.New(record.KindNeighbour, relay, uint16(relay), record.Neighbour{})},
		{"the body of another kind", record.New(record.KindJoin, relay, 0, record.Neighbour{})},
	} {
		r := newRig(t)
		if r.report(c.record); r.Counters().Garbage != 1 {
			t.Errorf("%s: %+v", c.name, r.Counters())
		}
	}
}

func TestAnAlarmIsRaisedOnceHoweverOftenItComes(t *testing.T) {
	r, alarm := newRig(t), record.New(record.KindAlarm, leaf, 1, record.Notice{At: 6, Data: []byte{9}})
	r.report(alarm, alarm)
	events := r.advance(11).Events
	if len(events) != 1 || events[0].Type != telemetry.Alarm || events[0].Node != "leaf" || events[0].LatencyMS != 50 {
		t.Errorf("the events are %+v", events)
	}
}

func FuzzRecords(f *testing.F) {
	for _, r := range []record.Record{
		logOf(3, 1, "x.x"), logOf(0, 1, strings.Repeat("x", record.MaxOutcomes)), newRig(f).join("relay", frame.Key{1}, 2, 5),
		record.New(record.KindAck, relay, 0, record.Status{Active: 1}),
		record.New(record.KindStatus, relay, 0, record.SizedStatus{Status: record.Status{At: 20, Active: 1}, Memory: 1}),
		record.New(record.KindLinkLog, relay, uint16(frame.Gateway), record.LinkLog{At: 20, Outcomes: slices.Repeat([]byte{byte(burst.NewOutcome(11, true))}, 30)}),
		record.New(record.KindReceipt, leaf, 0, record.Receipt{First: 1, Last: 2, Delivered: 1, Recent: 1}),
	} {
		f.Add(r.Append(nil))
	}
	f.Fuzz(func(t *testing.T, list []byte) {
		for _, m := range []*rig{newRig(t), running(t)} {
			for r, rest, err := record.Parse(list); err == nil; r, rest, err = record.Parse(rest) {
				m.report(r)
			}
			m.advance(m.now + 10_000)
			for _, l := range m.Links() {
				if l.Losses > l.Attempts {
					t.Errorf("%+v", l)
				}
			}
			if s := m.Mesh(); s.Delivered > s.Released || len(m.Nodes()) < 3 || m.Nodes()[0].State != telemetry.NodeGateway {
				t.Errorf("the mesh is %+v, and the nodes %+v", s, m.Nodes())
			}
		}
	})
}
