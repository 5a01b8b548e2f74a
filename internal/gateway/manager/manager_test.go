package manager

import (
	"errors"
	"fmt"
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

// newManager returns a manager whose two nodes have joined and hold its policy.
func newManager(t testing.TB) *Manager {
	t.Helper()
	m, _, err := New(Config{Start: 1, Declared: Declared{
		JoinKeys: map[string]frame.Key{"relay": {1}, "leaf": {2}},
		Network: synth.Network{
			Gateway: "gw",
			Links:   []synth.Link{{A: "gw", B: "relay"}, {A: "relay", B: "leaf"}},
			Flows:   []synth.Flow{{Name: "down", From: "gw", To: "leaf", Period: 100}},
		},
	}})
	if err != nil {
		t.Fatal(err)
	}
	for _, n := range m.roster.nodes[1:] {
		n.admitted, n.joined, n.status.Active = true, true, 1
	}
	return m
}

func (m *Manager) report(r record.Record) { m.Handle(&mesh.Result{Kind: mesh.Reported, Record: r}) }

// logOf spells a loss as x and a success as a dot.
func logOf(first uint16, outcomes string) record.Record {
	log := record.LinkLog{First: first}
	for _, o := range outcomes {
		log.Outcomes = append(log.Outcomes, byte(burst.NewOutcome(11, o == 'x')))
	}
	return record.New(record.KindLinkLog, relay, uint16(leaf), log)
}

func joinOf(m *Manager, name string, key frame.Key, challenge uint64) record.Record {
	return joinAt(m, name, key, challenge, 1)
}

func joinAt(m *Manager, name string, key frame.Key, challenge uint64, at record.Stamp) record.Record {
	j := frame.Join{PAN: m.pan, Epoch: m.epoch, Node: mesh.Identity(name, 0), Challenge: challenge}
	mic := frame.MICOf(j.Seal(nil, j.Session(key), slotclock.ASN(at)))
	return record.New(record.KindJoin, frame.Gateway, 0, record.Join{At: at, Node: j.Node, Challenge: challenge, MIC: mic})
}

func TestLogsCountOnceAndInOrder(t *testing.T) {
	rejoin := joinOf(newManager(t), "relay", frame.Key{1}, 7)
	for name, c := range map[string]struct {
		records  []record.Record
		attempts int
		bursts   []int
	}{
		"overtaken":  {[]record.Record{logOf(3, "x."), logOf(0, ".xx")}, 5, []int{0, 0, 1}},
		"repeated":   {[]record.Record{logOf(0, ".x"), logOf(0, ".x"), logOf(2, ".")}, 3, []int{1}},
		"one lost":   {[]record.Record{logOf(0, "x."), logOf(9, "x.")}, 4, []int{2}},
		"restarted":  {[]record.Record{logOf(0, "x.."), rejoin, logOf(0, "x.")}, 5, []int{2}},
		"stale join": {[]record.Record{logOf(0, "x.."), rejoin, logOf(3, "x.")}, 5, []int{2}},
	} {
		m := newManager(t)
		for _, r := range c.records {
			m.report(r)
		}
		m.Advance(1000)
		if l := m.Links()[0]; l.Attempts != c.attempts || !slices.Equal(l.Bursts, c.bursts) {
			t.Errorf("%s: %+v", name, l)
		}
	}
}

func TestReceiptsSurviveLossReorderingAndRestart(t *testing.T) {
	m := newManager(t)
	m.flows.follow(nil, &synth.Policy{Flows: []synth.PlannedFlow{{Name: "down", Period: 100, Path: []string{"gw", "leaf"}}}}, 500)
	m.now = 6000
	for _, r := range []record.Receipt{
		{First: 5, Last: 24, Delivered: 18}, {First: 5, Last: 14, Delivered: 9}, {First: 5, Last: 24, Delivered: 18},
		{First: 40, Last: 49, Delivered: 10}, {First: 5, Last: 34, Delivered: 28}, {First: 40, Last: 59, Delivered: 99},
	} {
		m.report(record.New(record.KindReceipt, leaf, 0, r))
	}
	if f := m.Flows()[0]; f.Released != 45 || f.Delivered != 28 {
		t.Errorf("%d of %d delivered", f.Delivered, f.Released)
	}
	m.flows.expire(nil, 20_000, 3000)
	if f := m.Flows()[0]; f.Released != 164 || f.Delivered != 28 {
		t.Errorf("%d of %d delivered, with the receiver silent", f.Delivered, f.Released)
	}
}

func TestOnlyDeclaredNodesAreAdmitted(t *testing.T) {
	m := newManager(t)
	for _, r := range []record.Record{
		joinOf(m, "stranger", frame.Key{2}, 1), joinOf(m, "gw", frame.Key{}, 2), joinOf(m, "relay", frame.Key{2}, 3),
		joinOf(m, "leaf", frame.Key{2}, 4), joinOf(m, "leaf", frame.Key{2}, 4),
	} {
		m.report(r)
	}
	orders := m.Advance(2).Orders
	if len(orders) != 1 || m.Counters().Rejected != 1 || len(m.Nodes()) != 5 {
		t.Fatalf("orders %+v, %+v and nodes %+v", orders, m.Counters(), m.Nodes())
	}
	session := frame.Join{PAN: m.pan, Epoch: m.epoch, Challenge: 4}.Session(frame.Key{2})
	if a, ok := frame.FindAccept(orders[0].Accept[:], session, 2); !ok || a.Addr != leaf || a.Key != m.keys.current.Key {
		t.Errorf("the accept is %+v", a)
	}
}

func TestStrangersAreBounded(t *testing.T) {
	m := newManager(t)
	for i := range 1000 {
		m.report(joinOf(m, fmt.Sprint(i), frame.Key{}, 1))
	}
	if events := m.Advance(2).Events; len(events) != 1 || len(m.Nodes()) != 3+maxStrangers {
		t.Errorf("%d events and %d nodes", len(events), len(m.Nodes()))
	}
}

func TestLossesFromBeforeANodeHadThePolicyAreNotItsLinks(t *testing.T) {
	m := newManager(t)
	m.node("leaf").status.Active, m.now = 0, 500
	m.report(record.New(record.KindAck, leaf, 0, record.Status{At: 500, Active: 1}))
	m.now = 5000
	m.report(logOf(0, strings.Repeat("x", record.MaxOutcomes)))
	if events := m.Advance(5500).Events; len(events) > 0 || len(m.Links()) > 0 {
		t.Errorf("a log that was long on its way gave %+v", events)
	}
}

func TestAReloadThatFailsChangesNothing(t *testing.T) {
	m := newManager(t)
	n := m.Network().WithDefaults()
	n.Flows[0].Deadline, n.Links = 2, n.Links[:2]
	if err := m.Reload(Declared{Network: n}); !compile.Misfit(err) || m.Network().Flows[0].Deadline != 100 || !m.node("leaf").joined {
		t.Errorf("got %v", err)
	}
	n.Flows[0].Deadline, n.Name = 100, "other"
	if err := m.Reload(Declared{Network: n}); err == nil || !strings.Contains(err.Error(), "restart") {
		t.Errorf("got %v", err)
	}
}

func TestAnUnsoundPolicyIsNeverFlooded(t *testing.T) {
	m := newManager(t)
	d, err := m.dir.Running(m.network, synth.Options{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	d.Plan.Entries = d.Plan.Entries[1:]
	if _, err := m.verifyNext(d, telemetry.Running); !errors.As(err, new(*synth.Unsound)) {
		t.Errorf("a policy short of an entry gave %v", err)
	}
}

func FuzzRecords(f *testing.F) {
	for _, r := range []record.Record{logOf(3, "x.x"), joinOf(newManager(f), "relay", frame.Key{1}, 1), record.New(record.KindAck, relay, 0, record.Status{Active: 1})} {
		f.Add(r.Append(nil))
	}
	f.Fuzz(func(t *testing.T, list []byte) {
		m := newManager(t)
		for r, rest, err := record.Parse(list); err == nil; r, rest, err = record.Parse(rest) {
			m.report(r)
		}
		m.Advance(10_000)
		for _, l := range m.Links() {
			if l.Losses > l.Attempts {
				t.Errorf("%+v", l)
			}
		}
		if s := m.Mesh(); s.Delivered > s.Released || len(m.Nodes()) < 3 {
			t.Errorf("%+v", s)
		}
	})
}

func TestAReplacementDeviceWaitsForTheNewKey(t *testing.T) {
	m := newManager(t)
	m.report(joinOf(m, "relay", frame.Key{1}, 1))
	if err := m.Reload(Declared{Network: m.Network(), JoinKeys: map[string]frame.Key{"relay": {1}, "leaf": {3}}}); err != nil {
		t.Fatal(err)
	}
	if m.report(joinOf(m, "leaf", frame.Key{3}, 2)); m.node("leaf").admitted {
		t.Error("it was admitted while the old device had the key")
	}
	m.node("relay").status.KeyIndex = m.keys.next.index
	m.Advance(100)
	if m.report(joinOf(m, "leaf", frame.Key{3}, 2)); !m.node("leaf").admitted || m.keys.current.index != 2 {
		t.Errorf("it was not admitted under key %d", m.keys.current.index)
	}
}
