package manager

import (
	"fmt"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

func (r *rig) request(name string, challenge uint64) frame.Join {
	return frame.Join{PAN: r.gateway.PAN, Epoch: r.gateway.Epoch, Node: mesh.Identity(name, 0), Challenge: challenge}
}

// join is a request to join as the gateway heard it.
func (r *rig) join(name string, key frame.Key, challenge uint64, at record.Stamp) record.Record {
	j := r.request(name, challenge)
	mic := frame.MICOf(j.Seal(nil, j.Session(key), frame.Broadcast, slotclock.ASN(at)))
	return record.New(record.KindJoin, frame.Gateway, 0, record.Join{At: at, Node: j.Node, Challenge: challenge, MIC: mic})
}

func TestOnlyDeclaredNodesAreAdmitted(t *testing.T) {
	r := newRig(t)
	r.report(
		r.join("stranger", frame.Key{2}, 1, 5), r.join("gw", frame.Key{}, 2, 5), r.join("relay", frame.Key{2}, 3, 5),
		r.join("leaf", frame.Key{2}, 4, 5), r.join("leaf", frame.Key{2}, 4, 5),
	)
	orders := slices.DeleteFunc(r.advance(11).Orders, func(o mesh.Order) bool { return o.Kind == mesh.Flood })
	if len(orders) != 1 || r.Counters().Rejected != 1 || len(r.Nodes()) != 5 {
		t.Fatalf("orders %+v, %+v and nodes %+v", orders, r.Counters(), r.Nodes())
	}
	session := r.request("leaf", 4).Session(frame.Key{2})
	if a, ok := frame.FindAccept(orders[0].Accept[:], session, 11); !ok || a.Addr != leaf || a.Key != r.gateway.Key {
		t.Errorf("the accept is %+v", a)
	}
}

func TestStrangersAreListedAfterTheNodes(t *testing.T) {
	r := newRig(t)
	for i := range 1000 {
		r.report(r.join(fmt.Sprint(i), frame.Key{}, 1, 5))
	}
	events, nodes := r.advance(11).Events, r.Nodes()
	if len(events) != 1 || len(nodes) != 3+64 || nodes[3].State != telemetry.NodeStranger || nodes[3].Detail != "heard by gw" {
		t.Errorf("%d events, and the nodes %+v", len(events), nodes)
	}
}

func TestARemovedNodesRecordsAreIgnored(t *testing.T) {
	r := newRig(t)
	if err := r.Reload(Declared{Network: r.Network(), JoinKeys: map[string]frame.Key{"relay": {1}}}); err != nil {
		t.Fatal(err)
	}
	for _, origin := range []frame.Addr{relay, leaf} {
		r.report(record.New(record.KindAlarm, origin, 1, record.Notice{At: 1}))
	}
	var raised []string
	for _, e := range r.advance(11).Events {
		if e.Type == telemetry.Alarm {
			raised = append(raised, e.Node)
		}
	}
	if !slices.Equal(raised, []string{"relay"}) {
		t.Errorf("alarms came from %v", raised)
	}
}

func TestAReloadThatRemovesANodeReplacesTheKey(t *testing.T) {
	r := newRig(t)
	if err := r.Reload(Declared{Network: r.Network(), JoinKeys: map[string]frame.Key{"relay": {1}, "leaf": {3}}}); err != nil {
		t.Fatal(err)
	}
	r.report(record.New(record.KindAck, relay, 0, record.Status{At: 10, Active: 1, KeyIndex: 2}))
	rekeyed := slices.ContainsFunc(r.advance(100).Orders, func(o mesh.Order) bool { return o.Kind == mesh.Rekey })
	if key, index := r.NetworkKey(); !rekeyed || key == r.gateway.Key || index != 2 {
		t.Errorf("key %d is in force, and the gateway was told: %v", index, rekeyed)
	}
}
