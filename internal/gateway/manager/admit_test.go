package manager

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// An accept's nonce is its ASN, so two under one session must never share one.
func TestAcceptsInOneSlotGetASNsOfTheirOwn(t *testing.T) {
	m := newManager(t)
	m.Advance(100)
	for at := range record.Stamp(3) {
		m.report(joinAt(m, "relay", frame.Key{1}, 1, 90+at))
	}
	// A changed join key has the next network key sent to the relay in that slot too.
	if err := m.Reload(Declared{Network: m.Network(), JoinKeys: map[string]frame.Key{"relay": {1}, "leaf": {3}}}); err != nil {
		t.Fatal(err)
	}
	m.rekey()
	session, seen := frame.Join{PAN: m.pan, Epoch: m.epoch, Challenge: 1}.Session(frame.Key{1}), map[uint32]bool{}
	for _, o := range m.Advance(100).Orders {
		if _, ok := frame.FindAccept(o.Accept[:], session, 100); o.Kind == mesh.Admit && ok {
			seen[binary.LittleEndian.Uint32(o.Accept[:])] = true
		}
	}
	if len(seen) != 4 {
		t.Errorf("four accepts were sealed for the ASNs %v", seen)
	}
}

func TestAReplayedRequestToJoinIsNotAnswered(t *testing.T) {
	m := newManager(t)
	m.Advance(100)
	old := joinAt(m, "relay", frame.Key{1}, 1, 50)
	m.report(old)
	m.report(joinAt(m, "relay", frame.Key{1}, 2, 60))
	m.Advance(101)
	m.report(old)
	for _, o := range m.Advance(102).Orders {
		if o.Kind == mesh.Admit {
			t.Error("an accept was sent for an earlier challenge")
		}
	}
}

func TestARemovedNodesRecordsAreIgnored(t *testing.T) {
	m := newManager(t)
	if err := m.Reload(Declared{Network: m.Network(), JoinKeys: map[string]frame.Key{"relay": {1}}}); err != nil {
		t.Fatal(err)
	}
	for _, origin := range []frame.Addr{relay, leaf} {
		m.report(record.New(record.KindAlarm, origin, 1, record.Notice{At: 1}))
	}
	var raised []string
	for _, e := range m.Advance(2).Events {
		if e.Type == telemetry.Alarm {
			raised = append(raised, e.Node)
		}
	}
	if !slices.Equal(raised, []string{"relay"}) {
		t.Errorf("alarms came from %v", raised)
	}
}
