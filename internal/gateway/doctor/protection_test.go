package doctor

import (
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

// diamond has a flow from tank over pump to gw with no backup, and a way round over valve.
func diamond() (ctl.Snapshot, synth.Network) {
	n := synth.Network{
		Gateway: "gw", MinLinkQuality: 0.7,
		Links: []synth.Link{{A: "gw", B: "pump"}, {A: "pump", B: "tank"}, {A: "gw", B: "valve"}, {A: "valve", B: "tank"}},
	}
	path := []string{"tank", "pump", "gw"}
	s := ctl.Snapshot{
		Nodes: []ctl.Node{{Name: "gw", State: ctl.NodeGateway}},
		Flows: []ctl.Flow{
			{Name: "level", State: ctl.FlowRunning, Path: path, SinglePoints: synth.PlannedFlow{Path: path}.Unprotected("gw")},
			{Name: "safe", State: ctl.FlowRunning, SurvivingBound: 0.995},
			{Name: "idle", State: ctl.FlowWaiting},
		},
	}
	for _, name := range []string{"pump", "tank", "valve"} {
		s.Nodes = append(s.Nodes, ctl.Node{Name: name, State: ctl.NodeJoined})
	}
	return s, n
}

func TestProtectionPassesAndSaysWhatWouldHelp(t *testing.T) {
	learned := func(s *ctl.Snapshot, n *synth.Network) {
		n.Links, s.Links = nil, []ctl.Link{{A: "gw", B: "pump"}, {A: "pump", B: "tank"}}
		s.Nodes[0].Neighbours = 2
	}
	for _, c := range []struct {
		name   string
		change func(*ctl.Snapshot, *synth.Network)
		want   []ctl.Obstacle
		advice string
	}{
		{"a way round", func(*ctl.Snapshot, *synth.Network) {}, []ctl.Obstacle{ctl.ObstacleNoRoom}, "Lower the load"},
		{"no link", func(_ *ctl.Snapshot, n *synth.Network) { n.Links = n.Links[:3] }, []ctl.Obstacle{ctl.ObstacleNoRoute}, "Add a link"},
		{"a poor link", func(_ *ctl.Snapshot, n *synth.Network) { n.Links[3].Quality = 0.5 }, []ctl.Obstacle{ctl.ObstacleNoRoute}, "Add a link"},
		{"a violated link", func(s *ctl.Snapshot, _ *synth.Network) {
			s.Links = []ctl.Link{{A: "tank", B: "valve", State: ctl.LinkViolated}}
		}, []ctl.Obstacle{ctl.ObstacleNoRoute}, "Add a link"},
		{"a lost relay", func(s *ctl.Snapshot, _ *synth.Network) { s.Nodes[3].State = ctl.NodeLost }, []ctl.Obstacle{ctl.ObstacleNoRoute}, "Add a link"},
		{"a battery relay", func(_ *ctl.Snapshot, n *synth.Network) {
			n.Nodes = []synth.Node{{Name: "valve", Battery: true}}
		}, []ctl.Obstacle{ctl.ObstacleNoRoute}, "mains-powered"},
		{"a battery source", func(_ *ctl.Snapshot, n *synth.Network) {
			n.Nodes = []synth.Node{{Name: "tank", Battery: true}}
		}, []ctl.Obstacle{ctl.ObstacleNoRoom}, "Lower the load"},
		{"off", func(_ *ctl.Snapshot, n *synth.Network) { n.NoBackup = true }, []ctl.Obstacle{ctl.ObstacleBackupOff}, "backup: auto"},
		{"off and no link", func(_ *ctl.Snapshot, n *synth.Network) {
			n.NoBackup, n.Links = true, n.Links[:3]
		}, []ctl.Obstacle{ctl.ObstacleBackupOff, ctl.ObstacleNoRoute}, "backup: auto"},
		{"an old node", func(s *ctl.Snapshot, _ *synth.Network) { s.Nodes[3].Protocol = 1 }, []ctl.Obstacle{ctl.ObstacleOldProtocol}, "protocol 1"},
		{"an outage", func(s *ctl.Snapshot, _ *synth.Network) {
			s.Flows[0].BackupPath = []string{"tank", "valve", "gw"}
		}, []ctl.Obstacle{ctl.ObstacleRouteDown}, "is down"},
		{"learned links", learned, []ctl.Obstacle{ctl.ObstacleNoRoute}, "Add a link"},
		{"learned links, some unused", func(s *ctl.Snapshot, n *synth.Network) {
			learned(s, n)
			s.Nodes[2].Neighbours = 2
		}, []ctl.Obstacle{ctl.ObstacleNoRouteOrRoom}, "or lower the load"},
	} {
		s, n := diamond()
		c.change(&s, &n)
		f := protection(s, n)
		if !f.Pass || f.Remedy != "" || !strings.HasPrefix(f.Detail, "1 of 2 flows survive") {
			t.Fatalf("%s: got %+v", c.name, f)
		}
		level, safe, advice := f.Protection.Flows[0], f.Protection.Flows[1], f.Protection.Advice
		if !slices.Equal(level.Obstacles, c.want) || !slices.Equal(level.SinglePoints, s.Flows[0].SinglePoints) || safe.SurvivingBound != 0.995 || safe.Obstacles != nil {
			t.Errorf("%s: got %+v and %+v", c.name, level, safe)
		}
		if len(advice) != len(c.want) || !strings.Contains(advice[0], c.advice) || !strings.HasSuffix(advice[0], " level.") {
			t.Errorf("%s: the advice is %q", c.name, advice)
		}
	}
}

func TestProtectionPassesWhileNothingIsCarried(t *testing.T) {
	if f := protection(ctl.Snapshot{}, synth.Network{}); !f.Pass || f.Protection != nil || f.Detail != "no flow is carried" {
		t.Errorf("got %+v", f)
	}
}
