package manager

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// fewestAttempts is how many exchanges a link needs before it is called ok.
const fewestAttempts = 20

// Mesh sums up the network.
func (m *Manager) Mesh() telemetry.Mesh {
	s := telemetry.Mesh{
		Phase: m.active.phase, PolicyVersion: uint32(m.active.Wire.Version), CycleSlots: int(m.active.Plan.Slots),
		Nodes: len(m.roster.nodes) - 1, NodesJoined: m.roster.joined(),
		Flows: len(m.flows.declared), FlowsRunning: m.flows.running(),
	}
	for _, l := range m.links.all {
		if l.violated {
			s.LinksViolated++
		}
	}
	for _, f := range m.flows.declared {
		s.Released += f.released
		s.Delivered += f.delivered
	}
	return s
}

// Links returns every link that has had an exchange, in order of address.
func (m *Manager) Links() []telemetry.Link {
	all := slices.SortedFunc(slices.Values(m.links.all), func(x, y *link) int {
		return cmp.Or(cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b))
	})
	links := make([]telemetry.Link, 0, len(all))
	for _, l := range all {
		if l.window.Len() > 0 {
			links = append(links, m.tellLink(l))
		}
	}
	return links
}

func (m *Manager) tellLink(l *link) telemetry.Link {
	stats := l.window.Stats()
	t := telemetry.Link{
		A: m.dir.Name(l.a), B: m.dir.Name(l.b), Attempts: stats.Attempts, Losses: stats.Losses, PDR: rounded(stats.PDR()),
		LongestBurst: len(stats.Runs), Bursts: stats.Runs, FittedQuality: rounded(stats.Fit()), MinQuality: l.floor,
		State: telemetry.LinkOK, RSSI: int(math.Round(l.rssi)),
	}
	if l.violated {
		t.State = telemetry.LinkViolated
	} else if stats.Attempts < fewestAttempts {
		t.State = telemetry.LinkUnknown
	}
	for channel, c := range stats.ByChannel {
		if c.Attempts > 0 {
			t.Channels = append(t.Channels, telemetry.ChannelCount{Channel: channel, Attempts: c.Attempts, Losses: c.Losses})
		}
	}
	return t
}

func rounded(share float64) float64 { return math.Round(share*1e4) / 1e4 }

// Flows returns the declared flows.
func (m *Manager) Flows() []telemetry.Flow {
	t := &m.flows
	flows := make([]telemetry.Flow, len(t.declared))
	for i, f := range t.declared {
		flows[i] = telemetry.Flow{
			Name: f.Name, From: f.From, To: f.To, Path: []string{}, State: telemetry.FlowWaiting,
			PeriodMS: t.milliseconds(f.Period), DeadlineMS: t.milliseconds(f.Deadline), Reliability: f.Reliability,
			Released: f.released, Delivered: f.delivered,
		}
		if p := f.planned; p != nil {
			flows[i].Path, flows[i].State = p.Path, telemetry.FlowRunning
			flows[i].ResponseMS, flows[i].Bound = t.milliseconds(p.Response), p.Bound
		}
	}
	return flows
}

// Nodes returns the declared nodes, the gateway first.
func (m *Manager) Nodes() []telemetry.Node {
	nodes := make([]telemetry.Node, len(m.roster.nodes))
	wire := m.active.Wire
	for i, n := range m.roster.nodes {
		t := telemetry.Node{Name: n.Name, EUI64: spell(n.eui), State: telemetry.NodeAbsent, DutyCycle: rounded(m.active.duty[n.Name])}
		switch {
		case n.addr == frame.Gateway:
			t.State, t.PolicyVersion = telemetry.NodeGateway, uint32(wire.Version)
		case n.joined:
			t.State, t.PolicyVersion = telemetry.NodeJoined, uint32(n.status.Active)
			if n.holds(wire.Version) {
				t.PolicyVersion = uint32(wire.Version)
			}
			t.SilentS = (time.Duration(m.now-n.heard) * m.network.Slot).Seconds()
			if member, ok := wire.Node(n.addr); ok {
				t.Parent, t.Depth = m.dir.Name(member.Parent), wire.Depth(n.addr)
			}
		}
		nodes[i] = t
	}
	return nodes
}

// spell writes an address as the network file does.
func spell(eui frame.EUI64) string {
	return strings.ReplaceAll(fmt.Sprintf("% x", binary.BigEndian.AppendUint64(nil, uint64(eui))), " ", ":")
}
