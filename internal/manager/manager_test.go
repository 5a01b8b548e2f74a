package manager

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

const relay, leaf frame.Addr = 1, 2

func newManager(t testing.TB) *Manager {
	t.Helper()
	m, _, err := New(synth.Network{
		Gateway: "gw",
		Links:   []synth.Link{{A: "gw", B: "relay"}, {A: "relay", B: "leaf"}},
		Flows:   []synth.Flow{{Name: "down", From: "gw", To: "leaf", Period: 100}},
	}, synth.Options{}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *Manager) hear(r record.Record) { m.Handle(&mesh.Result{Kind: mesh.Reported, Record: r}) }

// logOf spells a loss as x and a success as a dot.
func logOf(first uint16, outcomes string) record.Record {
	log := record.LinkLog{First: first}
	for _, o := range outcomes {
		log.Outcomes = append(log.Outcomes, byte(burst.NewOutcome(11, o == 'x')))
	}
	return record.New(record.KindLinkLog, relay, uint16(leaf), log)
}

func joinOf(name string) record.Record {
	return record.New(record.KindJoin, frame.Gateway, 0, record.Join{Node: mesh.Identity(name, 0)})
}

func TestLogsCountOnceAndInOrder(t *testing.T) {
	for name, c := range map[string]struct {
		records  []record.Record
		attempts int
		bursts   []int
	}{
		"overtaken":  {[]record.Record{logOf(3, "x."), logOf(0, ".xx")}, 5, []int{0, 0, 1}},
		"repeated":   {[]record.Record{logOf(0, ".x"), logOf(0, ".x"), logOf(2, ".")}, 3, []int{1}},
		"one lost":   {[]record.Record{logOf(0, "x."), logOf(9, "x.")}, 4, []int{2}},
		"restarted":  {[]record.Record{logOf(0, "x.."), joinOf("relay"), logOf(0, "x.")}, 5, []int{2}},
		"stale join": {[]record.Record{logOf(0, "x.."), joinOf("relay"), logOf(3, "x.")}, 5, []int{2}},
	} {
		m := newManager(t)
		for _, r := range c.records {
			m.hear(r)
		}
		m.Advance(1000)
		if l := m.Links()[0]; l.Attempts != c.attempts || !slices.Equal(l.Bursts, c.bursts) {
			t.Errorf("%s: %+v", name, l)
		}
	}
}

func TestReceiptsSurviveLossReorderingAndRestart(t *testing.T) {
	m := newManager(t)
	m.flows.follow(nil, &synth.Policy{Flows: []synth.PlannedFlow{{Name: "down"}}}, 500)
	m.now = 6000
	for _, r := range []record.Receipt{
		{First: 5, Last: 24, Delivered: 18}, {First: 5, Last: 14, Delivered: 9}, {First: 5, Last: 24, Delivered: 18},
		{First: 40, Last: 49, Delivered: 10}, {First: 5, Last: 34, Delivered: 28}, {First: 40, Last: 59, Delivered: 99},
	} {
		m.hear(record.New(record.KindReceipt, leaf, 0, r))
	}
	if f := m.Flows()[0]; f.Released != 45 || f.Delivered != 28 {
		t.Errorf("%d of %d delivered", f.Delivered, f.Released)
	}
	m.Advance(20_000)
	if f := m.Flows()[0]; f.Released != 164 || f.Delivered != 28 {
		t.Errorf("%d of %d delivered, with the receiver silent", f.Delivered, f.Released)
	}
}

func TestOnlyDeclaredNodesAreAdmitted(t *testing.T) {
	m := newManager(t)
	for _, name := range []string{"stranger", "gw", "leaf"} {
		m.hear(joinOf(name))
	}
	orders := m.Advance(2).Orders
	if want := (frame.Accept{Node: mesh.Identity("leaf", 0), Addr: leaf}); len(orders) != 1 || orders[0].Accept != want {
		t.Errorf("orders: %+v", orders)
	}
}

func TestAnUnsoundPolicyIsNeverFlooded(t *testing.T) {
	m := newManager(t)
	d, err := m.dir.Running(m.network, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	d.Plan.Entries = d.Plan.Entries[1:]
	if err := m.startRollout(d, telemetry.Running); err == nil || len(m.Advance(2).Orders) > 0 {
		t.Errorf("a policy short of an entry gave %v", err)
	}
}

func FuzzRecords(f *testing.F) {
	for _, r := range []record.Record{logOf(3, "x.x"), joinOf("relay"), record.New(record.KindAck, relay, 0, record.Status{Active: 1})} {
		f.Add(r.Append(nil))
	}
	f.Fuzz(func(t *testing.T, list []byte) {
		m := newManager(t)
		for r, rest, err := record.Parse(list); err == nil; r, rest, err = record.Parse(rest) {
			m.hear(r)
		}
		m.Advance(10_000)
		for _, l := range m.Links() {
			if l.Losses > l.Attempts {
				t.Errorf("%+v", l)
			}
		}
		if s := m.Mesh(); s.Delivered > s.Released || len(m.Nodes()) != 3 {
			t.Errorf("%+v", s)
		}
	})
}
