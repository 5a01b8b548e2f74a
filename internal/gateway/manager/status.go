package manager

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// fewestAttempts is how many exchanges a link needs before it is called ok.
const fewestAttempts = 20

// Mesh sums up the network.
func (m *Manager) Mesh() telemetry.Mesh {
	s := telemetry.Mesh{
		Phase: m.active.phase, PolicyVersion: uint32(m.active.Wire.Version), CycleSlots: int(m.active.Plan.Slots),
		Flows: len(m.flows.declared), FlowsRunning: m.flows.running(), ChannelsBlacklisted: []int{},
		ControlShare: rounded(compile.ControlShare(m.active.Plan, m.network.Gateway)),
	}
	s.Nodes, s.NodesJoined = m.roster.count()
	for _, l := range m.links.all {
		if l.violated {
			s.LinksViolated++
		}
	}
	for _, c := range m.network.Channels {
		if m.channels.all[c].barred {
			s.ChannelsBlacklisted = append(s.ChannelsBlacklisted, int(c))
		}
	}
	for _, f := range m.flows.declared {
		s.Released += f.released
		s.Delivered += f.delivered
		if m.whyNotGuaranteed(f) == "" {
			s.FlowsGuaranteed++
		}
	}
	return s
}

// Network returns the network as it is declared now.
func (m *Manager) Network() synth.Network { return m.network }

// Policy returns the active policy, which nobody may change.
func (m *Manager) Policy() *synth.Policy { return m.active.Plan }

// Links returns every link that has had an exchange, in order of address.
func (m *Manager) Links() []telemetry.Link {
	all := slices.SortedFunc(slices.Values(m.links.all), func(x, y *link) int {
		return cmp.Or(cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b))
	})
	links := make([]telemetry.Link, 0, len(all))
	for _, l := range all {
		if l.window.Len() > 0 && m.roster.at(l.a).declared && m.roster.at(l.b).declared {
			links = append(links, m.linkStatus(l))
		}
	}
	return links
}

func (m *Manager) linkStatus(l *link) telemetry.Link {
	stats := l.window.Stats()
	t := telemetry.Link{
		A: m.dir.Name(l.a), B: m.dir.Name(l.b), Attempts: stats.Attempts, Losses: stats.Losses, PDR: rounded(stats.PDR()),
		LongestBurst: len(stats.Runs), Bursts: stats.Runs, FittedQuality: rounded(stats.Fit()),
		MinQuality: cmp.Or(l.edge.lowered, m.floor(l.edge)), DeclaredMinQuality: m.floor(l.edge),
		State: telemetry.LinkOK, RSSI: int(math.Round(l.rssi)),
	}
	if l.violated {
		t.State = telemetry.LinkViolated
	} else if stats.Attempts < fewestAttempts {
		t.State = telemetry.LinkUnknown
	}
	for channel, c := range stats.ByChannel {
		if c.Attempts > 0 {
			t.Channels = append(t.Channels, telemetry.ChannelCount{
				Channel: channel, Attempts: c.Attempts, Losses: c.Losses, LongestBurst: stats.LongestByChannel[channel],
			})
		}
	}
	return t
}

func rounded(share float64) float64 { return math.Round(share*1e4) / 1e4 }

// Flows returns the declared flows.
func (m *Manager) Flows() []telemetry.Flow {
	slot := m.network.Slot
	flows := make([]telemetry.Flow, len(m.flows.declared))
	for i, f := range m.flows.declared {
		t := telemetry.Flow{
			Name: f.Name, From: f.From, To: f.To, Path: []string{}, State: telemetry.FlowWaiting, Reason: m.whyNotGuaranteed(f),
			PeriodMS: milliseconds(f.Period, slot), DeadlineMS: milliseconds(f.Deadline, slot), Reliability: f.Reliability,
			Released: f.released, Delivered: f.delivered,
		}
		if p := f.planned; p != nil {
			t.Path, t.State, t.ResponseMS, t.Bound = p.Path, telemetry.FlowRunning, milliseconds(p.Response, slot), p.Bound
		} else if f.suspended != "" {
			t.State = telemetry.FlowSuspended
		}
		t.Guaranteed = t.Reason == ""
		flows[i] = t
	}
	return flows
}

// Nodes returns the declared nodes, the gateway first, and then any strangers.
func (m *Manager) Nodes() (nodes []telemetry.Node) {
	planned, neighbours := map[string]synth.PlannedNode{}, map[frame.Addr]int{}
	for _, p := range m.active.Plan.Nodes {
		planned[p.Name] = p
	}
	for _, e := range m.topology.all {
		if m.sound(e) && m.roster.at(e.low).joined && m.roster.at(e.high).joined {
			neighbours[e.low]++
			neighbours[e.high]++
		}
	}
	for _, n := range m.roster.nodes {
		if n.declared {
			t := m.nodeStatus(n)
			t.Neighbours, t.DutyCycle = neighbours[n.addr], planned[n.Name].DutyCycle
			t.AlarmBoundMS = milliseconds(planned[n.Name].Alarm, m.network.Slot)
			nodes = append(nodes, t)
		}
	}
	for _, s := range m.roster.strangers {
		if m.roster.byEUI[s.eui] == nil {
			nodes = append(nodes, telemetry.Node{
				Name: formatEUI(s.eui), EUI64: formatEUI(s.eui), State: telemetry.NodeStranger, SilentS: m.since(s.heard), Detail: "heard by " + s.near,
			})
		}
	}
	return nodes
}

func (m *Manager) nodeStatus(n *node) telemetry.Node {
	wire := m.active.Wire
	t := telemetry.Node{
		Name: n.Name, EUI64: formatEUI(n.eui), State: n.state, PolicyVersion: uint32(n.status.Active), Rejected: n.status.Rejected, Detail: n.trouble,
	}
	if n.holds(wire.Version) {
		t.PolicyVersion = uint32(wire.Version)
	}
	member, placed := wire.Node(n.addr)
	switch {
	case n.addr == frame.Gateway:
		return t
	case n.joined && placed:
		t.Parent, t.Depth = m.dir.Name(member.Parent), wire.Depth(n.addr)
	case n.joined:
		t.Detail = "it waits for a policy with a route to it"
	case n.joinKey == nil && t.Detail == "":
		t.Detail = "it has been issued no join key"
	}
	if n.admitted {
		t.SilentS = m.since(n.heard)
	}
	return t
}

func (m *Manager) since(asn slotclock.ASN) float64 {
	return (time.Duration(m.now-asn) * m.network.Slot).Seconds()
}

// formatEUI writes an address as the network file does.
func formatEUI(eui frame.EUI64) string {
	return strings.ReplaceAll(fmt.Sprintf("% x", binary.BigEndian.AppendUint64(nil, uint64(eui))), " ", ":")
}
